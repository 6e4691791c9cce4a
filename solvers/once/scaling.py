"""Solves the LP in hindsight by proximal steps in entropy, as Sinkhorn's method does a transport.

A step multiplies each chance's tasks by exp(gain after all prices / temperature). It then moves
each kind of price in turn, so that the limits of that kind hold. At a fixed point both the tasks
and the prices are optimal. A step takes time in proportion to the shortlist.
"""

import math

import numpy as np

from ...models.common.arrays import totals
from ..core.jit import Array, kernel
from .network import FlowNetwork
from .prices import Prices
from .shortlist import Shortlist

# No chance falls below so many tasks, so that it can soon come back when the prices turn.
_FEWEST = 1e-7
# Newton's step on a price is trusted until it scales the tasks by e to this power.
_TRUSTED = 2.0
# A tangent may always move this far in the log, or one that is far out would take too many steps.
_LEAST_STRIDE = 0.02
# Keeps logarithms and quotients finite where nothing flows.
_TINY = 1e-300


class Scaling:
    """Steps on one shortlist. They change its tasks, `pool_price`, and the other `prices`."""

    def __init__(
        self, net: FlowNetwork, chances: Shortlist, prices: Prices, temperature: float
    ) -> None:
        self._net, self._chances, self._prices, self._temperature = (
            net,
            chances,
            prices,
            temperature,
        )
        self.pool_price = prices.task[chances.last]
        self.flow = np.zeros(len(net.cost))
        self._owed = np.ones(len(net.cost))
        self._dearest, self._best = np.full(len(net.budget), _TINY), np.zeros(len(prices.level))
        np.maximum.at(self._dearest, net.worker, net.cost)
        np.maximum.at(self._best, net.queue, net.worth)

    def step(self) -> None:
        net, chances, temperature = self._net, self._chances, self._temperature
        gain = self._prices.gains(net)
        demand = _fit_visits(chances, net.limit, self._owed, gain, self.pool_price, temperature)
        scale = _fit_queues(chances.queue, chances.supply, demand, self.pool_price, temperature)
        self.flow = _rescale(chances, scale, len(gain))
        self._owed = self._fit_budgets()
        if self._prices.beta is not None:
            self._owed *= self._fit_tangents(self.flow * self._owed, self._prices.beta)

    def _fit_budgets(self) -> np.ndarray:
        """Moves the prices of money. Returns the factor that this puts on each link's tasks."""
        net, money = self._net, self._prices.money
        spent = totals(net.worker, self.flow * net.cost, len(money)) + _TINY
        squares = totals(net.worker, self.flow * net.cost**2, len(money)) + _TINY
        excess = np.log(spent) - np.log(net.budget + _TINY)
        rise = np.maximum(excess * spent / squares, -_TRUSTED / self._dearest)
        rise = np.maximum(rise, -money / self._temperature)
        self._prices.money = np.maximum(money + rise * self._temperature, 0)
        return np.exp(-rise[net.worker] * net.cost)

    def _fit_tangents(self, flow: np.ndarray, beta: float) -> np.ndarray:
        """Moves each tangent towards its queue's mean value, and returns the factors likewise."""
        net, prices = self._net, self._prices
        before, pull = prices.earnings(net), prices.tangents()[0] / self._temperature
        mean = totals(net.queue, flow * net.worth, len(pull))
        stiffness = pull * totals(net.queue, flow * net.worth**2, len(pull)) / (1 / beta + mean)
        stride = np.maximum(_TRUSTED / (pull * self._best + _TINY), _LEAST_STRIDE)
        rise = (np.log1p(beta * mean) - prices.level) / (1 + stiffness)
        prices.level = np.maximum(prices.level + np.clip(rise, -stride, stride), 0)
        return np.exp(np.minimum((prices.earnings(net) - before) / self._temperature, _TRUSTED))


@kernel
def _fit_visits(
    chances: Shortlist, limit: Array, owed: Array, gain: Array, price: Array, temperature: float
) -> Array:
    """Grows the tasks by their gains, within each visit's time. Returns each pool's demand."""
    starts, link, tasks, pool = chances.starts, chances.link, chances.tasks, chances.pool
    demand, cold = np.zeros(len(price)), 1 / temperature
    for visit in range(len(starts) - 1):
        best, total = 0.0, _TINY
        for k in range(starts[visit], starts[visit + 1]):
            best = max(best, gain[link[k]] - price[pool[k]])
        for k in range(starts[visit], starts[visit + 1]):
            tasks[k] *= owed[link[k]] * math.exp((gain[link[k]] - price[pool[k]] - best) * cold)
            total += tasks[k]
        scale = min(math.exp(best * cold), limit[visit % len(limit)] / total, 1 / _TINY)
        for k in range(starts[visit], starts[visit + 1]):
            tasks[k] = max(tasks[k] * scale, _FEWEST)
            demand[pool[k]] += tasks[k]
    return demand


@kernel
def _fit_queues(
    queue: Array, supply: Array, demand: Array, price: Array, temperature: float
) -> Array:
    """Sets the prices at which no queue runs short, and returns the factor on each pool's demand.

    Tasks can wait, so a queue's price never rises with time. Where it would, adjacent pools merge
    into a span with one price. A span's demand is the one at the highest old price in it.
    """
    size = len(price)
    first, old, asked, held = (
        np.empty(size + 1, np.int64),
        price.copy(),
        demand.copy(),
        supply.copy(),
    )
    spans = 0
    for p in range(size):
        start, at, wanted, there = p, price[p], demand[p], supply[p]
        while spans and queue[first[spans - 1]] == queue[p]:
            s = spans - 1
            earlier = asked[s] * (math.exp((old[s] - at) / temperature) if old[s] < at else 1.0)
            later = wanted * (math.exp((at - old[s]) / temperature) if at < old[s] else 1.0)
            if earlier * there > later * held[s]:
                break
            start, at, wanted, there = first[s], max(at, old[s]), earlier + later, there + held[s]
            spans = s
        first[spans], old[spans], asked[spans], held[spans] = start, at, wanted, there
        spans += 1
    first[spans] = size
    scale = np.empty(size)
    for s in range(spans):
        new = max(old[s] + temperature * math.log(asked[s] / held[s]), 0.0)
        known, factor = -1.0, 1.0
        for p in range(first[s], first[s + 1]):
            if price[p] != known:
                known = price[p]
                factor = min(math.exp((known - new) / temperature), held[s] / _FEWEST)
            scale[p], price[p] = factor, new
    return scale


@kernel
def _rescale(chances: Shortlist, scale: Array, links: int) -> Array:
    """Scales the tasks by pool, and returns their sum on each link."""
    flow = np.zeros(links)
    for k in range(len(chances.tasks)):
        chances.tasks[k] *= scale[chances.pool[k]]
        flow[chances.link[k]] += chances.tasks[k]
    return flow
