"""The queues of a run, as a user's online policy sees them."""

import numpy as np
import pandas as pd

from ...models.definition.validation import Columns
from ...models.poc.instance import PocInstance
from ...models.poc.plan import Plan
from ..control.slot_world import SlotWorld


class World(SlotWorld):
    def __init__(self, instance: PocInstance) -> None:
        self._instance = instance
        self._requests, self._seconds = np.zeros(instance.shape[1:]), np.zeros(instance.shape[1])

    def present(self, slot: int) -> dict[str, pd.DataFrame]:
        instance = self._instance
        phone, kind = np.indices(self._requests.shape).reshape(2, -1)
        tables = {
            "types": {**instance.columns("types"), "arrivals": instance.arrivals[slot]},
            "phones": {
                **instance.columns("phones"),
                "seconds": self._seconds,
                "offered": instance.offered_in(slot),
            },
            "queues": {"phone": phone, "type": kind, "backlog": self._requests.ravel()},
        }
        return {name: instance.frame(table) for name, table in tables.items()}

    def advance(self, slot: int, rows: Columns) -> None:
        """Books the slot's decisions. What they break is for the evaluator to say."""
        plan = Plan.of(
            (1, *self._instance.shape[1:]), rows | {"slot": np.zeros_like(rows["phone"])}
        )
        dispatched, purchased, allocated = (array[0] for array in plan)
        rate = self._instance.columns("types")["rate"]
        self._requests = np.maximum(self._requests - rate * allocated, 0) + dispatched
        self._seconds = np.maximum(self._seconds - allocated.sum(axis=1), 0) + purchased
