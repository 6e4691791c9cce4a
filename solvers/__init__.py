"""How problems are solved: exact methods, MILP back ends, the papers' algorithms and our own."""

from ..models.common.user_code import MethodError

# Each problem's package attaches its methods to the problem's class.
from . import assignment, once, poc, pstasker, slot, sparse  # noqa: F401
from .core.method import Answer, Conflict, Method, Run
from .core.result import Result
from .core.solving import solve
from .milp.own_model import export, solve_model
from .once.slots import take_slot
from .poc.tally import tally
from .policies import State, controller, online

__all__ = [
    "Answer",
    "Conflict",
    "Method",
    "MethodError",
    "Result",
    "Run",
    "State",
    "controller",
    "export",
    "online",
    "solve",
    "solve_model",
    "take_slot",
    "tally",
]
