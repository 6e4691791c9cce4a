"""A smaller and tighter MILP than the plain one."""

import numpy as np

from ...models.common.arrays import totals
from ...models.core.validation import Columns
from ...models.pstasker.instance import PstaskerInstance
from ..core.method import Answer, Run
from ..milp.confirmation import prove
from ..milp.program import ProgramBuilder
from .plans import underloaded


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
