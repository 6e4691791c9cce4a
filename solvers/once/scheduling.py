"""From a fractional plan to whole tasks that keep every limit."""

from typing import NamedTuple

import numpy as np

from ...models.common.arrays import merge_rows
from ...models.core.validation import Columns
from ...models.once.instance import OnceInstance
from ..core.jit import Array, helper, kernel
from .network import FlowNetwork
from .prices import Prices
from .shortlist import Shortlist

# Money that is left goes to the tasks that earn these shares of its price, the best first.
_RETURNS = (1.05, 1.0, 0.99, 0.97, 0.9, 0.7, 0.0)
# A task is done once the fractional plan is ahead by this much, so that errors cancel on average.
_DUE = 0.5


class _Ledger(NamedTuple):
    """What is left: time by visit, money by worker, and tasks by slot and queue."""

    time: np.ndarray
    money: np.ndarray
    waiting: np.ndarray


def schedule(
    instance: OnceInstance, net: FlowNetwork, chances: Shortlist, prices: Prices
) -> Columns:
    """Follows the plan's running totals, and then spends what is left."""
    # Half of the budgets' tolerance is kept for the rounding of the sums.
    money = (net.budget + instance.total_budget) / 2
    ledger = _Ledger(np.tile(net.limit, len(net.stand)), money, np.empty(net.batch.shape))
    done = _follow(net, chances, ledger)
    used = np.flatnonzero(done)
    parts = [(np.searchsorted(chances.starts, used, "right") - 1, chances.link[used], done[used])]
    earnings, outlay = prices.earnings(net), prices.money[net.worker] * net.cost
    for share in _RETURNS:
        gain = (earnings - share * outlay) * (net.cost <= money[net.worker])
        if (gain > 0).any():
            parts.append(_top_up(net, gain, ledger))
    visit, link, count = map(np.concatenate, zip(*parts, strict=True))
    visit, link, count = merge_rows((visit, link), count)
    return instance.decisions_from(visit // len(money), net.worker[link], net.queue[link], count)


@helper
def _book(ledger: _Ledger, visit: int, cost: Array, most: Array) -> float:
    """Takes the time and money for up to `most` tasks, and at least one. Returns how many."""
    worker = visit % len(ledger.money)
    affordable = ledger.money[worker] / cost if cost > 0 else np.inf
    count = max(np.floor(min(most, ledger.time[visit], affordable)), 1.0)
    ledger.time[visit] -= count
    ledger.money[worker] -= count * cost
    return count


@kernel
def _follow(net: FlowNetwork, chances: Shortlist, ledger: _Ledger) -> Array:
    """Each chance's whole tasks. A visit serves the links that are furthest behind the plan."""
    done, behind = np.zeros(len(chances.link)), np.zeros(len(net.cost))
    waiting, workers = np.zeros(net.batch.shape[1]), len(net.limit)
    for t in range(len(net.stand)):
        for i in range(workers):
            visit = t * workers + i
            first, end = chances.starts[visit], chances.starts[visit + 1]
            for k in range(first, end):
                behind[chances.link[k]] += chances.tasks[k]
            while ledger.time[visit] >= 1:
                chosen, lag = -1, _DUE
                for k in range(first, end):
                    link = chances.link[k]
                    possible = waiting[net.queue[link]] >= 1 and net.cost[link] <= ledger.money[i]
                    if possible and behind[link] > lag:
                        chosen, lag = k, behind[link]
                if chosen < 0:
                    break
                link = chances.link[chosen]
                # Half at a time, so that the links share a visit that is too short for all.
                most = min(waiting[net.queue[link]], lag / 2)
                count = _book(ledger, visit, net.cost[link], most)
                done[chosen] += count
                behind[link] -= count
                waiting[net.queue[link]] -= count
        for q in range(len(waiting)):
            ledger.waiting[t, q] = waiting[q]
            waiting[q] += net.arrivals[t, q]
    return done


@kernel
def _top_up(net: FlowNetwork, gain: Array, ledger: _Ledger) -> tuple[Array, Array, Array]:
    """Adds tasks of positive gain, and returns each addition's visit, link and count.

    It goes backwards in time, so that it knows how many tasks no later visit needs.
    """
    slots, workers = net.stand.shape
    spare, visits, links, counts = np.full(net.batch.shape[1], np.inf), [0][:0], [0][:0], [0.0][:0]
    for t in range(slots - 1, -1, -1):
        for q in range(len(spare)):
            spare[q] = min(spare[q], ledger.waiting[t, q])
        for i in range(workers):
            here, visit = net.stand[t, i], t * workers + i
            while ledger.time[visit] >= 1:
                chosen, best = -1, 0.0
                for k in range(net.starts[here], net.starts[here + 1]):
                    link = net.link[k]
                    if gain[link] <= best or spare[net.queue[link]] < 1:
                        continue
                    if net.cost[link] <= ledger.money[i]:
                        chosen, best = link, gain[link]
                if chosen < 0:
                    break
                count = _book(ledger, visit, net.cost[chosen], spare[net.queue[chosen]])
                spare[net.queue[chosen]] -= count
                visits.append(visit)
                links.append(chosen)
                counts.append(count)
    # What a visit has taken is missing from its queue from then on.
    taken, row = np.zeros(len(spare)), len(visits) - 1
    for t in range(slots):
        while row >= 0 and visits[row] // workers == t:
            taken[net.queue[links[row]]] += counts[row]
            row -= 1
        for q in range(len(taken)):
            ledger.waiting[t, q] -= taken[q]
    return np.array(visits), np.array(links), np.array(counts)
