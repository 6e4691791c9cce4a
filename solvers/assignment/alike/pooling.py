"""Multiple knapsacks: one knapsack of the total size bounds them, and subset sums split it.

After Pisinger's Mulknap. A split that places every chosen job meets the bound.
"""

import math
from functools import partial

import numpy as np

from ...core.jit import until_stopped
from ...core.method import Run
from ..lagrangian.core import is_packing, nobody
from ..lagrangian.incumbent import Incumbent
from ..oca import assign_in_turn
from .bins import ROUNDING, Bins
from .subset_sums import fullest_subset, usable_capacity

# A split that exists is nearly always found in the first few tries.
_MOST_SPLITS = 60
# Every so many splits the pool is solved again in another order, which breaks its ties anew.
_SPLITS_OF_ONE_CHOICE = 6
# The share of its value within which the knapsack search is exact on real profits, and rounding.
_KNAPSACK_PRECISION = 1.1e-10
# How far the order "heavy jobs first" is shaken after the first try, as a factor's logarithm.
_SHAKE = 0.5


def solve_pooled(incumbent: Incumbent, bins: Bins, run: Run) -> None:
    """Raises the bound and offers splits, until they meet or the tries or the time run out."""
    rng, chosen = run.rng("pooling"), np.ones(len(bins.weight), dtype=bool)
    optional, room = is_packing(bins.core), _usable_capacities(bins, run)
    for attempt in range(min(_MOST_SPLITS, len(chosen))):
        if optional and attempt % _SPLITS_OF_ONE_CHOICE == 0:
            if (chosen := _fill_pool(bins, math.fsum(room), rng, run)) is None:
                return
            incumbent.raise_bound(_bound_of(bins.cost[chosen], incumbent.whole))
        # Where a job is worth its weight, any job that fills a bin is as good as a chosen one.
        offered = chosen | (attempt % 2 == 1 and _worth_their_weight(bins))
        holder = _split(bins, room, offered, rng, _SHAKE * (attempt > 1), run)
        if optional or (holder < nobody(bins.core)).all():
            incumbent.offer(bins.pairs_of(holder))
        if incumbent.closed or run.clock.expired or (not optional and incumbent.best is not None):
            return


def _usable_capacities(bins: Bins, run: Run) -> np.ndarray:
    room = bins.capacity.copy()
    for agent in range(len(room)):
        if not run.clock.expired:
            room[agent] = usable_capacity(bins.weight[bins.jobs_of(agent)], room[agent])
    return room


def _fill_pool(bins: Bins, size: float, rng: np.random.Generator, run: Run) -> np.ndarray | None:
    """Flags the jobs of an optimal knapsack of this size. None if the search did not finish."""
    jobs = len(bins.weight)
    order, capacity = rng.permutation(jobs), np.array([size * (1 + ROUNDING)])
    items = (np.array([0, jobs]), order, -bins.cost[order], bins.weight[order])
    holder, done = until_stopped(run.clock, partial(assign_in_turn, *items, capacity, jobs, True))
    return holder >= 0 if done else None


def _bound_of(costs: np.ndarray, whole: bool) -> float:
    """The costs are all below 0."""
    total = math.fsum(costs)
    return total if whole else total * (1 + _KNAPSACK_PRECISION)


def _worth_their_weight(bins: Bins) -> bool:
    return bool(np.allclose(bins.cost * bins.weight.sum(), bins.weight * bins.cost.sum(), atol=0))


def _split(
    bins: Bins,
    room: np.ndarray,
    offered: np.ndarray,
    rng: np.random.Generator,
    shake: float,
    run: Run,
) -> np.ndarray:
    """Each job's agent. Small bins go first, and light jobs are kept for the last gaps."""
    holder, waiting = np.full(len(offered), nobody(bins.core)), offered.copy()
    urgency = bins.weight * np.exp(rng.normal(0, shake, len(offered)))
    for agent in np.argsort(room * np.exp(rng.normal(0, shake, len(room))), kind="stable").tolist():
        if run.clock.expired:
            break
        jobs = bins.jobs_of(agent)
        jobs = jobs[waiting[jobs]]
        if math.fsum(bins.weight[jobs]) > room[agent]:
            jobs = jobs[np.argsort(-urgency[jobs], kind="stable")]
            jobs = jobs[fullest_subset(bins.weight[jobs], float(room[agent]))]
        holder[jobs], waiting[jobs] = agent, False
    return holder
