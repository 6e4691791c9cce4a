"""A plan and a bound for a run that is too long to prove, from prices on its limits.

The LP in hindsight is solved by proximal steps in entropy, as Sinkhorn's method does a transport.
A step multiplies each chance's tasks by exp(gain after all prices / temperature). It then moves
each kind of price in turn, so that the limits of that kind hold. At a fixed point both the tasks
and the prices are optimal. A step takes time in proportion to the shortlist.

Its fractional plan is then rounded to whole tasks that keep every limit.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import merge_rows, totals
from ...models.core.validation import Columns
from ...models.once.instance import OnceInstance
from ...models.once.tangents import highest_mean_values
from ..core.clock import Clock, OutOfTime
from ..core.jit import Array, helper, kernel
from ..core.method import Run
from ..core.verdict import Best
from .network import FlowNetwork, Prices, Shortlist, by_batch, empty_shortlist, network_of, revised
from .sizes import tiny_instance

# The temperature, as a share of what a task earns. At 0.1 the prices are slow to settle, and at
# 0.02 they are slow to arrive.
_TEMPERATURE = 0.05
# A chance is listed within so many temperatures of the best: about what a round moves a price.
_MARGIN = 0.4
# Enough steps a round, and rounds a plan, that shortlists and plans take little of the time.
_STEPS, _ROUNDS_A_PLAN = 25, 4
# From so many rounds on, this gap is enough. The last ends the search where rounding to whole
# tasks leaves a gap that no prices close.
_ENOUGH = ((0, 1e-4), (32, 5e-4), (80, 1.0))

# No chance falls below so many tasks, so that it can soon come back when the prices turn.
_FEWEST = 1e-7
# Newton's step on a price is trusted until it scales the tasks by e to this power.
_TRUSTED = 2.0
# A tangent may always move this far in the log, or one that is far out would take too many steps.
_LEAST_STRIDE = 0.02
# Keeps logarithms and quotients finite where nothing flows.
_TINY = 1e-300

# Money that is left goes to the tasks that earn these shares of its price, the best first.
_RETURNS = (1.05, 1.0, 0.99, 0.97, 0.9, 0.7, 0.0)
# A task is done once the fractional plan is ahead by this much, so that errors cancel on average.
_DUE = 0.5


def improve_by_prices(instance: OnceInstance, run: Run, best: Best) -> None:
    """Gives `best` plans and bounds until they are close, or the rounds or the time run out."""
    net = network_of(instance)
    if not len(net.link):
        best.limit(0.0)
        return
    prices = _first_prices(instance, net)
    best.limit(prices.bound(net))
    with suppress(OutOfTime):
        for number, chances in enumerate(_rounds(net, prices, run.clock), start=1):
            best.limit(prices.bound(net))
            if number % _ROUNDS_A_PLAN == 0:
                run.clock.check()
                best.offer(schedule(instance, net, chances, prices))
            run.report(best.objective, best.bound)
            enough = max(gap for rounds, gap in _ENOUGH if number >= rounds)
            if best.proved or best.objective >= (1 - enough) * best.bound:
                break


def _first_prices(instance: OnceInstance, net: FlowNetwork) -> Prices:
    """All is free, and each tangent is at its flattest."""
    beta = instance.parameters["beta"]
    level = np.log1p(beta * highest_mean_values(instance))
    fair = instance.parameters["utility"] == "fairness"
    return Prices(
        np.zeros(len(net.budget)), np.zeros(len(net.arrived)), level, beta if fair else None
    )


def _rounds(net: FlowNetwork, prices: Prices, clock: Clock) -> Iterator[Shortlist]:
    """Improves `prices` in place, and yields the fractional plan after each round."""
    chances, flow, margin = empty_shortlist(net), np.ones(len(net.cost)), math.inf
    while True:
        clock.check()
        earnings = prices.earnings(net)
        temperature = _TEMPERATURE * float(
            np.average(earnings, weights=flow if flow.any() else None)
        )
        chances = revised(net, chances, prices.gains(net), prices.task, margin * temperature)
        scaling = Scaling(net, chances, prices, temperature)
        for _ in range(_STEPS):
            clock.check()
            scaling.step()
        prices.task = by_batch(net, chances, scaling.pool_price)
        # The first round lists every chance, since prices of 0 say little about which are good.
        flow, margin = scaling.flow, _MARGIN
        yield chances


def warm_up() -> None:
    net = network_of(instance := tiny_instance())
    prices = _first_prices(instance, net)
    schedule(instance, net, next(_rounds(net, prices, Clock())), prices)
    prices.bound(net)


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
