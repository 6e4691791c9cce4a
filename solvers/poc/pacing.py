"""`pacing`, our own online policy for `poc`: its rules, as a controller and over a whole run.

The rules are given nothing of a later slot.
Types are ranked by what a second earns. A request has a claim on its phone's seconds, ahead of all
requests of a lower rank, and that claim is the price of a second: no multiplier is needed.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.arrays import totals
from ...models.common.errors import InputError
from ...models.core.validation import Columns
from ...models.poc.instance import AMOUNTS, ARRIVALS, OFFERS, PocInstance
from ...models.poc.plan import Plan
from ...models.registry import BUILT_IN
from ..core.jit import Array, inlined, lean_helper, lean_kernel
from ..core.method import Answer, Run
from ..policies.watch import Watch, observe
from .simulation import SolutionRows

# Seconds are bought and kept for this many mean waits between a phone's offers: few waits are
# longer, and what lies further ahead can be met from later offers.
WAITS_AHEAD = 2.0
# Arrival rates forget over this share of the run, plus one wait: that averages out the noise of
# single slots, and still follows a change of load.
MEMORY = 0.05
# A slot's requests of one type go to at most this many phones, as each costs a pass over them all.
MOST_PARTS = 32

# The compiled loop returns after this many rows, or this many queues × slots, for the clock's sake.
_ROWS_A_BATCH, _WORK_A_BATCH = 200_000, 2_000_000


class Ledger(NamedTuple):
    """What is known before the run, the queues, and what has been learnt.

    `ranked` lists the types that earn anything, best first; the first `paying` earn more than a
    second costs. `demand` is each type's recent requests a slot. `sold` is the seconds that each
    phone has offered, `offers[0]` the number of all offers, and `share` each phone's expected part
    of the seconds to come.
    """

    slots: int
    p_max: float
    alpha: Array
    ranked: Array
    paying: int
    Q: Array
    S: Array
    demand: Array
    sold: Array
    offers: Array
    share: Array


@lean_kernel
def decide(book: Ledger, slot: int, arrivals: Array, offered: Array, plan: Array) -> None:
    """Writes the slot's decisions into `plan`, and books them."""
    wait = _learn(book, slot, arrivals, offered)
    left = book.slots - 1 - slot
    ahead = min(WAITS_AHEAD * wait, max(left - 1, 0))
    for phone in range(len(book.S)):
        for kind in range(len(book.alpha)):
            plan.dispatched[phone, kind] = plan.allocated[phone, kind] = 0.0
        if book.S[phone] > 0:
            _serve(book, phone, left, ahead, plan.allocated)
        plan.purchased[phone] = 0.0
        if offered[phone] > 0:
            lacking = _needed(book, phone, left, ahead, arrivals) - book.S[phone]
            plan.purchased[phone] = min(offered[phone], max(lacking, 0.0))
            book.S[phone] += plan.purchased[phone]
    for rank in range(len(book.ranked)):
        _dispatch(book, rank, arrivals[book.ranked[rank]], left, plan.dispatched)


@lean_helper
def _learn(book: Ledger, slot: int, arrivals: Array, offered: Array) -> float:
    """Updates the averages, and returns the mean wait between a phone's offers."""
    phones, total = len(book.S), 0.0
    for phone in range(phones):
        book.sold[phone] += offered[phone]
        book.offers[0] += offered[phone] > 0
        total += book.sold[phone]
    # Each phone is credited with one offer of the mean size, so that none is written off early.
    credit = total / book.offers[0] if total > 0 else 1.0
    for phone in range(phones):
        book.share[phone] = (book.sold[phone] + credit) / (total + phones * credit)
    wait = phones * (slot + 1) / max(book.offers[0], 1)
    memory = min(slot + 1, max(MEMORY * book.slots + wait, 1))
    for kind in range(len(book.alpha)):
        book.demand[kind] += (arrivals[kind] - book.demand[kind]) / memory
    return wait


@inlined
def _claim(book: Ledger, phone: int, kind: int, coming: float, left: int) -> float:
    """The seconds that a queue can use in the slots left, with its share of `coming` requests."""
    requests = book.Q[phone, kind] + book.share[phone] * coming
    return min(requests / book.alpha[kind], book.p_max * left)


@inlined
def _serve(book: Ledger, phone: int, left: int, ahead: float, allocated: Array) -> None:
    """Serves each type with the seconds that the better ones, waiting or expected, leave over."""
    kept = 0.0
    for rank in range(len(book.ranked)):
        kind = book.ranked[rank]
        if rank == book.paying:
            # These do not pay for a new second, so they get only what would be left at the end.
            kept = _needed(book, phone, left, left - 1, book.demand)
        whole_queue = book.Q[phone, kind] / book.alpha[kind]
        seconds = min(book.p_max, whole_queue, book.S[phone] - kept)
        if seconds > 0:
            allocated[phone, kind] = seconds
            book.S[phone] -= seconds
            book.Q[phone, kind] = (whole_queue - seconds) * book.alpha[kind]
        kept += _claim(book, phone, kind, book.demand[kind] * ahead, left)


@inlined
def _needed(book: Ledger, phone: int, left: int, ahead: float, arrivals: Array) -> float:
    """The seconds that a phone should hold for the types that pay for them."""
    seconds = 0.0
    for rank in range(book.paying):
        kind = book.ranked[rank]
        seconds += _claim(book, phone, kind, arrivals[kind] + book.demand[kind] * ahead, left)
    return seconds


@lean_helper
def _dispatch(book: Ledger, rank: int, requests: float, left: int, dispatched: Array) -> None:
    """Hands the requests out in parts, and refuses those that no queue has the time to serve."""
    kind, least = book.ranked[rank], requests / min(MOST_PARTS, max(len(book.S), 1))
    for _ in range(MOST_PARTS):
        if requests <= 0:
            return
        phone, spare = _best_phone(book, rank, left)
        if phone < 0:
            return
        room = book.p_max * left * book.alpha[kind] - book.Q[phone, kind]
        part = min(requests, room, max(abs(spare) * book.alpha[kind], least))
        dispatched[phone, kind] += part
        book.Q[phone, kind] += part
        requests -= part


@inlined
def _best_phone(book: Ledger, rank: int, left: int) -> tuple[int, float]:
    """The phone with the most seconds to spare for a type, or else the first to make up its lack.

    Returns it with those seconds, or -1 if every queue of the type is full to the end of the run.
    """
    kind, best, best_score, best_spare = book.ranked[rank], -1, -np.inf, 0.0
    for phone in range(len(book.S)):
        room = book.p_max * left * book.alpha[kind] - book.Q[phone, kind]
        if room <= 0:
            continue
        spare = book.S[phone]
        for better in range(rank + 1):
            spare -= _claim(book, phone, book.ranked[better], 0.0, left)
        spare = min(spare, room / book.alpha[kind])
        score = spare if spare >= 0 else spare / book.share[phone]
        if score > best_score:
            best, best_score, best_spare = phone, score, spare
    return best, best_spare


class Pacing:
    """The request queues Q, by phone and type, the time queues S, and the next `slot`."""

    def __init__(self, instance: PocInstance, run: Run) -> None:
        self.outline, self.slot = instance.outline(), 0
        self.book = _open_ledger(self.outline)
        self.Q, self.S = self.book.Q, self.book.S

    def advance(self, arrivals: np.ndarray, offered: np.ndarray) -> Plan:
        """Decides one slot, and updates the queues."""
        if self.slot == self.book.slots:
            raise InputError(
                f"pacing has planned for a run of {self.slot:,} slots, and they are over; "
                "give its instance more `slots`"
            )
        plan = _blank_plan(self.book)
        decide(self.book, self.slot, np.array(arrivals, float), np.array(offered, float), plan)
        self.slot += 1
        return plan

    def step(self, arrivals: Any, offers: Any) -> pd.DataFrame:
        """Takes rows of (type, count) and (phone, seconds), and returns the slot's decisions."""
        new = self.outline.checked(arrivals, ARRIVALS.without("slot"))
        sold = self.outline.checked(offers, OFFERS.without("slot"))
        arrived = totals(new["type"], new["count"], self.Q.shape[1])
        plan = self.advance(arrived, totals(sold["phone"], sold["seconds"], len(self.S)))
        rows = Plan(*(array[None] for array in plan)).decisions()
        return self.outline.frame({name: column for name, column in rows.items() if name != "slot"})


def _open_ledger(instance: PocInstance) -> Ledger:
    (slots, phones, kinds), types = instance.shape, instance.columns("types")
    worth = types["utility"] * types["rate"]
    return Ledger(
        slots=int(slots),
        p_max=float(instance.parameters["p_max"]),
        alpha=np.array(types["rate"], float),
        ranked=np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)],
        paying=int((worth > instance.parameters["price"]).sum()),
        Q=np.zeros((phones, kinds)),
        S=np.zeros(phones),
        demand=np.zeros(kinds),
        sold=np.zeros(phones),
        offers=np.zeros(1, np.int64),
        share=np.zeros(phones),
    )


def _blank_plan(book: Ledger) -> Plan:
    return Plan(np.zeros(book.Q.shape), np.zeros(book.S.shape), np.zeros(book.Q.shape))


def run_pacing(instance: PocInstance, run: Run) -> Answer:
    book = _open_ledger(instance)
    # No theorem bounds these queues, so only their sizes are reported.
    watch = Watch(
        {"Q": np.full(book.Q.size, np.inf), "S": np.full(book.S.size, np.inf)}, instance.slots
    )
    decisions = _run_in_batches(instance, book, watch, run)
    watch.note(instance.slots, book)
    watched = watch.metrics(f"pacing on {instance.name}", {})
    metrics = {name: watched[name] for name in ("mean_backlog", "series")}
    return Answer(decisions, metrics={"unused_seconds": float(book.S.sum()), **metrics})


def _run_in_batches(instance: PocInstance, book: Ledger, watch: Watch, run: Run) -> Columns:
    one_slot = book.Q.size + book.S.size
    size, stride = _ROWS_A_BATCH + one_slot, _WORK_A_BATCH // (one_slot + 1) + 1
    given = instance.arrivals, instance.offers
    scratch = np.zeros(len(book.S)), _blank_plan(book)
    watched = book.Q.reshape(-1), watch.limits["Q"], watch.limits["S"], watch.records
    batches, slot, written = [], 0, 0
    while slot < instance.slots:
        run.clock.check()
        keys, amounts = np.empty((3, size), np.int32), np.empty((len(AMOUNTS), size))
        rows = SolutionRows(keys[0], keys[1], keys[2], amounts, np.zeros(1, np.int64))
        end = min(slot + stride, instance.slots)
        slot = _run_slots(book, slot, end, *given, *scratch, rows, watched)
        used = int(rows.used[0])
        limits.require_at_most(limits.TABLE_ROWS, written := written + used, "rows of the solution")
        batches.append([column[:used] for column in (*keys, *amounts)])
    columns = map(np.concatenate, zip(*batches, strict=True))
    return dict(zip(("slot", "phone", "type", *AMOUNTS), columns, strict=True))


@lean_kernel
def _run_slots(
    book: Ledger,
    start: int,
    end: int,
    arrivals: Array,
    offers: Array,
    offered: Array,
    plan: Plan,
    rows: SolutionRows,
    watched: Array,
) -> int:
    """Runs up to slot `end`, or until the rows are nearly full, and returns the next slot."""
    all_queues, most_requests, most_time, records = watched
    for slot in range(start, end):
        if rows.used[0] + book.Q.size + book.S.size > len(rows.slot):
            return slot
        observe(all_queues, most_requests, records[0, slot])
        observe(book.S, most_time, records[1, slot])
        for phone in range(len(offered)):
            offered[phone] = 0.0
        for k in range(offers.starts[slot], offers.starts[slot + 1]):
            offered[offers.phone[k]] = offers.seconds[k]
        decide(book, slot, arrivals[slot], offered, plan)
        _write_plan(rows, slot, plan)
    return end


@inlined
def _write_plan(rows: SolutionRows, slot: int, plan: Array) -> None:
    """The rows of `Plan.decisions`: a purchase has type -1."""
    row = rows.used[0]
    for phone in range(len(plan.purchased)):
        for kind in range(-1, plan.allocated.shape[1]):
            sent, bought, spent = 0.0, plan.purchased[phone], 0.0
            if kind >= 0:
                sent, bought, spent = plan.dispatched[phone, kind], 0.0, plan.allocated[phone, kind]
            if sent + bought + spent > 0:
                rows.slot[row], rows.phone[row], rows.kind[row] = slot, phone, kind
                rows.amount[0, row], rows.amount[1, row], rows.amount[2, row] = sent, bought, spent
                row += 1
    rows.used[0] = row


def warm_up() -> None:
    tables = {"types": [("a", 1, 1, 1)], "phones": [("p",)], "arrivals": [], "offers": []}
    run_pacing(PocInstance(BUILT_IN["poc"], tables, {"slots": 1}), Run())
