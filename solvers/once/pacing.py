"""`pacing`, our own online policy: prices on money and on tasks, learnt as the run goes."""

from typing import Any

import numpy as np
import pandas as pd

from ...models.common.arrays import expand_ranges, totals
from ...models.common.errors import InputError
from ...models.common.workforce import Reach, queue_columns, queue_name, queue_of, reach_from
from ...models.once.instance import ARRIVALS, POSITIONS, OnceInstance
from ..core.method import Answer, Run
from .pacing_rules import Progress, Stands, advance, no_stands, opening_books, opening_duals
from .sizes import tiny_instance

# A whole run looks at the clock after this many slots.
_SLOTS_AT_ONCE = 100


class Pacing:
    """`Q` is each queue's real backlog, and `budget_left` each worker's money."""

    def __init__(self, instance: OnceInstance, run: Run) -> None:
        self.outline, self.slot = instance.outline(), 0
        self._books, self._duals = opening_books(instance), opening_duals(instance)
        self.Q, self.budget_left = self._books.backlog, self._books.money
        counters = np.zeros((2, 1), np.int64)
        self._progress = Progress(counters[0], counters[1], np.zeros(instance.sizes["workers"]))
        self._stands = no_stands()
        self._numbers: dict[tuple[int, ...], int] = {}

    def step(self, positions: Any, arrivals: Any) -> pd.DataFrame:
        """Takes rows of (worker, x, y) and (type, x, y, count), and returns the decisions."""
        outline = self.outline
        if self.slot >= outline.slots:
            raise InputError(f"pacing has spread the budgets over {outline.slots} slots, all past")
        at = outline.checked(positions, POSITIONS.without("slot"))
        new = outline.checked(arrivals, ARRIVALS.without("slot"))
        if ((queue := queue_of(outline, new)) < 0).any():
            raise InputError(
                f"{queue_name(outline, new, int(queue.argmin()))} is not in the instance"
            )
        where = self._locate(np.column_stack([at[name] for name in ("worker", "x", "y")]))
        arrived = totals(queue, new["count"], len(self.Q))
        _, worker, queue, tasks = self.decide(where[None], arrived[None])
        return outline.frame({"worker": worker, **queue_columns(outline, queue), "count": tasks})

    def _locate(self, places: np.ndarray) -> np.ndarray:
        """Each worker's stand or -1, from rows of (worker, x, y)."""
        keys = sorted(map(tuple, places.tolist()))
        if fresh := [key for key in keys if key not in self._numbers]:
            self._numbers |= {key: len(self._numbers) + k for k, key in enumerate(fresh)}
            reach = reach_from(self.outline, *np.array(fresh).T)
            self.add_stands(np.bincount(reach.stand, minlength=len(fresh)), reach)
        where = np.full(len(self.budget_left), -1)
        where[[key[0] for key in keys]] = [self._numbers[key] for key in keys]
        return where

    def add_stands(self, links: np.ndarray, reach: Reach) -> None:
        """Appends stands with so many links each. None is looked at before its first visit."""
        more = (self._stands.starts[-1] + links.cumsum(), *reach[1:], np.zeros(len(links)))
        self._stands = Stands(*map(np.append, self._stands, more))

    def decide(self, where: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
        """The slot, worker, queue and tasks of the decisions in the next `len(where)` slots."""
        stands = self._stands
        links = np.append(np.diff(stands.starts), 0)[where]
        rows = np.empty((3, int(np.minimum(links, self._books.limit).sum())), np.int64)
        state = (stands, self._books, self._duals, self._progress)
        used = advance(*state, self.slot, where, arrivals.astype(float), rows)
        self.slot += len(where)
        slot, link, tasks = rows[:, :used]
        return np.stack([slot, stands.worker[link], stands.queue[link], tasks])

    @property
    def utility(self) -> float:
        """The objective, if nothing more were done."""
        return self.outline.utility_of(self._books.yielded)


def run_pacing(instance: OnceInstance, run: Run) -> Answer:
    policy, (where, links, reach) = Pacing(instance, run), _by_first_visit(instance)
    policy.add_stands(links, reach)
    parts = []
    for first in range(0, instance.slots, _SLOTS_AT_ONCE):
        run.clock.check()
        span = slice(first, first + _SLOTS_AT_ONCE)
        parts.append(policy.decide(where[span], instance.arrivals[span]))
    slot, worker, queue, tasks = np.hstack(parts)
    metrics = {
        "paper_objective": policy.utility,
        "overspend": 0.0,
        "mean_backlog": _mean_backlog(instance, slot, tasks),
    }
    return Answer(instance.decisions_from(slot, worker, queue, tasks), metrics=metrics)


def _by_first_visit(instance: OnceInstance) -> tuple[np.ndarray, np.ndarray, Reach]:
    """The instance's movement with its stands numbered as `step` would meet them."""
    stand, starts, reach = instance.movement
    order = np.argsort(np.unique(stand[stand >= 0], return_index=True)[1])
    links = np.diff(starts)[order]
    listed = expand_ranges(starts[order], links)[1]
    where = np.append(np.argsort(order), -1)[stand]
    return where, links, Reach(*(column[listed] for column in reach))


def _mean_backlog(instance: OnceInstance, slot: np.ndarray, tasks: np.ndarray) -> float:
    """Over the queues, at the start of each slot and at the end, as for `ocp`."""
    growth = instance.arrivals.sum(axis=1) - totals(slot, tasks, instance.slots)
    return float(growth.cumsum().sum()) / (instance.slots + 1) / max(instance.sizes["queues"], 1)


def warm_up() -> None:
    run_pacing(tiny_instance(), Run())
