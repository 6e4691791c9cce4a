"""A `slot` instance, with its tables as arrays."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..common.arrays import frozen
from ..common.workforce import Reach, queue_columns, reach_from, unskilled_types
from ..core.evaluation import allowance
from ..core.instance import Instance
from ..core.validation import Columns


class SlotInstance(Instance):
    """The state of the queues in one slot, and where the workers stand."""

    def table_warnings(self) -> Iterator[str]:
        return unskilled_types(self, "queues")

    @cached_property
    def reach(self) -> Reach:
        """The pairs of a worker and a queue that it can serve."""
        workers = self.columns("workers")
        return Reach(*map(frozen, reach_from(self, workers["worker"], workers["x"], workers["y"])))

    @cached_property
    def gain(self) -> np.ndarray:
        """The regulated value of one task, for each pair in `reach`."""
        reach, queues = self.reach, self.columns("queues")
        pressure = (queues["backlog"] - queues["target"])[reach.queue]
        debt = self.columns("workers")["cost_queue"][reach.worker]
        return frozen(pressure + queues["weight"][reach.queue] * reach.worth - debt * reach.cost)

    @property
    def supply(self) -> np.ndarray:
        """The whole tasks in each queue."""
        return np.floor(allowance(self.columns("queues")["backlog"]))

    def decisions_from(self, counts: np.ndarray) -> Columns:
        """The solution with these counts for the pairs in `reach`."""
        used, reach = np.flatnonzero(counts > 0.5), self.reach
        count = np.rint(counts[used]).astype(np.int64)
        return {
            "worker": reach.worker[used],
            **queue_columns(self, reach.queue[used]),
            "count": count,
        }
