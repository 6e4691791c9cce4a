"""Each problem's methods: from its model, its class and its parents, and what each may claim."""

import inspect
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ...models.common.errors import InputError, unknown_name
from ...models.common.interpreter import seeded
from ...models.common.lazy import is_deferred, is_users
from ...models.common.user_code import MethodError, folder_of, users_code
from ...models.core.declaration import REFERENCES
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from .clock import OutOfTime
from .method import MILP, Answer, Method, Run, log, reference
from .user_method import from_function, from_spec
from .verdict import Best

MethodLike = str | Callable[..., Any] | Method

_FROM_THE_MODEL = (
    reference(
        "exact",
        "the problem's model, solved to a proof",
        "crowdopt.solvers.milp.methods:solve_exact",
    ),
    MILP,
    reference("bound", "the model's LP relaxation", "crowdopt.solvers.milp.methods:solve_bound"),
)


def methods_of(problem: Definition) -> tuple[Method, ...]:
    """A variant gets its parent's heuristics, and proofs only from its own class or model."""
    if "methods" not in problem.cache:
        listed = (_as_listed(problem, name, entry) for name, entry in problem.methods.items())
        by_name = {method.name: method for method in (*_FROM_THE_MODEL, *filter(None, listed))}
        problem.cache["methods"] = tuple(by_name.values())
    return problem.cache["methods"]


def own_proofs(problem: Definition) -> list[Method]:
    """The problem's methods that prove things, where they do not come from its model."""
    return [
        method
        for method in methods_of(problem)
        if method.name in REFERENCES and method not in _FROM_THE_MODEL
    ]


def _as_listed(problem: Definition, name: str, entry: Any) -> Method | None:
    if not isinstance(entry, Method):
        return _as_own(name, entry)
    method = replace(entry, name=name, role="reference" if name in REFERENCES else "heuristic")
    owner = problem.owner_of_method(entry)
    if owner is problem.kind:
        return _checked(problem, method)
    if name in REFERENCES or getattr(owner, "solution", problem.solution) != problem.solution:
        return None
    return _as_inherited(_checked(problem, method))


def _as_inherited(method: Method) -> Method:
    """What it proves or promises holds for the parent only."""

    def vetted(answer: Answer) -> Answer:
        return replace(method.vet(answer), bound=None, infeasible=False)

    return replace(method, guarantee="", summary=f"the parent's; {method.summary}", vet=vetted)


def _checked(problem: Definition, method: Method) -> Method:
    """A user's `Method`, whose failures become one line and whose answers are looked over."""
    if not (callable(method.solver) or is_deferred(method.solver)):
        raise problem.mistake("methods", "write a Method as Method(name, summary, solver)")
    if not is_users(method.solver):
        return method

    def solver(instance: Instance, run: Run) -> Answer:
        with users_code(method.name, folder=folder), seeded(run.seed):
            try:
                answer = function(instance, run)
            except OutOfTime:
                answer = Answer(message="out of time")
        return _looked_over(method.name, instance, run, answer)

    function = problem.load("methods", method.solver)
    folder = _folder_of(function)
    asked = {n: problem.guarded("methods", getattr(method, n)) for n in ("refusal", "too_slow")}
    return replace(method, solver=solver, **asked)


def _looked_over(name: str, instance: Instance, run: Run, answer: Any) -> Answer:
    """Keeps what a method may say: a solution, a bound, and words. Confirmation is not its own."""
    if not isinstance(answer, Answer) or not isinstance(answer.bound, Real | None):
        raise MethodError(f"{name} must return Answer(table=..., bound=...), with a number or None")
    if not isinstance(answer.metrics, Mapping):
        raise MethodError(f"{name} must give its metrics as a dict")
    if answer.decisions is not None and not _are_decisions(instance, answer.decisions):
        fix = "give a solution with labels as Answer(table=...)"
        raise MethodError(f"{name} gave decisions that are not arrays of positions; {fix}")
    table = answer.table if answer.decisions is None else instance.frame(answer.decisions)
    try:
        decisions = None if table is None else instance.decisions(table)
    except InputError as error:
        return Answer(invalid=True, message=str(error))
    best = Best(instance)
    best.offer(decisions)
    is_valid = best.decisions is not None
    best.offer(run.start)
    if name == "exact" and (is_valid or decisions is None):
        decisions = best.decisions
    kept = Answer(
        decisions,
        _rounded(instance, answer.bound),
        bool(answer.infeasible),
        answer.route,
        answer.message,
        answer.metrics,
    )
    if kept.infeasible and best.decisions is not None:
        message = "the claim that there is no solution was dropped, because there is one"
        log.warning("%s on %s: %s", name, instance.name, message)
        return replace(kept, infeasible=False, bound=None, message=message)
    return kept


def _rounded(instance: Instance, bound: float | None) -> float | None:
    """A bound on a whole objective holds for the next whole number too."""
    if bound is None or not math.isfinite(bound) or not instance.whole_objective:
        return bound
    # A bound of 11 may have come out as 10.999999999.
    noise = min(max(1e-6, 1e-12 * abs(bound)), 0.5)
    return math.floor(bound + noise) if instance.sense == "max" else math.ceil(bound - noise)


def _are_decisions(instance: Instance, decisions: Any) -> bool:
    def fits(name: str, cells: Any) -> bool:
        column = instance.solution_schema.column_for(name)
        if column is None or column.name != name or not isinstance(cells, np.ndarray):
            return False
        if column.kind != "id":
            return True
        lowest, count = -1 if column.optional else 0, len(instance.labels(name))
        return cells.dtype.kind in "iu" and bool(((lowest <= cells) & (cells < count)).all())

    return (
        isinstance(decisions, dict)
        and all(fits(name, cells) for name, cells in decisions.items())
        and len({cells.shape for cells in decisions.values()}) == 1
    )


def _folder_of(function: Callable[..., Any]) -> Path | None:
    module = sys.modules.get(getattr(function, "__module__", ""))
    return module and folder_of(module)


def _as_own(name: str, function: Callable[..., Any]) -> Method:
    method = from_function(function, name, _folder_of(function))
    return replace(method, summary=(inspect.getdoc(function) or method.summary).splitlines()[0])


def find_method(problem: Definition, method: MethodLike) -> Method:
    """The method for one of the problem's names, a function, or `file.py:function`."""
    if isinstance(method, Method):
        is_parents = problem.owner_of_method(method) not in (None, problem.kind)
        method = _checked(problem, method)
        return _as_inherited(method) if is_parents and method != MILP else method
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
