"""The real queues and budgets of a run, as a user's online policy sees them."""

import numpy as np
import pandas as pd

from ...models.common.arrays import find_rows, members, totals
from ...models.common.workforce import queue_columns, queue_of
from ...models.definition.validation import Columns
from ...models.once.instance import OnceInstance
from ..control.slot_world import SlotWorld
from .controller import reach_in


class World(SlotWorld):
    def __init__(self, instance: OnceInstance) -> None:
        self._instance = instance
        self._backlog, self._money = np.zeros(instance.sizes["queues"]), instance.total_budget
        self._positions = members(instance.columns("positions")["slot"], instance.slots)

    def present(self, slot: int) -> dict[str, pd.DataFrame]:
        instance, reach = self._instance, reach_in(self._instance, slot)
        at = {
            n: instance.columns("positions")[n][self._positions[slot]] for n in ("worker", "x", "y")
        }
        own = {name: column[at["worker"]] for name, column in instance.columns("workers").items()}
        backlog, arrivals = self._backlog.astype(np.int64), instance.arrivals[slot].astype(np.int64)
        tables = {
            "workers": at | own | {"budget_left": self._money[at["worker"]]},
            "queues": {**instance.columns("queues"), "backlog": backlog, "arrivals": arrivals},
            "pairs": {"worker": reach.worker, **queue_columns(instance, reach.queue)}
            | {"worth": reach.worth, "cost": reach.cost, "backlog": backlog[reach.queue]},
        }
        return {name: instance.frame(table) for name, table in tables.items()}

    def advance(self, slot: int, rows: Columns) -> None:
        """Books the slot's decisions. What they break is for the evaluator to say."""
        instance, skills = self._instance, self._instance.columns("skills")
        queue = queue_of(instance, rows)
        skill = find_rows((skills["worker"], skills["type"]), (rows["worker"], rows["type"]))
        spent = rows["count"] * np.append(skills["cost"], 0)[skill]
        self._money = self._money - totals(rows["worker"], spent, len(self._money))
        served = totals(queue[queue >= 0], rows["count"][queue >= 0], len(self._backlog))
        self._backlog = np.maximum(self._backlog - served, 0) + instance.arrivals[slot]
