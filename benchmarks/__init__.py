"""What we learn: methods set beside the optimum, worst cases, the papers' claims, sweeps, reports."""

from .audit import claims
from .comparison import compare, summarise
from .plots import plot
from .reports import report
from .sweeps import bench, load_results
from .worst_case import WorstCase, assert_ratio, stress

__all__ = [
    "WorstCase",
    "assert_ratio",
    "bench",
    "claims",
    "compare",
    "load_results",
    "plot",
    "report",
    "stress",
    "summarise",
]
