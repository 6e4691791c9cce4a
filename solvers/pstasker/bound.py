"""A Lagrangian bound that respects the minimum thresholds.

Each target, a task's cell, buys all of a visitor's samples or none, at a price of its own for each
visitor, and either reaches its minimum or buys nothing. Each participant sells to the tasks that
pay most. What the targets keep and the participants earn adds up to a bound, whatever the prices.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.common.arrays import group_starts, totals
from ...models.pstasker.instance import Coverage, Entries, PstaskerInstance
from ..core.jit import Array, inlined, lean_helper, lean_kernel
from ..core.method import Answer, Run
from .plans import tiny_instance, underloaded

ROUTE = "Lagrangian bound by cell"
# Eight times as many steps lower the bound by about 0.1%. Few entries need fewer.
_STEPS, _FEWEST_STEPS = 300, 100
# Steps × entries, which keeps the largest instances to seconds.
_MOST_WORK = 150_000_000
# Prices are shares of a sample's worth. They can cross their range at first, and settle at last.
_FIRST_STRIDE, _LAST_STRIDE = 0.5, 0.003
# Averages the directions of a few steps, since demand and supply jump between 0 and 1.
_MOMENTUM = 0.7
# Sums of samples, and of the bound's terms, depend on their order by less than this share.
_ROUNDING = 1e-12

# A search that takes more nodes has many small samples at like prices, where fractions lose little.
_MOST_NODES = 300


class Targets(NamedTuple):
    """Target t is sure of `base[t]` samples, and its entries are `starts[t]:starts[t + 1]`.

    An entry's `price` is a share of its samples' worth, and `bought` the share that is taken.
    `path`, `held` and `paid` are the search's stack.
    """

    starts: Array
    base: Array
    least: Array
    most: Array
    samples: Array
    price: Array
    bought: Array
    path: Array
    held: Array
    paid: Array


class _Market(NamedTuple):
    """`worth` is by target, `pair` and `drift` by entry, and `income` and `sold` by pair.

    Participant u's open pairs are `pairs[pair_starts[u]:pair_starts[u + 1]]`, by falling income.
    """

    worth: Array
    pair: Array
    drift: Array
    pair_starts: Array
    pairs: Array
    bandwidth: Array
    income: Array
    sold: Array


def solve_bound(instance: PstaskerInstance, run: Run) -> Answer:
    return Answer(bound=lagrangian_bound(instance, run), route=ROUTE)


def lagrangian_bound(instance: PstaskerInstance, run: Run, effort: float = 1.0) -> float:
    return bound_of(instance.coverage, instance.entries, run, effort)


def bound_of(c: Coverage, entries: Entries, run: Run, effort: float) -> float:
    """Subgradient steps with a stride that shrinks over the steps, or over the time there is."""
    clock = run.clock.within()
    market, targets = _open_market(c, entries)
    best, seconds, count = _step(market, targets, 0.0), clock.remaining, len(market.pair)
    _guess_prices(targets)
    steps, done = effort * min(_STEPS, _FEWEST_STEPS + count, _MOST_WORK / (count + 1)), 0
    while (
        progress := max(done / steps, clock.elapsed / (seconds + 1e-9))
    ) < 1 and not clock.expired:
        stride = _FIRST_STRIDE * math.pow(_LAST_STRIDE / _FIRST_STRIDE, progress)
        best, done = min(best, _step(market, targets, stride)), done + 1
    # Products with subnormal samples are rounded to a fixed step, and not to a share.
    return best * (1 + _ROUNDING) + float(market.worth.max(initial=0)) * math.ulp(0) * count


def _open_market(c: Coverage, e: Entries) -> tuple[_Market, Targets]:
    """Underloaded participants give their samples, and a target that they fill buys no others."""
    given = underloaded(c)
    task = e.place // max(c.worth.shape[1], 1)
    base = np.minimum(totals(e.target, e.samples * given[e.pair], len(task)), c.most[task])
    for_sale = ~given[e.pair] & (base < c.most[task])[e.target]
    starts, count = group_starts(e.target[for_sale], len(task)), int(for_sale.sum())
    depth, pairs = np.diff(starts).max(initial=0), np.flatnonzero(~given)
    market = _Market(
        worth=c.worth.ravel()[e.place],
        pair=e.pair[for_sale].astype(np.uint32),
        drift=np.zeros(count),
        pair_starts=group_starts(c.participant[pairs], len(c.bandwidth)),
        pairs=pairs[np.argsort(c.participant[pairs], kind="stable")],
        bandwidth=c.bandwidth,
        income=np.zeros(len(c.task)),
        sold=np.zeros(len(c.task)),
    )
    return market, Targets(
        starts=starts,
        base=base,
        least=c.least[task] * (1 - _ROUNDING),
        most=c.most[task],
        samples=e.samples[for_sale],
        price=np.zeros(count),
        bought=np.zeros(count),
        path=np.zeros(depth, np.uint64),
        held=np.zeros(depth),
        paid=np.zeros(depth),
    )


def _guess_prices(t: Targets) -> None:
    """Samples are cheap where many more are on offer than can count."""
    target = np.repeat(np.arange(len(t.base)), np.diff(t.starts))
    supply = t.base + totals(target, t.samples, len(t.base))
    t.price[:] = (t.most / np.maximum(supply, t.most))[target] ** 2


@lean_kernel
def _step(m: _Market, t: Targets, stride: float) -> float:
    """The bound at the current prices, which then move to where demand and supply differ."""
    for pair in range(len(m.income)):
        m.income[pair] = 0.0
    bound = 0.0
    for target in range(len(m.worth)):
        _post_prices(m, t, target)
        bound += m.worth[target] * buy(t, target)
    for u in range(len(m.bandwidth)):
        bound += _sell(m, u)
    for k in range(len(t.price)):
        m.drift[k] = _MOMENTUM * m.drift[k] + (1 - _MOMENTUM) * (t.bought[k] - m.sold[m.pair[k]])
        t.price[k] = max(t.price[k] + stride * m.drift[k], 0.0)
    return bound


@inlined
def _post_prices(m: _Market, t: Targets, target: int) -> None:
    """Adds the target's prices to the pairs' incomes, and sorts its entries by them."""
    first, end, one = np.uint64(t.starts[target]), np.uint64(t.starts[target + 1]), np.uint64(1)
    for k in range(first, end):
        m.income[m.pair[k]] += m.worth[target] * t.price[k] * t.samples[k]
        entry, place = (m.pair[k], m.drift[k], t.samples[k], t.price[k], t.bought[k]), k
        while place > first and t.price[place - one] > entry[3]:
            j = place - one
            m.pair[place], m.drift[place], t.samples[place] = m.pair[j], m.drift[j], t.samples[j]
            t.price[place], t.bought[place], place = t.price[j], t.bought[j], j
        m.pair[place], m.drift[place], t.samples[place], t.price[place], t.bought[place] = entry


@inlined
def _sell(m: _Market, u: int) -> float:
    """What the participant earns from the tasks that pay most."""
    first, end, earned = m.pair_starts[u], m.pair_starts[u + 1], 0.0
    for k in range(first + 1, end):
        pair, place = m.pairs[k], k
        while place > first and m.income[m.pairs[place - 1]] < m.income[pair]:
            m.pairs[place], place = m.pairs[place - 1], place - 1
        m.pairs[place] = pair
    for k in range(first, end):
        m.sold[m.pairs[k]] = k - first < m.bandwidth[u]
        earned += m.income[m.pairs[k]] * m.sold[m.pairs[k]]
    return earned


def warm_up() -> None:
    lagrangian_bound(tiny_instance(), Run())


@lean_helper
def _buy_fractions(t: Targets, target: int) -> float:
    """Buys the samples that pay, and others up to the minimum."""
    first, end = t.starts[target], t.starts[target + 1]
    held = kept = t.base[target]
    for k in range(first, end):
        wanted = (t.most[target] if t.price[k] < 1 else t.least[target]) - held
        taken = min(max(wanted, 0.0), t.samples[k])
        t.bought[k] = taken / t.samples[k]
        held, kept = held + taken, kept + taken * (1 - t.price[k])
    if kept <= 0:
        for k in range(first, end):
            t.bought[k] = 0.0
    return max(kept, 0.0)


@lean_helper
def buy(t: Targets, target: int) -> float:
    """The most that the target can keep, by branch and bound on entries sorted by price.

    If the search is too long, the answer is that with fractions, which is no smaller.
    """
    first, end = np.uint64(t.starts[target]), np.uint64(t.starts[target + 1])
    least, most, one = t.least[target], t.most[target], np.uint64(1)
    best = _keep_last_purchase(t, target)
    k, depth, held, paid = first, np.uint64(0), t.base[target], 0.0
    for _ in range(_MOST_NODES):
        if _most_kept(t, k, end, held, least, most) - paid > best:
            # The bound stays as it is while the cheapest samples are added, so it is not redone.
            while k < end and held < (most if t.price[k] < 1 else least):
                t.path[depth], t.held[depth], t.paid[depth] = k, held, paid
                held, paid = held + t.samples[k], paid + t.samples[k] * t.price[k]
                k, depth = k + one, depth + one
            if held >= least and min(held, most) - paid > best:
                best = min(held, most) - paid
                for entry in range(first, end):
                    t.bought[entry] = 0.0
                for level in range(depth):
                    t.bought[t.path[level]] = 1.0
        if depth == 0:
            return best
        depth -= one
        k, held, paid = t.path[depth] + one, t.held[depth], t.paid[depth]
    return _buy_fractions(t, target)


@inlined
def _keep_last_purchase(t: Targets, target: int) -> float:
    """The last purchase's gain at today's prices. It is dropped if it gains nothing."""
    first, end = np.uint64(t.starts[target]), np.uint64(t.starts[target + 1])
    held, paid = t.base[target], 0.0
    for k in range(first, end):
        t.bought[k] = np.floor(t.bought[k])
        taken = t.bought[k] * t.samples[k]
        held, paid = held + taken, paid + taken * t.price[k]
    kept = min(held, t.most[target]) - paid
    if held >= t.least[target] and kept > 0:
        return kept
    for k in range(first, end):
        t.bought[k] = 0.0
    return 0.0


@inlined
def _most_kept(
    t: Targets, first: Array, end: Array, held: float, least: float, most: float
) -> float:
    """The samples that count, less the cost of adding fractions of the entries from `first` on."""
    kept = held
    for k in range(first, end):
        wanted = (most if t.price[k] < 1 else least) - held
        if wanted <= t.samples[k]:
            return kept + max(wanted, 0.0) * (1 - t.price[k])
        held, kept = held + t.samples[k], kept + t.samples[k] * (1 - t.price[k])
    return kept if held >= least else -np.inf
