"""`exact` and `bound` for `sparse`, and the allocation error against the true minima."""

from typing import Any

import numpy as np

from ...models.common.threads import cached_in_each_thread
from ...models.core.validation import Columns
from ...models.sparse.instance import SparseInstance
from ..core.clock import Clock
from ..core.method import Answer, Run
from .estimators import warm_up
from .minima import Minima

__all__ = ["allocation_error", "solve_bound", "solve_exact", "warm_up"]

_ROUTE = "search by set size"
# About six and three seconds. Counting effort and not time makes the figures repeatable.
_MEASURING_MICROSECONDS, _BOUNDING_MICROSECONDS = 6e6, 3e6

_shared_minima = cached_in_each_thread(Minima)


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
