"""Online purchase and allocation of sensing time."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import PocInstance

PROBLEM = Problem(
    "a platform admits requests, buys phones' time and allocates it, slot by slot",
    PocInstance,
    evaluate,
    ".poc.formulation",
)
