"""A long run as a flow over time, in arrays that do not list every chance."""

from typing import NamedTuple

import numpy as np

from ...models.common.arrays import group_starts, row_keys
from ...models.core.evaluation import allowance, exceeds
from ...models.once.instance import OnceInstance


class FlowNetwork(NamedTuple):
    """A link joins a worker to a queue whose tasks it can do and gains by.

    A visit is one worker's slot. Its links are `link[starts[s]:starts[s + 1]]`, where s is
    `stand[slot, worker]`. `worth` is what a task adds to its queue's mean value.

    A batch is one slot's arrivals at one queue; they are numbered by queue and then by time.
    `batch[slot, queue]` is the latest that can be served, or -1. `arrived` counts the tasks of a
    batch and of its queue's earlier ones.
    """

    stand: np.ndarray
    starts: np.ndarray
    link: np.ndarray
    worker: np.ndarray
    queue: np.ndarray
    worth: np.ndarray
    cost: np.ndarray
    limit: np.ndarray
    budget: np.ndarray
    arrivals: np.ndarray
    batch: np.ndarray
    batch_queue: np.ndarray
    arrived: np.ndarray


def network_of(instance: OnceInstance) -> FlowNetwork:
    stand, starts, reach = instance.movement
    arrivals, budget = instance.arrivals, instance.total_budget
    supply = arrivals[:-1].sum(axis=0)
    limit = np.minimum(instance.columns("workers")["tasks_per_slot"], supply.sum())
    possible = (limit[reach.worker] > 0) & ~exceeds(reach.cost, budget[reach.worker])
    useful = possible & (reach.worth > 0) & (supply[reach.queue] > 0)
    place, worker, queue, worth, cost = (column[useful] for column in reach)
    _, first, link = np.unique(row_keys(worker, queue), return_index=True, return_inverse=True)
    return FlowNetwork(
        stand,
        # A worker who is away has the stand -1, whose range of links is then empty.
        group_starts(place, len(starts) - 1),
        link,
        worker[first],
        queue[first],
        worth[first] / instance.slots,
        cost[first],
        limit,
        allowance(budget),
        arrivals,
        *_batches(arrivals),
    )


def _batches(arrivals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    queue, slot = np.nonzero(arrivals[:-1].T)
    batch = np.full(arrivals.shape, -1, np.int32)
    batch[slot + 1, queue] = np.arange(len(slot))
    return np.maximum.accumulate(batch, axis=0), queue.copy(), arrivals.cumsum(axis=0)[slot, queue]
