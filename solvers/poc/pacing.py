"""`pacing`, our own online policy for `poc`: as a controller, and over a whole run."""

from typing import Any

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.arrays import totals
from ...models.common.errors import InputError
from ...models.core.validation import Columns
from ...models.poc.instance import AMOUNTS, ARRIVALS, OFFERS, PocInstance
from ...models.poc.plan import Plan
from ...models.registry import BUILT_IN
from ..core.jit import Array, inlined, lean_kernel
from ..core.method import Answer, Run
from ..policies.watch import Watch, observe
from .pacing_rules import Ledger, decide
from .simulation import SolutionRows

# The compiled loop returns after this many rows, or this many queues × slots, for the clock's sake.
_ROWS_A_BATCH, _WORK_A_BATCH = 200_000, 2_000_000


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
