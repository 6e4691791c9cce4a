"""The `exact` method for `pstasker`, with a smaller and tighter MILP than the plain one."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from ...models.common.arrays import totals
from ...models.core.validation import Columns
from ...models.pstasker.instance import PstaskerInstance
from ..core.clock import Background, OutOfTime
from ..core.method import Answer, Run
from ..core.verdict import Best
from ..milp.confirmation import prove
from ..milp.program import ProgramBuilder
from . import annealing, bound
from .plans import underloaded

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


def solve_reduced(instance: PstaskerInstance, run: Run, start: np.ndarray) -> Answer:
    """Underloaded participants take all their tasks, which leaves many cells certain to be met.

    `start` must do the same.
    """
    c, e, given = instance.coverage, instance.entries, underloaded(instance.coverage)
    task, targets = e.place // max(c.worth.shape[1], 1), len(e.place)
    base = totals(e.target, e.samples * given[e.pair], targets)
    most = np.minimum(c.most[task], totals(e.target, e.samples, targets))
    free = ~given[e.pair] & (base < most)[e.target]
    target, pair, samples = e.target[free], e.pair[free], e.samples[free]
    doubtful = np.flatnonzero(base < c.least[task])
    lacking = c.least[task] - base

    builder = ProgramBuilder(maximise=True)
    assign = builder.variables(np.zeros(len(given)), 1, lower=given, integer=True)
    effective = builder.variables(c.worth.ravel()[e.place], most)
    met = builder.variables(np.zeros(len(doubtful)), 1, integer=True)
    builder.add(builder.rows(len(c.bandwidth), upper=c.bandwidth)[c.participant], assign)
    # The certain samples count only where the cell is met, which tightens the LP.
    rows = builder.rows(targets, upper=np.where(lacking > 0, 0, base))
    builder.add(rows, effective)
    builder.add(rows[doubtful], met, -base[doubtful])
    builder.add(rows[target], assign[pair], -np.minimum(samples, (most - base)[target]))
    rows = builder.rows(len(doubtful), upper=0)
    builder.add(rows, effective[doubtful])
    builder.add(rows, met, -most[doubtful])
    rows, needed = builder.rows(len(doubtful), upper=0), lacking[target] > 0
    builder.add(rows, met, lacking[doubtful])
    helps = np.minimum(samples, lacking[target])[needed]
    builder.add(rows[np.searchsorted(doubtful, target[needed])], assign[pair[needed]], -helps)

    has = totals(e.target, e.samples * start[e.pair], targets)
    reached = has >= c.least[task]
    values = np.concatenate((start, np.minimum(has, most) * reached, reached[doubtful]))

    def decisions(x: np.ndarray) -> Columns:
        return instance.decisions_from(x[assign] > 0.5)

    outcome = prove(builder.build(), run, values, widen=False, decisions=decisions)
    return Answer(None if outcome.x is None else decisions(outcome.x), outcome.bound)
