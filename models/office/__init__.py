"""OFFICE-VM: offline, location-aware task assignment."""

from ..problem import Problem
from .evaluator import evaluate
from .instance import OfficeInstance

PROBLEM = Problem(
    "OFFICE-VM: tasks to workers in range, within their budgets",
    OfficeInstance,
    evaluate,
    ".assignment.formulation",
)
