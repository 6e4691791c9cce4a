"""The best plan in hindsight for long runs, from a small LP over periods that are refined.

Each type's requests and each phone's seconds are a store, whose time is cut into periods.
The types are the first stores, and the phones follow. All amounts are in seconds.

If a supply must wait for its store's next period, any solution of the LP is a plan. If it may be
used from the start of its own, the LP is a relaxation. The two differ only in their right-hand
sides, so the first one's duals give a bound, and show which periods account for the gap. Those are
split. Few periods ever bind, which keeps the LP small however many slots there are.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...models.common import limits
from ...models.common.arrays import expand_ranges, running_totals, totals
from ...models.core.horizon import added_earlier
from ...models.core.validation import Columns
from ...models.poc.instance import AMOUNTS, PocInstance
from ..backends.highs import dual_bound, solve_relaxation
from ..core.method import Answer, Run
from ..core.result import OPTIMAL_WITHIN, meets
from ..milp.program import Program, ProgramBuilder

# What limits a plan is mostly near the start or the end of the run, so the first periods grow by
# this factor towards the middle.
_GROWTH = 3
# A period is split into this many. More would save rounds, but make each round's LP larger.
_PIECES = 4

# Leaves room for the plan's rounding within what counts as optimal.
_CLOSE_ENOUGH = OPTIMAL_WITHIN / 10
# The variables of all rounds together: about half a minute's work, after which a small gap stays.
_MOST_WORK = 1_000_000
# The first rounds close most of the gap, so they are made whatever their size.
_FEWEST_ROUNDS = 6

# Writing a plan's rows and checking them cannot be interrupted, so the time is set aside: this
# much for each row, up to this share of the limit. As for a solver, a short overrun is allowed.
_SECONDS_A_ROW, _MOST_SET_ASIDE, _GRACE_SECONDS = 7e-7, 0.8, 0.5


class Supplies(NamedTuple):
    """What each store receives, sorted by store and by the first slot in which it is usable."""

    store: np.ndarray
    slot: np.ndarray
    seconds: np.ndarray


class Spans(NamedTuple):
    """The slots that a type's period shares with a phone's; sorted by the type's period."""

    of_type: np.ndarray
    of_phone: np.ndarray
    start: np.ndarray
    length: np.ndarray


def margins(instance: PocInstance) -> np.ndarray:
    """What a second earns on each type, after its price."""
    types = instance.columns("types")
    return types["utility"] * types["rate"] - instance.parameters["price"]


def supplies_of(instance: PocInstance) -> Supplies:
    """Leaves out the types that earn nothing, and what comes too late to be used."""
    offers, rate = instance.offers, instance.columns("types")["rate"]
    kind, slot = np.nonzero(instance.arrivals.T * (margins(instance) > 0)[:, None])
    order = np.argsort(offers.phone, kind="stable")
    store = np.concatenate((kind, len(rate) + offers.phone[order]))
    usable = np.concatenate((slot, offers.slot[order])) + 1
    seconds = np.concatenate((instance.arrivals[slot, kind] / rate[kind], offers.seconds[order]))
    return Supplies(*(column[usable < instance.slots] for column in (store, usable, seconds)))


@dataclass(frozen=True, eq=False)
class Periods:
    """A period opens with the supply `first`, and lasts until its store's next period."""

    supplies: Supplies
    first: np.ndarray
    slots: int
    kinds: int

    @classmethod
    def coarse(cls, instance: PocInstance) -> Self:
        supplies, (slots, _, kinds) = supplies_of(instance), instance.shape
        steps = _GROWTH ** np.arange(int(np.log(slots) / np.log(_GROWTH)) + 1)
        steps = steps[2 * steps < slots]
        edges = np.concatenate((steps, [slots // 2], slots - steps))
        stores, earliest = np.unique(supplies.store, return_index=True)
        keys = supplies.store * slots + supplies.slot
        latest = np.searchsorted(keys, (stores[:, None] * slots + edges).ravel(), side="right") - 1
        return cls(supplies, np.union1d(earliest, latest[latest >= 0]), slots, kinds)

    def split(self, chosen: np.ndarray) -> Self:
        """Cuts the chosen periods into pieces with equally many supplies."""
        counts = np.diff(self.first, append=len(self.supplies.store))[chosen]
        cuts = self.first[chosen, None] + counts[:, None] * np.arange(1, _PIECES) // _PIECES
        return replace(self, first=np.union1d(self.first, cuts))

    @cached_property
    def store(self) -> np.ndarray:
        return self.supplies.store[self.first]

    @cached_property
    def continued(self) -> np.ndarray:
        """The periods that are not their store's last."""
        return np.flatnonzero(self.store[:-1] == self.store[1:])

    @cached_property
    def late(self) -> np.ndarray:
        """What arrives in each period after its first slot."""
        seconds, opens = self.supplies.seconds.copy(), np.zeros(len(self.supplies.store), int)
        seconds[self.first], opens[self.first] = 0, 1
        return totals(opens.cumsum() - 1, seconds, len(self.first))

    @cached_property
    def hastened(self) -> np.ndarray:
        """Each period's new supply, if what comes late could be used from its start."""
        return self.supplies.seconds[self.first] + self.late

    @cached_property
    def delayed(self) -> np.ndarray:
        """Each period's new supply, if what comes late has to wait for the next period."""
        seconds = self.supplies.seconds[self.first]
        seconds[self.continued + 1] += self.late[self.continued]
        return seconds

    @cached_property
    def spans(self) -> Spans:
        start, end = self.supplies.slot[self.first], np.full(len(self.first), self.slots)
        end[self.continued] = start[self.continued + 1]
        typed = int(np.searchsorted(self.store, self.kinds))
        kinds, phones = np.unique(self.store[:typed]), np.arange(typed, len(start))
        # For each type and each period of a phone, the range of the type's periods that it meets.
        origin, ours = self.store[:typed] * self.slots, kinds[:, None] * self.slots
        low = np.searchsorted(origin + end[:typed], (ours + start[phones]).ravel(), side="right")
        high = np.searchsorted(origin + start[:typed], (ours + end[phones]).ravel())
        meeting, of_type = expand_ranges(low, high - low)
        order = np.argsort(of_type, kind="stable")
        of_type, of_phone = of_type[order], np.tile(phones, len(kinds))[meeting[order]]
        opening = np.maximum(start[of_type], start[of_phone])
        return Spans(of_type, of_phone, opening, np.minimum(end[of_type], end[of_phone]) - opening)


def schedule(instance: PocInstance, periods: Periods, seconds: np.ndarray) -> Columns:
    """A span's supplies are there at its start, so its seconds may fall in any of its slots."""
    spans = periods.spans
    seconds = np.clip(seconds, 0, spans.length * instance.parameters["p_max"])
    for period in (spans.of_type, spans.of_phone):
        seconds = (
            seconds * _covered_share(periods, totals(period, seconds, len(periods.first)))[period]
        )
    used = seconds > 0
    kind, phone = periods.store[spans.of_type[used]], periods.store[spans.of_phone[used]]
    phone, seconds = phone - periods.kinds, seconds[used]
    parts = [
        _purchases(instance, totals(phone, seconds, instance.shape[1])),
        *(_dispatches(instance, k, phone[kind == k], seconds[kind == k]) for k in np.unique(kind)),
        _allocations(instance, spans.start[used], spans.length[used], phone, kind, seconds),
    ]
    order = np.argsort(np.concatenate([part["slot"] for part in parts]), kind="stable")
    return {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}


def _covered_share(periods: Periods, used: np.ndarray) -> np.ndarray:
    """The share of each period's use that its store holds: 1, but for the LP's tolerances."""
    share, held, previous = np.ones(len(used)), 0.0, -1
    for period, (store, new, wanted) in enumerate(
        zip(periods.store.tolist(), periods.delayed.tolist(), used.tolist(), strict=True)
    ):
        held = new + (held if store == previous else 0.0)
        if wanted > held:
            share[period] = held / wanted
        held, previous = max(held - wanted, 0.0), store
    return share


def _purchases(instance: PocInstance, needed: np.ndarray) -> Columns:
    """Buys each phone's earliest seconds."""
    order = np.argsort(instance.offers.phone, kind="stable")
    slot, phone, offered = (column[order] for column in instance.offers[1:])
    bought = np.minimum(needed[phone] - added_earlier(phone, offered), offered)
    some = bought > 0
    return _rows(slot[some], phone[some], np.full(some.sum(), -1), "purchased", bought[some])


def _dispatches(
    instance: PocInstance, kind: int, phone: np.ndarray, seconds: np.ndarray
) -> Columns:
    """First come, first served, to one type's spans in the order of its periods."""
    arrived = instance.arrivals[:, kind]
    ends = arrived.cumsum(), instance.columns("types")["rate"][kind] * seconds.cumsum()
    cuts = np.unique(np.minimum(np.concatenate(([0], *ends)), min(end[-1] for end in ends)))
    slot, span = (np.searchsorted(end, cuts[:-1], side="right") for end in ends)
    # Differences of long sums are inexact, and could exceed a small arrival.
    sent = np.diff(cuts)
    sent = np.minimum(sent, arrived[slot] - added_earlier(slot, sent))
    some = sent > 0
    return _rows(slot[some], phone[span[some]], np.full(some.sum(), kind), "dispatched", sent[some])


def _allocations(
    instance: PocInstance,
    start: np.ndarray,
    length: np.ndarray,
    phone: np.ndarray,
    kind: np.ndarray,
    seconds: np.ndarray,
) -> Columns:
    """Works at `p_max` from each span's start, which takes the fewest rows."""
    p_max = instance.parameters["p_max"]
    counts = np.clip(np.ceil(seconds / p_max), 1, length).astype(np.int64)
    limits.require_at_most(
        limits.TABLE_ROWS, counts.sum(), "rows of the solution", "; use the method `bound`"
    )
    span, slot = expand_ranges(start, counts)
    allocated = np.clip(seconds[span] - (slot - start[span]) * p_max, 0, p_max)
    return _rows(slot, phone[span], kind[span], "allocated", allocated)


def _rows(
    slot: np.ndarray, phone: np.ndarray, kind: np.ndarray, action: str, amount: np.ndarray
) -> Columns:
    amounts = dict.fromkeys(AMOUNTS, np.zeros(len(slot))) | {action: amount}
    return {"slot": slot, "phone": phone, "type": kind, **amounts}


class _Round(NamedTuple):
    """`seconds` is by span, and `blame` is each period's part of the gap."""

    seconds: np.ndarray
    profit: float
    bound: float
    blame: np.ndarray


def solve_by_periods(instance: PocInstance, run: Run, bound: float) -> Answer:
    """`bound` is one that is already known."""
    periods = planned = Periods.coarse(instance)
    seconds, profit, rounds, work = np.zeros(len(periods.spans.start)), 0.0, 0, 0
    limit, refining = run.clock.remaining, run
    while found := _solve(instance, periods, refining):
        planned, seconds, profit = periods, found.seconds, found.profit
        bound = min(bound, found.bound)
        run.report(profit, bound)
        rounds, work = rounds + 1, work + len(seconds)
        allowed = _CLOSE_ENOUGH * profit
        guilty = np.flatnonzero(found.blame > allowed / max(len(found.blame), 1))
        if bound - profit <= allowed or not len(guilty):
            break
        if rounds >= _FEWEST_ROUNDS and work > _MOST_WORK:
            break
        aside = min(_writing_time(instance, planned, seconds, run), _MOST_SET_ASIDE * limit)
        refining = replace(run, clock=run.clock.within(run.clock.remaining - aside))
        periods = periods.split(guilty)
    message = None if meets(profit, bound, False) else "stopped before the proof was complete"
    needed, left = _writing_time(instance, planned, seconds, run), run.clock.remaining
    # Ctrl-C asks for the plan as it stands.
    if needed > left + _GRACE_SECONDS and not run.clock.stopped:
        seconds = _best_part(instance, planned, seconds, (left + _GRACE_SECONDS) / needed)
        message = (
            f"there was time for only the best part of a plan worth {profit:.7g}; "
            f"writing and checking all of it takes about {np.ceil(needed):.0f} s"
        )
    plan = schedule(instance, planned, seconds)
    return Answer(plan, bound, route="LP over refined periods", message=message)


def _writing_time(instance: PocInstance, periods: Periods, seconds: np.ndarray, run: Run) -> float:
    """A plan has about a row for each supply, and one for each `p_max` that it allocates."""
    if not (total := float(seconds.sum())) > 0:
        return 0.0
    rows = len(periods.supplies.store) + total / instance.parameters["p_max"]
    # Against a warm start it is checked once more.
    return rows * _SECONDS_A_ROW * (1 if run.start is None else 2)


def _best_part(
    instance: PocInstance, periods: Periods, seconds: np.ndarray, share: float
) -> np.ndarray:
    """This share of the seconds, from the spans that earn most. Any part of a plan is a plan."""
    order = np.argsort(-margins(instance)[periods.store[periods.spans.of_type]], kind="stable")
    before = np.empty(len(seconds))
    before[order] = seconds[order].cumsum() - seconds[order]
    return np.clip(share * seconds.sum() - before, 0, seconds)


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
