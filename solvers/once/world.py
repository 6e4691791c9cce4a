"""The real queues and budgets of a run, as a user's online policy sees them."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ...models.common.arrays import find_rows, frozen, group_starts, totals
from ...models.common.workforce import QUEUE_KEY, queue_columns, queue_of
from ...models.core.validation import Columns
from ...models.once.instance import OnceInstance
from ..policies.slot_world import Shapes, SlotWorld, shown


class Arrays(NamedTuple):
    """Workers, queues and types are numbered in table order."""

    # By worker.
    budget: np.ndarray
    tasks_per_slot: np.ndarray
    range: np.ndarray
    budget_left: np.ndarray
    # The workers who are present, and where.
    present: np.ndarray
    x: np.ndarray
    y: np.ndarray
    # By queue.
    queue_type: np.ndarray
    queue_x: np.ndarray
    queue_y: np.ndarray
    value: np.ndarray
    max_arrivals: np.ndarray
    backlog: np.ndarray
    arrivals: np.ndarray
    # By pair of a worker and a queue that it can serve now, sorted by both.
    worker: np.ndarray
    queue: np.ndarray
    worth: np.ndarray
    cost: np.ndarray


def _workers(known: Mapping[str, Columns], now: Arrays) -> Columns:
    own = {name: column[now.present] for name, column in known["workers"].items()}
    at = {"worker": own["worker"], "x": now.x, "y": now.y}
    return at | own | {"budget_left": now.budget_left[now.present]}


def _queues(known: Mapping[str, Columns], now: Arrays) -> Columns:
    return known["queues"] | {"backlog": now.backlog, "arrivals": now.arrivals}


def _pairs(known: Mapping[str, Columns], now: Arrays) -> Columns:
    return {
        "worker": known["workers"]["worker"][now.worker],
        **{name: known["queues"][name][now.queue] for name in QUEUE_KEY},
        "worth": now.worth,
        "cost": now.cost,
        "backlog": now.backlog[now.queue],
    }


class World(SlotWorld):
    layouts: ClassVar = {"workers": _workers, "queues": _queues, "pairs": _pairs}

    def __init__(self, instance: OnceInstance) -> None:
        super().__init__(instance)
        self._instance = instance
        workers, queues = instance.columns("workers"), instance.columns("queues")
        self._fixed = (
            {name: shown(workers[name]) for name in ("budget", "tasks_per_slot", "range")}
            | {f"queue_{name}": shown(queues[name]) for name in QUEUE_KEY}
            | {name: shown(queues[name]) for name in ("value", "max_arrivals")}
        )
        self._backlog, self._money = np.zeros(len(queues["value"])), shown(instance.total_budget)
        positions, (stand, starts, self._reach) = instance.columns("positions"), instance.movement
        order = np.argsort(positions["slot"], kind="stable")
        self._positions = [positions[name][order] for name in ("worker", "x", "y")]
        # Slot t has the visits `visits[t]:visits[t + 1]`, and likewise of all the run's pairs. The
        # run's k-th pair is row k + shift of the reach, with the shift of its visit.
        visited, visits = stand[stand >= 0], group_starts(positions["slot"], instance.slots)
        self._sizes = np.diff(starts)[visited]
        earlier = np.concatenate(([0], np.cumsum(self._sizes)))
        self._shifts = starts[visited] - earlier[:-1]
        self._visits, self._pairs = visits.tolist(), earlier[visits].tolist()

    def present(self, slot: int) -> Arrays:
        here, reach = slice(self._visits[slot], self._visits[slot + 1]), self._reach
        pairs = self._shifts[here].repeat(self._sizes[here])
        pairs += np.arange(self._pairs[slot], self._pairs[slot + 1])
        present, x, y = self._positions
        return Arrays(
            **self._fixed,
            budget_left=self._money,
            present=shown(present[here]),
            x=shown(x[here]),
            y=shown(y[here]),
            backlog=frozen(self._backlog.astype(np.int64)),
            arrivals=frozen(self._instance.arrivals[slot].astype(np.int64)),
            worker=frozen(reach.worker[pairs]),
            queue=frozen(reach.queue[pairs]),
            worth=frozen(reach.worth[pairs]),
            cost=frozen(reach.cost[pairs]),
        )

    def shapes(self, now: Arrays) -> Shapes:
        return {"count": now.worker.shape}

    def book_arrays(self, now: Arrays, amounts: Columns) -> Columns:
        used = (amounts["count"] > 0).nonzero()[0]
        worker, queue = now.worker[used], now.queue[used]
        count = amounts["count"][used].astype(np.int64)
        self._spend(worker, count * now.cost[used])
        self._serve(queue, count)
        return {"worker": worker, "queue": queue, "count": count}

    def as_rows(self, booked: Columns) -> Columns:
        where = queue_columns(self._instance, booked["queue"])
        return {"worker": booked["worker"], **where, "count": booked["count"]}

    def book_rows(self, rows: Columns) -> None:
        skills, queue = self._instance.columns("skills"), queue_of(self._instance, rows)
        skill = find_rows((skills["worker"], skills["type"]), (rows["worker"], rows["type"]))
        self._spend(rows["worker"], rows["count"] * np.append(skills["cost"], 0)[skill])
        self._serve(queue[queue >= 0], rows["count"][queue >= 0])

    def end(self, now: Arrays) -> None:
        self._backlog = self._backlog + now.arrivals

    def _spend(self, worker: np.ndarray, spent: np.ndarray) -> None:
        self._money = frozen(self._money - totals(worker, spent, len(self._money)))

    def _serve(self, queue: np.ndarray, count: np.ndarray) -> None:
        self._backlog = np.maximum(self._backlog - totals(queue, count, len(self._backlog)), 0)
