"""ONCE-VM and ONCE-FM: online, location-aware task assignment."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import OnceInstance

PROBLEM = Problem(
    "ONCE-VM and ONCE-FM: moving workers serve task queues, slot by slot",
    OnceInstance,
    evaluate,
    ".once.formulation",
)
