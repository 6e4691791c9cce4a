"""The best plan in hindsight for long runs, from a small LP over periods that are refined.

If a supply must wait for its store's next period, any solution of the LP is a plan. If it may be
used from the start of its own, the LP is a relaxation. The two differ only in their right-hand
sides, so the first one's duals give a bound, and show which periods account for the gap. Those are
split. Few periods ever bind, which keeps the LP small however many slots there are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import running_totals
from ...models.poc.instance import PocInstance
from ..backends.highs import dual_bound, solve_relaxation
from ..core.method import Answer, Run
from ..core.result import OPTIMAL_WITHIN
from ..milp.program import Program, ProgramBuilder
from .periods import Periods, margins
from .schedule import schedule

# Leaves room for the plan's rounding within what counts as optimal.
_CLOSE_ENOUGH = OPTIMAL_WITHIN / 10
# The variables of all rounds together: about half a minute's work, after which a small gap stays.
_MOST_WORK = 1_000_000
# The first rounds close most of the gap, so they are made whatever their size.
_FEWEST_ROUNDS = 6


class _Round(NamedTuple):
    """`seconds` is by span, and `blame` is each period's part of the gap."""

    seconds: np.ndarray
    profit: float
    bound: float
    blame: np.ndarray


def solve_by_periods(instance: PocInstance, run: Run) -> Answer:
    periods = planned = Periods.coarse(instance)
    seconds, bound, rounds, work = np.zeros(len(periods.spans.start)), np.inf, 0, 0
    while found := _solve(instance, periods, run):
        planned, seconds, bound = periods, found.seconds, min(bound, found.bound)
        run.report(found.profit, bound)
        rounds, work = rounds + 1, work + len(seconds)
        allowed = _CLOSE_ENOUGH * found.profit
        guilty = np.flatnonzero(found.blame > allowed / max(len(found.blame), 1))
        if bound - found.profit <= allowed or not len(guilty):
            break
        if rounds >= _FEWEST_ROUNDS and work > _MOST_WORK:
            break
        periods = periods.split(guilty)
    return Answer(schedule(instance, planned, seconds), bound, route="LP over refined periods")


def _solve(instance: PocInstance, periods: Periods, run: Run) -> _Round | None:
    """None if the LP was not solved, as when the time is up."""
    program, unit = _delayed_program(instance, periods)
    lp = solve_relaxation(program, run, primal_feasibility_tolerance=1e-9, presolve="off")
    if lp.x is None or run.clock.expired:
        return None
    relaxed = replace(program, cost=-program.cost, row_upper=periods.hastened / unit)
    fall = lp.duals.copy()
    fall[periods.continued] -= lp.duals[periods.continued + 1]
    return _Round(
        seconds=lp.x[: len(periods.spans.start)] * unit,
        profit=float(program.cost @ lp.x),
        bound=-dual_bound(relaxed, -lp.duals),
        blame=fall * periods.late / unit,
    )


def _delayed_program(instance: PocInstance, periods: Periods) -> tuple[Program, float]:
    """The LP, with a row a period, and its unit. The variables' bounds fit the relaxation too."""
    spans, received = periods.spans, running_totals(periods.store, periods.hastened)
    supplied = np.minimum(received[spans.of_type], received[spans.of_phone])
    most = np.minimum(spans.length * instance.parameters["p_max"], supplied)
    # In units of the largest allocation in a slot, the tolerances mean the same for all data.
    unit = float((most / spans.length).max(initial=0)) or 1.0
    margin = margins(instance)[periods.store[spans.of_type]]
    builder = ProgramBuilder(maximise=True)
    allocate = builder.variables(margin * unit / instance.slots, most / unit)
    kept = builder.variables(np.zeros(len(periods.continued)), received[periods.continued] / unit)
    rows = builder.rows(len(received), upper=periods.delayed / unit)
    builder.add(rows[spans.of_type], allocate)
    builder.add(rows[spans.of_phone], allocate)
    builder.add(rows[periods.continued], kept)
    builder.add(rows[periods.continued + 1], kept, -1)
    return builder.build(), unit
