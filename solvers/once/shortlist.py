"""The chances that are in use or nearly worth using, with a fractional plan on them."""

from typing import NamedTuple

import numpy as np

from ..core.jit import Array, kernel
from .network import FlowNetwork

# A chance with fewer tasks than this is not in use. One that joins the list starts with as many.
_UNUSED = 1e-3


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
