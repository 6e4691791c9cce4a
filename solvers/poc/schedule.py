"""Turns the seconds of each span into the rows of a solution, without a dense array."""

import numpy as np

from ...models.common import limits
from ...models.common.arrays import expand_ranges, totals
from ...models.core.horizon import added_earlier
from ...models.core.validation import Columns
from ...models.poc.instance import AMOUNTS, PocInstance
from .periods import Periods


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
