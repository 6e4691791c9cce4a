"""A long run as a flow over time, with the Lagrangian bound that prices on its limits give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import group_starts, row_keys
from ...models.core.evaluation import allowance, exceeds
from ...models.once.instance import OnceInstance
from ...models.once.tangents import tangent
from ..core.jit import Array, kernel

# Raising each worth by this share covers the rounding of the prices that are taken off it.
_SUBTRACTING = 1e-14
# The bound is a sum of terms that are not negative, so its rounding is relative, and under this.
_ADDING = 1e-11

# A chance with fewer tasks than this is not in use. One that joins the list starts with as many.
_UNUSED = 1e-3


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


@dataclass
class Prices:
    """`money` is by worker and `task` by batch; neither is negative.

    Under fairness, a queue's term is replaced by its tangent at the height `level`. Without,
    `beta` is None.
    """

    money: np.ndarray
    task: np.ndarray
    level: np.ndarray
    beta: float | None

    def tangents(self) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the intercept of a line above each queue's term."""
        if self.beta is None:
            return np.ones(len(self.level)), np.zeros(len(self.level))
        return tangent(np.expm1(self.level) / self.beta, self.beta)

    def earnings(self, net: FlowNetwork) -> np.ndarray:
        """What a task on each link adds to the objective."""
        return self.tangents()[0][net.queue] * net.worth

    def gains(self, net: FlowNetwork) -> np.ndarray:
        """The earnings, less the price of the money that they take."""
        return self.earnings(net) * (1 + _SUBTRACTING) - self.money[net.worker] * net.cost

    def bound(self, net: FlowNetwork) -> float:
        """No plan is better, whatever the prices are."""
        flow = _flow_bound(net, self.gains(net), self.task).sum()
        return float(flow + self.money @ net.budget + self.tangents()[1].sum()) * (1 + _ADDING)


@kernel
def _flow_bound(net: FlowNetwork, gain: Array, task_price: Array) -> Array:
    """The value, by slot, of a solution to the dual of the flow without budgets.

    A visit's time is priced at its best gain over `task_price`. A task is then priced at the most
    that any later visit gains by it over that, so the two prices cover every chance's gain.
    """
    slots, workers = net.stand.shape
    value, covering = np.zeros(slots), np.zeros(net.batch.shape[1])
    for t in range(slots - 1, 0, -1):
        for i in range(workers):
            here, time_price = net.stand[t, i], 0.0
            for k in range(net.starts[here], net.starts[here + 1]):
                link = net.link[k]
                batch = net.batch[t, net.queue[link]]
                if batch >= 0:
                    time_price = max(time_price, gain[link] - task_price[batch])
            for k in range(net.starts[here], net.starts[here + 1]):
                link = net.link[k]
                covering[net.queue[link]] = max(covering[net.queue[link]], gain[link] - time_price)
            value[t] += time_price * net.limit[i]
        for q in range(len(covering)):
            value[t] += covering[q] * net.arrivals[t - 1, q]
    return value


class Shortlist(NamedTuple):
    """Visit v, which is slot × workers + worker, has the chances `starts[v]:starts[v + 1]`.

    A chance does `tasks` on its `link`, from its `pool`. Pool p ends with the batch `last[p]`, and
    its `supply` is the tasks that have come since its queue's previous pool.
    """

    starts: np.ndarray
    link: np.ndarray
    tasks: np.ndarray
    pool: np.ndarray
    last: np.ndarray
    queue: np.ndarray
    supply: np.ndarray


def empty_shortlist(net: FlowNetwork) -> Shortlist:
    small, whole, real = np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0)
    return Shortlist(np.zeros(net.stand.size + 1, np.int64), small, real, small, whole, whole, real)


def revised(
    net: FlowNetwork, old: Shortlist, gain: np.ndarray, task_price: np.ndarray, margin: float
) -> Shortlist:
    """The chances in use, and those within `margin` of their visit's best or of doing nothing."""
    most = np.diff(net.starts, append=net.starts[-1])[net.stand].sum()
    link, batch, tasks = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    starts = _select(net, old, gain, task_price, margin, link, batch, tasks)
    size = int(starts[-1])
    link, batch, tasks = link[:size], batch[:size], tasks[:size]
    used = np.zeros(len(net.arrived), bool)
    used[batch] = True
    last = np.flatnonzero(used)
    queue, arrived = net.batch_queue[last], net.arrived[last]
    supply = np.where(np.diff(queue, prepend=-1) > 0, arrived, np.diff(arrived, prepend=0))
    pool = (used.cumsum(dtype=np.int32) - 1)[batch]
    return Shortlist(starts, link, tasks, pool, last, queue, supply)


def by_batch(net: FlowNetwork, chances: Shortlist, pool_price: np.ndarray) -> np.ndarray:
    """Each batch has the price of its pool, or 0 if no chance on the list comes after it."""
    sizes = np.diff(np.append(chances.last, len(net.arrived) - 1), prepend=-1)
    queue = np.repeat(np.append(chances.queue, -1), sizes)
    return np.repeat(np.append(pool_price, 0), sizes) * (queue == net.batch_queue)


@kernel
def _select(
    net: FlowNetwork,
    old: Shortlist,
    gain: Array,
    task_price: Array,
    margin: float,
    links: Array,
    batches: Array,
    tasks: Array,
) -> Array:
    """Fills the last three, and returns where each visit's chances start."""
    starts, size = np.zeros(len(old.starts), np.int64), 0
    for visit in range(len(starts) - 1):
        t, i = visit // len(net.limit), visit % len(net.limit)
        here, best, listed = net.stand[t, i], 0.0, old.starts[visit]
        for k in range(net.starts[here], net.starts[here + 1]):
            link = net.link[k]
            batch = net.batch[t, net.queue[link]]
            if batch >= 0:
                best = max(best, gain[link] - task_price[batch])
        for k in range(net.starts[here], net.starts[here + 1]):
            link, done = net.link[k], _UNUSED
            if listed < old.starts[visit + 1] and old.link[listed] == link:
                done, listed = old.tasks[listed], listed + 1
            batch = net.batch[t, net.queue[link]]
            if batch >= 0 and (done > _UNUSED or gain[link] - task_price[batch] >= best - margin):
                links[size], batches[size], tasks[size], size = link, batch, done, size + 1
        starts[visit + 1] = size
    return starts
