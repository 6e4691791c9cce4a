"""What the built-in problems are written with, for a problem that needs their speed."""

from .assignment import AssignmentInstance, Pairs, score_rows
from .common import limits
from .common.arrays import find_rows
from .common.errors import quoted
from .core import modelling
from .core.evaluation import violations
from .core.near_misses import some_of
from .core.problem import on_arrays
from .core.validation import Columns

__all__ = [
    "AssignmentInstance",
    "Columns",
    "Pairs",
    "find_rows",
    "limits",
    "modelling",
    "on_arrays",
    "quoted",
    "score_rows",
    "some_of",
    "violations",
]
