"""Quick passes over listed bundles, which prepare and round the LP."""

import numpy as np

from ...core.jit import Array, lean_kernel
from .listing import Bundles

# For each stride, after which the likely bundles are chosen afresh.
_BALANCING_STEPS = 30
# Momentum damps the zigzag, and capping the excess demand keeps one class from leaping.
_MOMENTUM, _MOST_EXCESS = 0.6, 3


def least_of_each(agent: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The positions of each agent's `count` least values; `agent` is sorted."""
    chosen = np.empty(len(agent), dtype=np.int64)
    return np.sort(chosen[: _select(agent, values, count, chosen)])


@lean_kernel
def _select(agent: Array, values: Array, count: int, chosen: Array) -> int:
    first, end = 0, 0
    for k in range(len(agent)):
        if k and agent[k] != agent[k - 1]:
            first = end
        if end - first < count:
            end += 1
        elif values[k] >= values[chosen[end - 1]]:
            continue
        place = end - 1
        while place > first and values[chosen[place - 1]] > values[k]:
            chosen[place], place = chosen[place - 1], place - 1
        chosen[place] = k
    return end


def balance_prices(
    bundles: Bundles, likely: np.ndarray, supply: np.ndarray, duals: np.ndarray, stride: float
) -> np.ndarray:
    """Subgradient steps on the classes' duals, with each agent taking its best likely bundle."""
    uses, agent, cost = bundles.uses[:, likely], bundles.agent[likely], bundles.cost[likely]
    is_class = np.arange(len(supply)) > bundles.agent[-1]
    duals, direction = np.minimum(duals, 0) * is_class, np.zeros(len(supply))
    for _ in range(_BALANCING_STEPS):
        reduced = cost - duals @ uses
        best = least_of_each(agent, reduced, 1)
        demand = uses[:, best[reduced[best] < 0]].sum(axis=1)
        unused = np.clip((supply - demand) / supply, -_MOST_EXCESS, 1)
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * unused * is_class
        duals = np.minimum(duals + stride * direction, 0)
    return duals


@lean_kernel
def take_in_order(order: Array, starts: Array, rows: Array, amounts: Array, left: Array) -> int:
    """Takes each bundle that what is `left` still allows. They end up at the front of `order`."""
    taken = 0
    for bundle in order:
        fits = True
        for entry in range(starts[bundle], starts[bundle + 1]):
            fits = fits and amounts[entry] <= left[rows[entry]]
        if fits:
            for entry in range(starts[bundle], starts[bundle + 1]):
                left[rows[entry]] -= amounts[entry]
            order[taken], taken = bundle, taken + 1
    return taken
