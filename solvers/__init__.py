"""How problems are solved: exact methods, MILP back ends, the papers' algorithms and our own."""

from .control import State, controller, online, take_slot
from .exporting import export
from .own_model import solve_model
from .result import Result
from .solving import solve
from .user_method import MethodError

__all__ = [
    "MethodError",
    "Result",
    "State",
    "controller",
    "export",
    "online",
    "solve",
    "solve_model",
    "take_slot",
]
