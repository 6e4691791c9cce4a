"""The generalized assignment problem."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import GapInstance

PROBLEM = Problem(
    "generalized assignment: jobs to agents with capacities",
    GapInstance,
    evaluate,
    ".assignment.formulation",
)
