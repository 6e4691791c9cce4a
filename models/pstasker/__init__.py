"""Multi-task allocation with minimum and maximum sample thresholds."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import PstaskerInstance

PROBLEM = Problem(
    "PSTasker: tasks to participants, for cells that need a minimum of samples",
    PstaskerInstance,
    evaluate,
    ".pstasker.formulation",
)
