"""The rules of `pacing` for one slot, compiled. They are given nothing of a later slot.

Types are ranked by what a second earns. A request has a claim on its phone's seconds, ahead of all
requests of a lower rank, and that claim is the price of a second: no multiplier is needed.
"""

from typing import NamedTuple

import numpy as np

from ..core.jit import Array, inlined, lean_helper, lean_kernel

# Seconds are bought and kept for this many mean waits between a phone's offers: few waits are
# longer, and what lies further ahead can be met from later offers.
WAITS_AHEAD = 2.0
# Arrival rates forget over this share of the run, plus one wait: that averages out the noise of
# single slots, and still follows a change of load.
MEMORY = 0.05
# A slot's requests of one type go to at most this many phones, as each costs a pass over them all.
MOST_PARTS = 32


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
