"""How problems are solved: exact methods, MILP back ends, the papers' algorithms and our own."""

from .own_model import export, solve_model
from .result import Result
from .solving import solve
from .user_method import MethodError

__all__ = ["MethodError", "Result", "export", "solve", "solve_model"]
