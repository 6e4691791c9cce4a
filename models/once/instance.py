"""A `once` instance, with its tables as arrays."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..common import limits
from ..common.arrays import expand_ranges, frozen, group_starts, row_keys
from ..common.workforce import (
    QUEUE_KEY,
    Reach,
    queue_columns,
    queue_name,
    queue_of,
    reach_from,
    region,
    unskilled_types,
)
from ..core.horizon import SLOT, TimedInstance
from ..core.raw_table import RawTable
from ..core.schema import Table, count, ids
from ..core.validation import Columns

POSITIONS = Table("positions", (SLOT, ids("worker"), *region()), key=("slot", "worker"))
ARRIVALS = Table(
    "arrivals", (SLOT, ids("type"), *region(), count("count")), key=("slot", *QUEUE_KEY)
)


class Movement(NamedTuple):
    """`stand[slot, worker]` numbers the worker's place, or is -1 when it is away.

    What can be served from stand s is `reach[starts[s]:starts[s + 1]]`.
    """

    stand: np.ndarray
    starts: np.ndarray
    reach: Reach


class Chances(NamedTuple):
    """Every slot in which a worker can serve a queue that has had a task, sorted by all three."""

    slot: np.ndarray
    worker: np.ndarray
    queue: np.ndarray
    worth: np.ndarray
    cost: np.ndarray


class OnceInstance(TimedInstance):
    """Workers who move, and task queues that fill, over a number of slots."""

    timed_tables = ("positions", "arrivals")

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        super().check_tables(raw)
        cells = self.slots * (self.sizes["queues"] + self.sizes["workers"])
        what = f"{raw['queues'].where}: slots × (queues + workers)"
        limits.require_at_most(limits.SLOT_CELLS, cells, what)
        if (unknown := self._arrival_queue < 0).any():
            row = int(unknown.argmax())
            cause = f"{queue_name(self, self.columns('arrivals'), row)} is not in the queues table"
            raise raw["arrivals"].error(row, cause)

    def table_warnings(self) -> Iterator[str]:
        return unskilled_types(self, "queues")

    def outline(self) -> Self:
        return self._outline if any(self.sizes[table] for table in self.timed_tables) else self

    @cached_property
    def _outline(self) -> Self:
        """Kept, since every controller asks for it."""
        return super().outline()

    @cached_property
    def _arrival_queue(self) -> np.ndarray:
        return queue_of(self, self.columns("arrivals"))

    @cached_property
    def arrivals(self) -> np.ndarray:
        """The tasks that arrive, by slot and queue."""
        table, dense = self.columns("arrivals"), np.zeros((self.slots, self.sizes["queues"]))
        dense[table["slot"], self._arrival_queue] = table["count"]
        return frozen(dense)

    @cached_property
    def movement(self) -> Movement:
        """Where the workers are, and what they can serve from there."""
        positions = self.columns("positions")
        place = [positions[name] for name in ("worker", "x", "y")]
        _, first, number = np.unique(row_keys(*place), return_index=True, return_inverse=True)
        stand = np.full((self.slots, self.sizes["workers"]), -1)
        stand[positions["slot"], positions["worker"]] = number
        reach = reach_from(self, *(column[first] for column in place))
        starts = group_starts(reach.stand, len(first))
        return Movement(frozen(stand), frozen(starts), Reach(*map(frozen, reach)))

    @property
    def total_budget(self) -> np.ndarray:
        """What each worker may spend over all slots."""
        return self.slots * self.columns("workers")["budget"]

    @property
    def chance_count(self) -> int:
        """At least the number of `chances`, found without listing them."""
        stand, starts, _ = self.movement
        return int(np.diff(starts)[stand[stand >= 0]].sum())

    @cached_property
    def chances(self) -> Chances:
        """The variables of a plan in hindsight."""
        stand, starts, reach = self.movement
        slot, worker = np.nonzero(stand >= 0)
        visit, pair = expand_ranges(
            starts[stand[slot, worker]], np.diff(starts)[stand[slot, worker]]
        )
        first_task = np.where(
            self.arrivals.any(axis=0), (self.arrivals > 0).argmax(axis=0), self.slots
        )
        useful = slot[visit] > first_task[reach.queue[pair]]
        visit, pair = visit[useful], pair[useful]
        columns = (
            slot[visit],
            worker[visit],
            reach.queue[pair],
            reach.worth[pair],
            reach.cost[pair],
        )
        return Chances(*map(frozen, columns))

    def decisions_from(
        self, slot: np.ndarray, worker: np.ndarray, queue: np.ndarray, count: np.ndarray
    ) -> Columns:
        """The solution of these rows, without those that do nothing."""
        used = count > 0.5
        done = np.rint(count[used]).astype(np.int64)
        return {
            "slot": slot[used],
            "worker": worker[used],
            **queue_columns(self, queue[used]),
            "count": done,
        }

    def utility_of(self, queue_values: np.ndarray) -> float:
        """The objective, from the total value that each queue has yielded (Eq. 5)."""
        mean = queue_values / self.slots
        fair = self.parameters["utility"] == "fairness"
        return float(np.log1p(self.parameters["beta"] * mean).sum() if fair else mean.sum())
