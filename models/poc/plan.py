"""A whole run's decisions as dense arrays, for the instances small enough to plan in hindsight."""

from typing import NamedTuple, Self

import numpy as np

from ..core.validation import Columns
from .instance import PocInstance


class Weights(NamedTuple):
    """What a unit of each decision adds to one slot's objective, by phone and type."""

    dispatched: np.ndarray
    purchased: np.ndarray
    allocated: np.ndarray


class Plan(NamedTuple):
    """`purchased` is by slot and phone; the others by slot, phone and type."""

    dispatched: np.ndarray
    purchased: np.ndarray
    allocated: np.ndarray

    @classmethod
    def of(cls, shape: tuple[int, int, int], decisions: Columns) -> Self:
        plan = cls(np.zeros(shape), np.zeros(shape[:2]), np.zeros(shape))
        slot, phone, kind = decisions["slot"], decisions["phone"], decisions["type"]
        np.add.at(plan.purchased, (slot, phone), decisions["purchased"])
        typed = kind >= 0
        for array, name in ((plan.dispatched, "dispatched"), (plan.allocated, "allocated")):
            np.add.at(array, (slot[typed], phone[typed], kind[typed]), decisions[name][typed])
        return plan

    def decisions(self) -> Columns:
        """One row for each purchase, with no type, and one for each type that has any action."""
        blank = np.zeros((*self.purchased.shape, 1))
        purchased = np.concatenate((self.purchased[..., None], 0 * self.allocated), axis=2)
        dispatched, allocated = (
            np.concatenate((blank, a), axis=2) for a in (self.dispatched, self.allocated)
        )
        rows = slot, phone, kind = np.nonzero(dispatched + purchased + allocated > 0)
        amounts = {
            "dispatched": dispatched[rows],
            "purchased": purchased[rows],
            "allocated": allocated[rows],
        }
        return {"slot": slot, "phone": phone, "type": kind - 1, **amounts}

    def trimmed(self, instance: PocInstance) -> Self:
        """The plan without the small excesses that an LP solver's tolerances leave."""
        offered = np.array([instance.offered_in(slot) for slot in range(instance.slots)])
        purchased = np.clip(self.purchased, 0, offered)
        dispatched = np.maximum(self.dispatched, 0)
        dispatched *= _shrinkage(dispatched.sum(axis=1), instance.arrivals)[:, None, :]
        allocated = np.clip(self.allocated, 0, instance.parameters["p_max"])
        held = np.zeros(purchased.shape[1])
        for now, bought in zip(allocated, purchased, strict=True):
            now *= _shrinkage(now.sum(axis=1), held)[:, None]
            held = np.maximum(held - now.sum(axis=1), 0) + bought
        return type(self)(dispatched, purchased, allocated)


def _shrinkage(used: np.ndarray, limit: np.ndarray) -> np.ndarray:
    return np.divide(limit, used, out=np.ones(used.shape), where=used > limit)


def without_waste(instance: PocInstance, decisions: Columns) -> Columns:
    """The same profit from a trimmed plan, which allocates no time to an empty queue."""
    plan = Plan.of(instance.shape, decisions).trimmed(instance)
    rate, waiting = instance.columns("types")["rate"], np.zeros(instance.shape[1:])
    for allocated, dispatched in zip(plan.allocated, plan.dispatched, strict=True):
        np.minimum(allocated, waiting / rate, out=allocated)
        waiting = np.maximum(waiting - rate * allocated, 0) + dispatched
    return plan.decisions()
