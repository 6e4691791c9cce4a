"""What each problem is: its instance, its evaluator and its Pyomo model. Runs no solver."""

from .errors import InputError
from .evaluation import Evaluation, Violation
from .instance import Instance
from .registry import build_model, evaluate

__all__ = ["Evaluation", "InputError", "Instance", "Violation", "build_model", "evaluate"]
