"""OCA with Sahni's knapsack: the greedy by density, started from every small set of jobs.

With sets of up to k jobs, a knapsack is solved within 1 + 1/k.
"""

from itertools import combinations, islice

import numpy as np

from ...models.assignment.instance import Pairs
from ...models.core.evaluation import allowance
from ..core.clock import Clock
from .rescaling import lift_of, rescaled_weights

_CELLS_AT_ONCE = 1_000_000


def oca_by_enumeration(pairs: Pairs, size: int, clock: Clock) -> np.ndarray:
    """The positions of the pairs that OCA takes."""
    holder, held_value = np.full(pairs.jobs, -1), np.zeros(pairs.jobs)
    weight, capacities = rescaled_weights(pairs.agent, pairs.weight, allowance(pairs.capacity))
    gain = pairs.gain * lift_of(pairs.gain)
    for agent, capacity in enumerate(capacities):
        own = np.arange(pairs.starts[agent], pairs.starts[agent + 1])
        transient = gain[own] - held_value[pairs.job[own]]  # Eq. 9
        useful = (transient > 0) & (weight[own] <= capacity)
        own, transient = own[useful], transient[useful]
        taken = own[_knapsack(transient, weight[own], capacity, size, clock)]
        holder[pairs.job[taken]], held_value[pairs.job[taken]] = taken, gain[taken]
    return holder[holder >= 0]


def _knapsack(
    profit: np.ndarray, weight: np.ndarray, capacity: float, size: int, clock: Clock
) -> np.ndarray:
    """Which items are taken. Each row of `taken` is the greedy from one starting set."""
    items = len(profit)
    by_density, best = np.argsort(weight / profit, kind="stable"), np.zeros(items, dtype=bool)
    for count in range(size + 1):
        sets = combinations(range(items), count)
        while starts := list(islice(sets, _CELLS_AT_ONCE // (items + 1) + 1)):
            clock.check()
            taken = np.zeros((len(starts), items), dtype=bool)
            np.put_along_axis(taken, np.array(starts, dtype=np.int64), True, axis=1)
            load = taken @ weight
            fit = load <= capacity
            for item in by_density:
                added = ~taken[:, item] & (load + weight[item] <= capacity)
                taken[:, item] |= added
                load += added * weight[item]
            value = np.where(fit, taken @ profit, 0)
            if value.max() > best @ profit:
                best = taken[value.argmax()]
    return best
