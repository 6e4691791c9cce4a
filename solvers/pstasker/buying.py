"""What one target keeps when it buys samples at given prices: a knapsack with a minimum."""

from typing import NamedTuple

import numpy as np

from ..core.jit import Array, inlined, lean_helper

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
