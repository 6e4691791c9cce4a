"""`diff`: two solutions of one instance, side by side."""

import math
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...instances.formats.solutions import SUFFIXES, read_solution
from ...instances.tabular.dialect import OPTIONS as FILE_OPTIONS
from ...models.common.errors import InputError
from ...models.common.limits import small_models
from ...models.common.options import require_known, select
from ...models.common.user_code import DefinitionError
from ...models.core.instance import Instance
from ...solvers.core.clock import Clock, OutOfTime
from ...solvers.core.method import Answer, Method, Run, log
from ...solvers.core.registry import find_method
from ...solvers.core.result import Result, shortfall
from ...solvers.core.solving import Settings, require_instance, run_method
from ...solvers.core.verdict import judge
from ..comparison import TIME_LIMIT

# A larger model takes too long to build for what it would add.
_MOST_VARIABLES, _SECONDS_FOR_THE_NEAREST = 150_000, 10.0
_AS_GOOD = 1e-9


@dataclass(frozen=True, eq=False)
class Difference:
    """How solution A differs from solution B. A figure is above 0 where A does worse.

    Attributes
    ----------
    a, b
        The two results, with their solutions.
    lost
        By how much A's objective is worse. None if either breaks a constraint.
    decisions
        The rows that only one of the two solutions has; `only_in` is "a" or "b".
    losses
        The objective's parts that differ: `by` which kind of id or variable, its `id`, its value
        under `a` and `b`, and what is `lost`. Each `by` that is a kind of id covers the same total.
    limits
        The inequalities that A leaves slack, or on which the two differ: `constraint`, `id`,
        `limit`, `a_slack` and `b_slack`. A slack under 0 is a broken limit.
    nearest
        Whether B is proved to be the optimum that is most like A. None if none was looked for.
    message
        Why `losses` and `limits` are missing, if they are.
    """

    a: Result
    b: Result
    lost: float | None
    decisions: pd.DataFrame = field(repr=False)
    losses: pd.DataFrame | None = field(default=None, repr=False)
    limits: pd.DataFrame | None = field(default=None, repr=False)
    nearest: bool | None = None
    message: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Under the keys of `--json`."""
        tables = {name: getattr(self, name) for name in ("decisions", "losses", "limits")}
        return {
            "instance": self.a.instance,
            "problem": self.a.problem,
            **vars(self),
            "a": self.a.to_dict(),
            "b": self.b.to_dict(),
            **{name: None if t is None else t.to_dict("records") for name, t in tables.items()},
        }


def diff(
    instance: Instance,
    a: Any,
    b: Any = "exact",
    *,
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    backend: str = "highs",
    threads: int | None = None,
    **options: Any,
) -> Difference:
    """Shows which decisions differ, where value is lost, and which limits are left slack.

    Parameters
    ----------
    a, b
        Each is a method as in `solve`, a `Result`, a solution's table, or a solution's file.
        Where `b` is a method that proves its optimum, the optimum nearest to `a` is taken.
    time_limit
        Seconds for each method.
    options
        Each goes to the methods that have an option of that name.
    """
    require_instance(instance)
    return difference(instance, a, b, Settings(time_limit, seed, backend, threads), options)


def difference(
    instance: Instance, a: Any, b: Any, settings: Settings, options: Mapping[str, Any]
) -> Difference:
    sides = [_method_or_result(instance, side, options) for side in (a, b)]
    methods = [side for side in sides if isinstance(side, Method)]
    known = [*FILE_OPTIONS, *(option for method in methods for option in method.options)]
    require_known(options, [option.name for option in known], "option")
    # B goes first, since it may show that there is no solution for A to find.
    second, first = (_solved(instance, side, settings, options) for side in sides[::-1])
    may_move = isinstance(sides[1], Method) and second.status == "optimal"
    found: dict[str, Any] = {"nearest": False if may_move else None}
    if may_move and _is_as_good(first, second):
        second, may_move = _with_solution(instance, second, first.solution), False
        found["nearest"] = True
    try:
        seconds = min(_SECONDS_FOR_THE_NEAREST, settings.time_limit or math.inf)
        run = Run(settings.seed, settings.backend, settings.threads or 1)
        found |= _through_the_model(instance, first, second, run, seconds * may_move)
    except DefinitionError:
        raise
    except InputError as error:
        cause = str(error).partition(";")[0]  # The advice that follows is for those who solve.
        found["message"] = f"losses and limits need the model, which was not built ({cause})"
    second = found.pop("b", second)
    lost = None
    if first.objective is not None and second.objective is not None:
        lost = shortfall(instance.sense, first.objective, second.objective)
    return Difference(first, second, lost, _differing_rows(first, second), **found)


def _method_or_result(instance: Instance, side: Any, options: Mapping[str, Any]) -> Method | Result:
    is_text, name = isinstance(side, str | os.PathLike), "solution"
    if isinstance(side, Result):
        return side
    if is_text and (Path(side).suffix.lower() in SUFFIXES or _is_table_file(instance, side)):
        name, side = Path(side).name, read_solution(instance, side, **select(FILE_OPTIONS, options))
    elif is_text or callable(side):
        return find_method(instance.definition, str(side) if is_text else side)
    names = (instance.name, instance.problem, name, instance.sense)
    blank = Result(*names, scored_by=instance.definition.scored_by)
    return judge(instance, Answer(instance.decisions(side)), blank)


def _is_table_file(instance: Instance, name: Any) -> bool:
    """A method's name comes first, so a stray file that is called `exact` changes nothing."""
    if not Path(name).is_file() or Path(name).suffix == ".py":
        return False
    with suppress(InputError):
        return not find_method(instance.definition, os.fspath(name))
    return True


def _solved(
    instance: Instance, side: Method | Result, settings: Settings, options: Mapping[str, Any]
) -> Result:
    if isinstance(side, Method):
        side = run_method(instance, side, settings, select(side.options, options), explain=True)
    if side.solution is None:
        cause = f"{instance.name} is infeasible" if side.status == "infeasible" else "it gave none"
        why = f" ({side.message})" if side.message else ""
        raise InputError(f"there is no solution of {side.method} to compare: {cause}{why}")
    return side


def _is_as_good(one: Result, other: Result) -> bool:
    if one.objective is None or other.objective is None:
        return False
    missing = shortfall(one.sense, one.objective, other.objective)
    return missing <= _AS_GOOD * abs(other.objective)


def _with_solution(instance: Instance, proved: Result, table: Any) -> Result:
    answer = Answer(table=table, bound=proved.bound, route=proved.route)
    blank = replace(proved, status="unknown", objective=None)
    return judge(instance, replace(answer, confirmed_by=proved.confirmed_by), blank)


def _through_the_model(
    instance: Instance, a: Result, b: Result, run: Run, seconds_to_move: float
) -> dict[str, Any]:
    from ...solvers.milp.through_model import Linked
    from .model import limits, losses, nearest

    log.info("reading the model")
    with small_models(_MOST_VARIABLES):
        linked = Linked(instance, instance.definition.model(instance), Clock())

    def tidy(result: Result) -> Any:
        return instance.definition.tidy(instance, instance.decisions(result.solution))

    found, (mine, best) = {}, (linked.values_under(tidy(result), run) for result in (a, b))
    if seconds_to_move and best is not None:
        log.info("looking for the optimum that is nearest to %s", a.method)
        with suppress(OutOfTime), (clock := Clock(seconds_to_move)).stopping_on_ctrl_c():
            decisions, is_proved = nearest(linked, best, tidy(a), replace(run, clock=clock))
            moved = _with_solution(instance, b, instance.frame(decisions))
            if moved.status == "optimal" and _is_as_good(moved, b):
                found = {"b": moved, "nearest": is_proved}
                best = linked.values_under(tidy(moved), run)
    if mine is None or best is None:
        whose = (a if mine is None else b).method
        return found | {"message": f"the model does not admit the solution of {whose}"}
    ledgers = {"losses": losses(instance, linked, mine, best), "limits": limits(linked, mine, best)}
    return found | ledgers


def _differing_rows(a: Result, b: Result) -> pd.DataFrame:
    """Sorted by the last id first, so that a job that has moved has its two rows together."""
    first, second = (pd.DataFrame(result.solution).astype(object) for result in (a, b))
    names = list(first.columns)
    rows = pd.concat((first.assign(only_in="a"), second.assign(only_in="b")), ignore_index=True)
    repeat = rows.groupby([*names, "only_in"], dropna=False, sort=False).cumcount()
    rows = rows[~rows.assign(only_in=repeat).duplicated(keep=False)]
    by = names[::-1][:1] if len(names) == 2 else names[:2]
    order = rows.groupby(by, dropna=False, sort=False).ngroup().argsort(kind="stable")
    return rows.iloc[order].reset_index(drop=True).infer_objects()
