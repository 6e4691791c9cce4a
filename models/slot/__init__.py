"""One slot of drift-plus-penalty assignment."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import SlotInstance

PROBLEM = Problem(
    "one slot of drift-plus-penalty assignment: workers to task queues",
    SlotInstance,
    evaluate,
    ".slot.formulation",
)
