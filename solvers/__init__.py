"""How problems are solved: exact methods, MILP back ends, the papers' algorithms and our own."""

from ..models.common.user_code import MethodError
from .control import State, controller, online
from .once.slots import take_slot
from .poc.tally import tally
from .running.exporting import export
from .running.own_model import solve_model
from .running.result import Result
from .running.solving import solve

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
    "tally",
]
