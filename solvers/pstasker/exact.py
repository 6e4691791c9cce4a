"""The `exact` method for `pstasker`."""

import math
from contextlib import suppress
from functools import partial

from ...models.pstasker.instance import PstaskerInstance
from ..core.best import Best
from ..core.clock import Background, OutOfTime
from ..core.method import Answer, Run
from . import annealing, bound
from .plans import underloaded
from .reduced import solve_reduced

# Open decisions, as a pair's visits: below the first the MILP needs no help, above the second it
# seldom gets past its root.
_EASY_FOR_MILP, _HARD_FOR_MILP = 300, 12_000
# Seconds for the search on a large instance, and the least in which its MILP is worth starting.
_LONGEST_SEARCH = 120
# The bound settles sooner than the plan: it gets at most this effort, and this share of one thread.
_BOUND_EFFORT, _BOUND_SHARE = 4, 0.4


def solve_exact(instance: PstaskerInstance, run: Run) -> Answer:
    c, best, routes = instance.coverage, Best(instance), ["local search"]
    size = int((~underloaded(c))[instance.entries.pair].sum())
    start = None if run.start is None else instance.flags_of(run.start)
    if size > _HARD_FOR_MILP:
        seconds = min(run.clock.remaining, _LONGEST_SEARCH)
        effort = math.inf if seconds < _LONGEST_SEARCH else 10
    else:
        seconds, effort = run.clock.remaining / 3, 1 if size > _EASY_FOR_MILP else 0.1

    search, bounding = run.stage(seconds), None
    if size > _EASY_FOR_MILP:
        routes.append(bound.ROUTE)
        share = seconds if run.threads > 1 else seconds * _BOUND_SHARE
        bounding = Background(
            partial(bound.lagrangian_bound, instance, run.stage(share), _BOUND_EFFORT)
        )
        bounding.wait(None if run.threads == 1 else 0)
    plan = annealing.anneal(c, search, effort, start)
    best.take(Answer(instance.decisions_from(plan), bounding.result() if bounding else 1.0))
    run.report(best.objective, best.bound)

    if not best.proved and (size <= _HARD_FOR_MILP or run.clock.remaining > _LONGEST_SEARCH):
        routes.append("reduced MILP")
        with suppress(OutOfTime):
            best.take(solve_reduced(instance, run, plan))
    return best.answer(", ".join(routes))


def warm_up() -> None:
    annealing.warm_up()
    bound.warm_up()
