"""A Lagrangian bound that respects the minimum thresholds.

Each target, a task's cell, buys samples from its visitors at a price of its own for each, and
either reaches its minimum or buys nothing. Each participant sells to the tasks that pay most. What
the targets keep and the participants earn adds up to a bound, whatever the prices. With one price
for all of a target's visitors, this is the dual of the concave relaxation.
"""

from typing import NamedTuple

import numpy as np

from ...models.common.arrays import group_starts
from ...models.pstasker.instance import PstaskerInstance
from ..running.jit import Array, lean_helper, lean_kernel
from ..running.method import Answer, Run
from .plans import tiny_instance

ROUTE = "Lagrangian bound by cell"
_STEPS, _MOST_WORK = 1200, 600_000_000
_FIRST_STRIDE, _LAST_STRIDE, _MOMENTUM = 0.5, 0.003, 0.7


class _Market(NamedTuple):
    """Entries by target, kept in order of `price`, which is a share of the sample's worth."""

    starts: Array
    worth: Array
    least: Array
    most: Array
    pair: Array
    samples: Array
    price: Array
    drift: Array
    bought: Array
    pair_starts: Array
    pairs: Array
    bandwidth: Array
    income: Array
    sold: Array


def solve_bound(instance: PstaskerInstance, run: Run) -> Answer:
    return Answer(bound=lagrangian_bound(instance, run), route=ROUTE)


def lagrangian_bound(instance: PstaskerInstance, run: Run) -> float:
    """Subgradient steps with a stride that shrinks over the steps, or over the time there is."""
    c, entries, clock = instance.coverage, instance.entries, run.clock.within()
    task, count = entries.place // max(c.worth.shape[1], 1), len(entries.pair)
    market = _Market(
        starts=group_starts(entries.target, len(task)),
        worth=c.worth.ravel()[entries.place],
        least=c.least[task] * (1 - 1e-12),
        most=c.most[task],
        pair=entries.pair.astype(np.uint32),
        samples=entries.samples.copy(),
        price=np.zeros(count),
        drift=np.zeros(count),
        bought=np.zeros(count),
        pair_starts=group_starts(c.participant, len(c.bandwidth)),
        pairs=np.argsort(c.participant, kind="stable"),
        bandwidth=c.bandwidth,
        income=np.zeros(len(c.task)),
        sold=np.zeros(len(c.task)),
    )
    best, seconds = _step(market, 0.0), 0.95 * clock.remaining
    supply = np.bincount(entries.target, entries.samples, len(task))
    market.price[:] = np.minimum(1.0, market.most / supply)[entries.target] ** 2
    steps, done = min(_STEPS, 100 + count, _MOST_WORK / (count + 1)), 0
    while (
        progress := max(done / steps, clock.elapsed / (seconds + 1e-9))
    ) < 1 and not clock.expired:
        stride = _FIRST_STRIDE * (_LAST_STRIDE / _FIRST_STRIDE) ** progress
        best, done = min(best, _step(market, stride)), done + 1
    return best * (1 + 1e-12)


@lean_kernel
def _step(m: _Market, stride: float) -> float:
    """The bound at the current prices, which then move to where demand and supply differ."""
    for pair in range(len(m.income)):
        m.income[pair] = 0.0
    bound = 0.0
    for target in range(len(m.worth)):
        bound += _buy(m, target)
    for u in range(len(m.bandwidth)):
        first, end = m.pair_starts[u], m.pair_starts[u + 1]
        for k in range(first + 1, end):
            pair, place = m.pairs[k], k
            while place > first and m.income[m.pairs[place - 1]] < m.income[pair]:
                m.pairs[place], place = m.pairs[place - 1], place - 1
            m.pairs[place] = pair
        for k in range(first, end):
            m.sold[m.pairs[k]] = k - first < m.bandwidth[u]
            bound += m.income[m.pairs[k]] * m.sold[m.pairs[k]]
    for k in range(len(m.price)):
        m.drift[k] = _MOMENTUM * m.drift[k] + (1 - _MOMENTUM) * (m.bought[k] - m.sold[m.pair[k]])
        m.price[k] = max(m.price[k] + stride * m.drift[k], 0.0)
    return bound


@lean_helper
def _buy(m: _Market, target: int) -> float:
    """What the target keeps: it buys the samples that pay, and others up to its minimum."""
    first, end, worth = m.starts[target], m.starts[target + 1], m.worth[target]
    for k in range(first, end):
        pair, samples, price, drift, place = m.pair[k], m.samples[k], m.price[k], m.drift[k], k
        m.income[pair] += worth * price * samples
        while place > first and m.price[place - 1] > price:
            m.pair[place], m.samples[place] = m.pair[place - 1], m.samples[place - 1]
            m.price[place], m.drift[place] = m.price[place - 1], m.drift[place - 1]
            place -= 1
        m.pair[place], m.samples[place], m.price[place], m.drift[place] = (
            pair,
            samples,
            price,
            drift,
        )
    held, kept = 0.0, 0.0
    for k in range(first, end):
        wanted = (m.most[target] if m.price[k] < 1 else m.least[target]) - held
        taken = min(max(wanted, 0.0), m.samples[k])
        m.bought[k], held, kept = (
            taken / m.samples[k],
            held + taken,
            kept + taken * (1 - m.price[k]),
        )
    if kept <= 0:
        for k in range(first, end):
            m.bought[k] = 0.0
    return worth * max(kept, 0.0)


def warm_up() -> None:
    lagrangian_bound(tiny_instance(), Run())
