"""The table of each problem's methods."""

from collections.abc import Callable
from typing import Any

from ..models.errors import InputError, unknown_name
from . import assignment, once, poc, pstasker, slot, sparse
from .method import Method
from .user_method import from_function, from_spec

MethodLike = str | Callable[..., Any] | Method

METHODS: dict[str, tuple[Method, ...]] = {
    "gap": assignment.METHODS,
    "office": assignment.METHODS,
    "slot": slot.METHODS,
    "once": once.METHODS,
    "poc": poc.METHODS,
    "pstasker": pstasker.METHODS,
    "sparse": sparse.METHODS,
}
# Metrics that need a solver, and so are beyond the evaluator: (instance, decisions, clock) -> dict.
MEASURES: dict[str, str] = {"sparse": sparse.MEASURES}


def find_method(problem: str, method: MethodLike) -> Method:
    """The method for a built-in name, a function, or `file.py:function`."""
    if isinstance(method, Method):
        return method
    if callable(method):
        return from_function(method)
    if not isinstance(method, str):
        raise InputError(f"a method is a name or a function, not {type(method).__name__}")
    if ":" in method:
        return from_spec(method)
    if method.endswith(".py"):
        raise InputError(f"name the function too, as in {method}:my_function")
    for candidate in METHODS[problem]:
        if candidate.name == method:
            return candidate
    raise unknown_name(f"{problem} method", method, (known.name for known in METHODS[problem]))
