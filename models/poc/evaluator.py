"""Checks a `poc` solution, and scores the requests that it serves."""

import numpy as np

from ..common.arrays import find_rows, merge_rows, running_totals, totals
from ..common.errors import quoted
from ..core.evaluation import Evaluation, Violation, exceeds, rounding_of, violations
from ..core.horizon import added_earlier, overdrawn, past_the_end
from ..core.validation import Columns
from .instance import AMOUNTS, PocInstance


def evaluate(instance: PocInstance, decisions: Columns) -> Evaluation:
    slots, phones, kinds = instance.shape
    slot, phone, kind = decisions["slot"], decisions["phone"], decisions["type"]
    dispatched, purchased, allocated = (decisions[name] for name in AMOUNTS)
    found = past_the_end(slot, slots) + violations(
        "type",
        (kind < 0) & (dispatched + allocated > 0),
        lambda k: (
            f"{_phone(instance, phone[k])} gets requests or time of no type in slot {slot[k]}"
        ),
    )
    found += _check_seconds(instance, *merge_rows((phone, slot), purchased, allocated))
    typed = kind >= 0
    sent = typed & (dispatched > 0)
    found += _check_requests(instance, *merge_rows((slot[sent], kind[sent]), dispatched[sent]))

    queue, slot, dispatched, allocated = merge_rows(
        ((phone * kinds + kind)[typed], slot[typed]), dispatched[typed], allocated[typed]
    )
    p_max = np.array(instance.parameters["p_max"])
    found += violations(
        "p_max",
        exceeds(allocated, p_max),
        lambda k: (
            f"{_phone(instance, queue[k] // kinds)} gives {_type(instance, queue[k] % kinds)} "
            f"{allocated[k]:.12g} seconds of {p_max:.12g} in slot {slot[k]}"
        ),
    )
    types = instance.columns("types")
    served = _served(
        queue, dispatched, allocated * types["rate"][queue % max(kinds, 1)], phones * kinds
    )
    admitted = totals(queue, dispatched, phones * kinds)
    utility = np.tile(types["utility"], phones)
    revenue, cost = float(utility @ served), instance.parameters["price"] * float(purchased.sum())
    metrics = {
        "paper_objective": (float(utility @ admitted) - cost) / slots,
        "admitted": float(admitted.sum()) / slots,
        "served": float(served.sum()) / slots,
        "purchased": float(purchased.sum()) / slots,
    }
    rounding = rounding_of(np.array([revenue, cost])) / slots
    return Evaluation((revenue - cost) / slots, found, metrics, rounding)


def _served(queue: np.ndarray, added: np.ndarray, capacity: np.ndarray, queues: int) -> np.ndarray:
    """Each queue's requests served under Eq. 3: its capacity, less the most that ever idled."""
    idle = np.zeros(queues)
    np.maximum.at(idle, queue, running_totals(queue, capacity) - added_earlier(queue, added))
    return totals(queue, capacity, queues) - idle


def _check_seconds(
    instance: PocInstance, phone: np.ndarray, slot: np.ndarray, bought: np.ndarray, used: np.ndarray
) -> tuple[Violation, ...]:
    offers, buying = instance.columns("offers"), np.flatnonzero(bought > 0)
    row = find_rows((offers["slot"], offers["phone"]), (slot[buying], phone[buying]))
    offered = np.zeros(len(slot))
    offered[buying] = np.append(offers["seconds"], 0)[row]
    return violations(
        "offer",
        exceeds(bought, offered),
        lambda k: (
            f"{bought[k]:.12g} seconds are bought from {_phone(instance, phone[k])} in slot "
            f"{slot[k]}, and it offers {offered[k]:.12g}"
        ),
    ) + violations(
        "time_available",
        overdrawn(phone, bought, used),
        lambda k: (
            f"{_phone(instance, phone[k])} has used more by slot {slot[k]} than was bought before"
        ),
    )


def _check_requests(
    instance: PocInstance, slot: np.ndarray, kind: np.ndarray, sent: np.ndarray
) -> tuple[Violation, ...]:
    arrivals = instance.columns("arrivals")
    row = find_rows((arrivals["slot"], arrivals["type"]), (slot, kind))
    arrived = np.append(arrivals["count"], 0)[row]
    return violations(
        "arrivals",
        exceeds(sent, arrived),
        lambda k: (
            f"{sent[k]:.12g} requests of {_type(instance, kind[k])} are dispatched in slot "
            f"{slot[k]}, and {arrived[k]:.12g} arrive"
        ),
    )


def _phone(instance: PocInstance, phone: int) -> str:
    return f"phone {quoted(instance.labels('phone')[phone])}"


def _type(instance: PocInstance, kind: int) -> str:
    return f"type {quoted(instance.labels('type')[kind])}"
