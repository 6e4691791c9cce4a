"""What we learn: methods set beside the optimum, worst cases, the papers' claims, and plots."""

from .audit import claims
from .comparison import compare, summarise
from .plots import plot
from .worst_case import WorstCase, assert_ratio, stress

__all__ = ["WorstCase", "assert_ratio", "claims", "compare", "plot", "stress", "summarise"]
