"""Each problem's methods."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

from ...models.common.errors import InputError, unknown_name
from ...models.common.lazy import load
from ...models.common.user_code import folder_of
from ...models.core.definition import Definition
from .method import MILP, Answer, Method, reference
from .user_method import from_function, from_spec

MethodLike = str | Callable[..., Any] | Method

_FROM_THE_MODEL = (
    reference("exact", "the problem's model, solved to a proof", "milp.methods:solve_exact"),
    MILP,
    reference("bound", "the model's LP relaxation", "milp.methods:solve_bound"),
)


@cache
def methods_of(problem: Definition) -> tuple[Method, ...]:
    """A variant gets its parent's heuristics, and proofs from its own model alone."""
    tuned: tuple[Method, ...] = load(problem.tuning.methods) if problem.tuning.methods else ()
    if problem.built_in:
        return tuned
    same_solutions = problem.solution == problem.lineage[-1].__dict__.get("solution")
    inherited = [_as_inherited(m) for m in tuned if m.role == "heuristic" and same_solutions]
    own = [_as_own(name, function) for name, function in problem.methods.items()]
    return tuple({m.name: m for m in (*_FROM_THE_MODEL, *inherited, *own)}.values())


def _as_inherited(method: Method) -> Method:
    """What it proves or promises holds for the parent only."""

    def vetted(answer: Answer) -> Answer:
        return replace(answer, bound=None, infeasible=False)

    return replace(method, guarantee="", summary=f"the parent's; {method.summary}", vet=vetted)


def _as_own(name: str, function: Callable[..., Any]) -> Method:
    module = sys.modules.get(getattr(function, "__module__", ""))
    method = from_function(function, name, module and folder_of(module))
    return replace(method, summary=(inspect.getdoc(function) or method.summary).splitlines()[0])


def find_method(problem: Definition, method: MethodLike) -> Method:
    """The method for one of the problem's names, a function, or `file.py:function`."""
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
    for candidate in methods_of(problem):
        if candidate.name == method:
            return candidate
    names = (known.name for known in methods_of(problem))
    raise unknown_name(f"{problem.name} method", method, names)
