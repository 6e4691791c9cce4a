"""The queues of a run, as a user's online policy sees them."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ...models.common.arrays import frozen
from ...models.core.validation import Columns
from ...models.poc.instance import PocInstance
from ...models.poc.plan import Plan
from ..policies.slot_world import Shapes, SlotWorld, shown


class Arrays(NamedTuple):
    """The first four are by type, the next two by phone, and `backlog` by phone and type."""

    utility: np.ndarray
    rate: np.ndarray
    max_arrivals: np.ndarray
    arrivals: np.ndarray
    seconds: np.ndarray
    offered: np.ndarray
    backlog: np.ndarray


def _types(known: Mapping[str, Columns], now: Arrays) -> Columns:
    return known["types"] | {"arrivals": now.arrivals}


def _phones(known: Mapping[str, Columns], now: Arrays) -> Columns:
    return known["phones"] | {"seconds": now.seconds, "offered": now.offered}


def _queues(known: Mapping[str, Columns], now: Arrays) -> Columns:
    phone, kind = np.indices(now.backlog.shape).reshape(2, -1)
    ids = {"phone": known["phones"]["phone"][phone], "type": known["types"]["type"][kind]}
    return ids | {"backlog": now.backlog.ravel()}


class World(SlotWorld):
    layouts: ClassVar = {"types": _types, "phones": _phones, "queues": _queues}

    def __init__(self, instance: PocInstance) -> None:
        super().__init__(instance)
        self._instance, types, queues = instance, instance.columns("types"), instance.shape[1:]
        self._fixed = [shown(types[name]) for name in ("utility", "rate", "max_arrivals")]
        # Broadcasting and summing along so short an axis are slow.
        self._rate, self._ones = np.tile(types["rate"], (queues[0], 1)), np.ones(queues[1])
        self._requests, self._seconds = frozen(np.zeros(queues)), frozen(np.zeros(queues[0]))
        self._shapes = {"dispatched": queues, "purchased": queues[:1], "allocated": queues}

    def present(self, slot: int) -> Arrays:
        arrivals, offered = self._instance.arrivals[slot], self._instance.offered_in(slot)
        return Arrays._make(
            (*self._fixed, shown(arrivals), self._seconds, frozen(offered), self._requests)
        )

    def shapes(self, now: Arrays) -> Shapes:
        return self._shapes

    def book_arrays(self, now: Arrays, amounts: Columns) -> Columns:
        plan = Plan(**amounts)
        self._book_plan(plan, plan.allocated.dot(self._ones))
        cells = np.concatenate((plan.dispatched.ravel(), plan.purchased, plan.allocated.ravel()))
        used = (cells > 0.0).nonzero()[0]
        return {"cell": used, "amount": cells[used]}

    def as_rows(self, booked: Columns) -> Columns:
        phone, kind = np.indices(self._requests.shape).reshape(2, -1)
        sellers, cell = np.arange(len(self._seconds)), booked["cell"]
        decision = np.repeat(np.arange(3, dtype=np.int8), (len(phone), len(sellers), len(phone)))
        decision = decision[cell]
        return {
            "phone": np.concatenate((phone, sellers, phone))[cell],
            "type": np.concatenate((kind, np.full(len(sellers), -1), kind))[cell],
            **{name: booked["amount"] * (decision == k) for k, name in enumerate(Plan._fields)},
        }

    def book_rows(self, rows: Columns) -> None:
        shape = (1, *self._instance.shape[1:])
        plan = Plan.of(shape, rows | {"slot": np.zeros_like(rows["phone"])})
        self._book_plan(Plan(*(array[0] for array in plan)), plan.allocated[0].sum(axis=1))

    def _book_plan(self, plan: Plan, used: np.ndarray) -> None:
        """Eq. 3 and 5."""
        requests = self._requests - np.minimum(self._rate * plan.allocated, self._requests)
        requests += plan.dispatched
        seconds = self._seconds - np.minimum(used, self._seconds)
        seconds += plan.purchased
        self._requests, self._seconds = frozen(requests), frozen(seconds)
