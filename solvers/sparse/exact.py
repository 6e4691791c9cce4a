"""`exact` and `bound` for `sparse`, and the metrics that need such a search, such as regret."""

from contextlib import suppress
from typing import Any

import numpy as np

from ...models.common.threads import cached_in_each_thread
from ...models.core.validation import Columns
from ...models.sparse.instance import SparseInstance
from ..core.clock import Clock, OutOfTime
from ..core.method import Answer, Run
from . import RANKING
from .baselines import choose_cells, least_count, meets_quality
from .estimators import estimator_for, warm_up
from .fixed_set import FixedSet
from .minima import Minima

__all__ = ["allocation_error", "measures", "solve_bound", "solve_exact", "warm_up"]

_ROUTE = "search by set size"
# About six and three seconds. Counting effort and not time makes the figures repeatable.
_MEASURING_MICROSECONDS, _BOUNDING_MICROSECONDS = 6e6, 3e6

_shared_minima = cached_in_each_thread(Minima)


# About a second, counted and not timed.
_COUNTING_MICROSECONDS = 1e6
_RANKING_MICROSECONDS_A_CYCLE = 120


def solve_exact(instance: SparseInstance, run: Run, microseconds: float = np.inf) -> Answer:
    minima, wanted = Minima(instance), instance.required_cycles
    if len(minima.cycles) < wanted:
        message = f"{wanted} cycles must be good, and {len(minima.cycles)} have a reading"
        return Answer(infeasible=True, route="counting", message=message)
    minima.search(wanted, run.clock, microseconds, run.report)
    cheapest = np.argsort(minima.sizes, kind="stable")[:wanted]
    decisions = instance.decisions_from({int(minima.cycles[t]): minima.sets[t] for t in cheapest})
    if run.start is not None and len(run.start["cell"]) < len(decisions["cell"]):
        decisions = run.start
    bound = float(np.sort(minima.least)[:wanted].sum())
    message = "stopped before the proof was complete" if bound < len(decisions["cell"]) else None
    return Answer(decisions, bound, route=_ROUTE, message=message)


def solve_bound(instance: SparseInstance, run: Run) -> Answer:
    answer = solve_exact(instance, run, _BOUNDING_MICROSECONDS)
    return Answer(bound=answer.bound, infeasible=answer.infeasible, route=answer.route)


def allocation_error(instance: SparseInstance, decisions: Columns, clock: Clock) -> dict[str, Any]:
    """AE of Eq. 11. Where a cycle's minimum is not proved, its smallest known set stands in."""
    minima = _shared_minima(instance)
    finished = minima.search(len(minima.cycles), clock, _MEASURING_MICROSECONDS)
    cycles, sizes, unproved = minima.cycles, minima.sizes, int((minima.least < minima.sizes).sum())
    if not finished:
        return {"AE": None, "AE_unproved_cycles": unproved}
    sensed = np.bincount(decisions["cycle"], minlength=len(instance.readings))[cycles]
    return {
        "AE": float(np.abs(sensed - sizes).mean()) if len(sizes) else 0.0,
        "AE_unproved_cycles": unproved,
    }


class _OutOfEffort(Exception):
    pass


class _FixedCount:
    """What `gpr` finds with `count=best` and its default options. It can be resumed."""

    def __init__(self, instance: SparseInstance) -> None:
        self._instance, self._estimator = instance, estimator_for(instance)
        self._works: dict[int, bool] = {}
        self._spent = 0.0

    def find(self, clock: Clock) -> int | None:
        """None if the clock or the effort runs out."""
        run = Run(options={option.name: option.default for option in RANKING}, clock=clock)
        with suppress(OutOfTime, _OutOfEffort):
            return least_count(self._instance.sizes["cells"], lambda count: self._try(count, run))
        return None

    def _try(self, count: int, run: Run) -> bool:
        if count not in self._works:
            each = _RANKING_MICROSECONDS_A_CYCLE + 2 * self._estimator.cost(count, 1)
            spent = self._spent + each * len(self._instance.readings)
            if spent > _COUNTING_MICROSECONDS:
                raise _OutOfEffort
            sensed = choose_cells(self._instance, run, count, ranked=True, fixed=True)
            self._works[count] = meets_quality(self._instance, self._estimator, sensed)
            self._spent = spent
        return self._works[count]


@cached_in_each_thread
def _references(instance: SparseInstance) -> tuple[FixedSet, _FixedCount]:
    return FixedSet(instance), _FixedCount(instance)


def measures(instance: SparseInstance, decisions: Columns, clock: Clock) -> dict[str, Any]:
    # Regret goes first: AE's search is the longer one, and may take all the time that is left.
    regret = _regret(instance, len(decisions["cell"]), clock)
    return allocation_error(instance, decisions, clock) | regret


def _regret(instance: SparseInstance, sensed: int, clock: Clock) -> dict[str, Any]:
    """In cells a cycle, as TC is. None where the reference does not exist or was not reached."""
    metrics: dict[str, Any] = {"set_regret": None, "count_regret": None}
    (fixed_set, fixed_count), cycles = _references(instance), max(len(instance.readings), 1)
    if not fixed_set.exists:
        return metrics
    if (count := fixed_count.find(clock)) is not None:
        cost = int(np.isfinite(instance.readings).sum(axis=1).clip(max=count).sum())
        metrics["count_regret"] = (sensed - cost) / cycles
    if fixed_set.advance(clock):
        metrics["set_regret"] = (sensed - fixed_set.cost) / cycles
        metrics["set_unproved_cells"] = len(fixed_set.cells) - fixed_set.least
    return metrics
