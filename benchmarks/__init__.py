"""Methods set beside the optimum: comparisons, worst cases, claims, sweeps and reports."""

from .audit import claims
from .comparison import compare, summarise
from .differences import Difference, diff
from .pairing import paired
from .plots import plot
from .reports import report
from .selftesting import SelfTest, selftest
from .sweeps import bench, load_results
from .worst_case import WorstCase, assert_ratio, stress

__all__ = [
    "Difference",
    "SelfTest",
    "WorstCase",
    "assert_ratio",
    "bench",
    "claims",
    "compare",
    "diff",
    "load_results",
    "paired",
    "plot",
    "report",
    "selftest",
    "stress",
    "summarise",
]
