"""What we learn: methods set beside the optimum, and plots."""

from .comparison import compare, summarise
from .plots import plot

__all__ = ["compare", "plot", "summarise"]
