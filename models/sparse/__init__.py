"""The fewest sensed cells under (ε, p)-quality."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import SparseInstance

PROBLEM = Problem(
    "sparse sensing: the fewest cells from which the others can be inferred",
    SparseInstance,
    evaluate,
    ".sparse.formulation",
)
