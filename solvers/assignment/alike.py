"""Bounds and routes for agents that see the jobs alike, where a tree drowns in symmetry.

Bin-packing bounds prove that the jobs cannot all be placed. Each looks at the jobs from some weight
up, since light jobs only hide a shortage of room.

Multiple knapsacks follow Pisinger's Mulknap: one knapsack of the total size bounds them, and subset
sums split it. A split that places every chosen job meets the bound.

Identical agents are merged: a MILP counts how many of them take each bundle.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ...models.common.arrays import expand_ranges
from ..core.jit import until_stopped
from ..core.method import Run
from ..milp.confirmation import prove
from ..milp.program import Program
from .bundles.listing import Bundles, Classes, find_classes, list_bundles
from .lagrangian.core import Core, is_packing, nobody, restrict
from .lagrangian.incumbent import Incumbent
from .oca import assign_in_turn

# Sums of real weights are rounded, so a bound gives every capacity this share more.
ROUNDING = 1e-11

# The bits that one table may have, items times capacity: 32 MB, and some hundredths of a second.
_MOST_BITS = 2**28
# The same for weights that have to be rounded, where finer steps seldom make a fill exact.
_GRID_BITS = 2**23
# A table is no use where it has this many times more bits than there are subsets to set them.
_SPARSEST = 256

# Jobs times distinct capacities, beyond which only some of the weights serve as thresholds.
_MOST_COUNTS = 200_000
# Bits to look through for the subset-sum bound: a few hundredths of a second.
_MOST_BITS_READ = 2**29

# A split that exists is nearly always found in the first few tries.
_MOST_SPLITS = 60
# Every so many splits the pool is solved again in another order, which breaks its ties anew.
_SPLITS_OF_ONE_CHOICE = 6
# The share of its value within which the knapsack search is exact on real profits, and rounding.
_KNAPSACK_PRECISION = 1.1e-10
# How far the order "heavy jobs first" is shaken after the first try, as a factor's logarithm.
_SHAKE = 0.5

# With more columns, the back ends spend their turn on presolve.
_MOST_PATTERNS = 20_000


@dataclass(frozen=True)
class Bins:
    """Each job at its least weight and cost, which is a relaxation of any core.

    `same_weights` and `same_costs` say whether every pair of a job has that weight or cost.
    """

    core: Core
    weight: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    same_weights: bool
    same_costs: bool

    @classmethod
    def of(cls, core: Core) -> Self:
        real = slice(core.first[nobody(core)])
        job, weight, cost = core.job[real], np.full(core.jobs, np.inf), np.full(core.jobs, np.inf)
        np.minimum.at(weight, job, core.weight[real])
        np.minimum.at(cost, job, core.cost[real])
        same_weights = bool((weight[job] == core.weight[real]).all())
        same_costs = bool((cost[job] == core.cost[real]).all())
        return cls(core, weight, cost, core.capacity[:-1], same_weights, same_costs)

    def jobs_of(self, agent: int) -> np.ndarray:
        return self.core.job[self.core.first[agent] : self.core.first[agent + 1]]

    def pairs_of(self, holder: np.ndarray) -> np.ndarray:
        """The core's pairs, from each job's agent."""
        return np.flatnonzero(holder[self.core.job] == self.core.agent)


def is_tractable(weight: np.ndarray, capacity: float) -> bool:
    most = min(_MOST_BITS // (len(weight) + 1), _SPARSEST << len(weight))
    return capacity <= most and bool((weight == np.floor(weight)).all())


def with_item(sums: int, weight: int, capacity: int) -> int:
    return sums if weight > capacity else up_to(sums | sums << weight, capacity)


def up_to(sums: int, capacity: int) -> int:
    return sums & ((2 << capacity) - 1)


def usable_capacity(weight: np.ndarray, capacity: float) -> float:
    """The heaviest load that fits, or the capacity itself if that is too costly to find."""
    if not is_tractable(weight, capacity):
        return capacity
    return float(_table(weight, math.floor(capacity))[-1].bit_length() - 1)


def fullest_subset(weight: np.ndarray, capacity: float) -> np.ndarray:
    """The positions of a heavy subset that fits, drawn from as early in `weight` as can be.

    It is the heaviest if `is_tractable`. Otherwise the weights are rounded up to a grid.
    """
    if not is_tractable(weight, capacity):
        # Dividing by a power of two is exact, so what fits on the grid fits in truth.
        step = 2.0 ** math.ceil(math.log2(max(capacity, 1e-200) * (len(weight) + 1) / _GRID_BITS))
        weight, capacity = np.ceil(np.minimum(weight, 2 * capacity + step) / step), capacity / step
    table = _table(weight, math.floor(capacity))
    load, taken = table[-1].bit_length() - 1, np.flatnonzero(weight == 0).tolist()
    for item in reversed(range(len(table) - 1)):
        if not table[item] >> load & 1:
            taken.append(item)
            load -= int(weight[item])
    return np.array(taken, dtype=np.int64)


def _table(weight: np.ndarray, capacity: int) -> list[int]:
    """The sums of the first 0, 1, 2... items, until one of them meets the capacity."""
    table = [1]
    for item in weight.tolist():
        if table[-1].bit_length() > capacity:
            break
        table.append(with_item(table[-1], int(item), capacity))
    return table


def cannot_hold_all(bins: Bins) -> bool:
    weight = np.sort(bins.weight)
    capacity, copies = np.unique(bins.capacity, return_counts=True)
    roomy = capacity * (1 + ROUNDING)
    stride = 1 + len(weight) * len(capacity) // _MOST_COUNTS
    return (
        _too_many(weight, roomy, copies, stride)
        or _too_bulky(weight, roomy, copies, stride)
        or (bins.same_weights and _too_wasteful(weight, capacity, copies))
    )


def _too_many(weight: np.ndarray, capacity: np.ndarray, copies: np.ndarray, stride: int) -> bool:
    """Of the jobs from a threshold up, a bin holds no more than it would of the lightest."""
    before, first = np.append(0, np.cumsum(weight)), np.arange(0, len(weight), stride)[:, None]
    reach = (before[first] + capacity) * (1 + ROUNDING)
    held = np.searchsorted(before, reach, side="right") - 1 - first
    return bool((held @ copies < len(weight) - first[:, 0]).any())


def _too_bulky(weight: np.ndarray, capacity: np.ndarray, copies: np.ndarray, stride: int) -> bool:
    """Martello and Toth's L2: a job that leaves no room for another counts as the largest bin."""
    largest, onwards = capacity[-1], np.append(np.cumsum(weight[::-1])[::-1], 0)
    least = np.append(0, weight[weight <= largest / 2][::stride])
    first = np.searchsorted(weight, least)
    lonely = np.searchsorted(weight, largest - least, side="right")
    needed = onwards[first] - onwards[lonely] + largest * (len(weight) - lonely)
    takes_one = capacity >= np.append(weight, np.inf)[lonely, None]
    offered = np.where(takes_one, largest, capacity) @ copies
    return bool((needed > offered + ROUNDING * onwards[0]).any())


def _too_wasteful(weight: np.ndarray, capacity: np.ndarray, copies: np.ndarray) -> bool:
    """The jobs from a threshold up fill a bin no further than their subset sums reach."""
    if not is_tractable(weight, capacity[-1]) or len(weight) * capacity.sum() > _MOST_BITS_READ:
        return False
    sizes = list(zip(capacity.astype(np.int64).tolist(), copies.tolist(), strict=True))
    sums, needed, usable = 1, 0, 0
    for item in map(int, weight[::-1].tolist()):
        sums, needed = with_item(sums, item, sizes[-1][0]), needed + item
        if needed > usable:
            usable = sum(count * (up_to(sums, size).bit_length() - 1) for size, count in sizes)
        if needed > usable:
            return True
    return False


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


class Patterns:
    """`teams` lists the agents of each kind, and the bundles' agents are those kinds."""

    def __init__(self, teams: list[list[int]], classes: Classes, bundles: Bundles) -> None:
        self._teams, self._classes, self._bundles = teams, classes, bundles

    def solve(self, incumbent: Incumbent, run: Run) -> float:
        """Offers the MILP's solution, and takes and returns its bound."""
        program = self._program(is_packing(incumbent.core))
        # Presolve compares these many similar columns for longer than the search takes.
        run = replace(run, presolve=False)
        outcome = prove(program, run, to_the_unit=incumbent.whole, known=incumbent.bound)
        if outcome.x is not None:
            incumbent.offer(self._hand_out(incumbent.core, np.rint(outcome.x).astype(np.int64)))
        incumbent.raise_bound(bound := math.inf if outcome.infeasible else outcome.bound)
        return bound

    def _program(self, optional: bool) -> Program:
        bundles, members = self._bundles, np.array([len(team) for team in self._teams], float)
        upper = np.append(members, self._classes.size)
        lower = np.where((np.arange(len(upper)) < len(members)) | optional, -np.inf, upper)
        most = members[bundles.agent]
        return Program(bundles.cost, bundles.uses.tocsr(), lower, upper, 0 * most, most, most > 0)

    def _hand_out(self, core: Core, counts: np.ndarray) -> np.ndarray:
        """A solution's pairs, where `counts` agents take each bundle."""
        uses, kinds = self._bundles.uses, len(self._teams)
        taken, free = np.repeat(np.arange(len(counts)), counts), [iter(t) for t in self._teams]
        agent = np.array([next(free[kind]) for kind in self._bundles.agent[taken]], dtype=np.int64)
        owner, entries = expand_ranges(uses.indptr[taken], np.diff(uses.indptr)[taken])
        rows = uses.indices[entries]
        copies = np.where(rows >= kinds, uses.data[entries], 0).astype(np.int64)
        return self._classes.spread(
            core, np.repeat(agent[owner], copies), np.repeat(rows - kinds, copies)
        )


def find_patterns(core: Core) -> Patterns | None:
    """None unless merging at least halves the agents, and their bundles can be listed."""
    teams = _teams(core)
    if 2 * len(teams) > nobody(core):
        return None
    leaders = [team[0] for team in teams] + [nobody(core)]
    # The leaders have every job among them, so the jobs keep their numbers.
    merged, _ = restrict(core, np.flatnonzero(np.isin(core.agent, leaders)), core.capacity)
    classes, bins = find_classes(merged), Bins.of(core)
    if is_packing(core) or not bins.same_weights:
        bundles = list_bundles(merged, classes, _MOST_PATTERNS)
    else:
        bundles = _nearly_full_bundles(merged, classes, bins)
    return Patterns(teams, classes, bundles) if bundles and len(bundles.cost) else None


def _nearly_full_bundles(merged: Core, classes: Classes, bins: Bins) -> Bundles | None:
    """If every job must be placed, no agent can leave more room than all have to spare."""
    total = math.fsum(bins.capacity)
    least = merged.capacity[:-1] - (total * (1 + ROUNDING) - math.fsum(bins.weight))
    free = merged._replace(cost=np.zeros_like(merged.cost))
    if (bundles := list_bundles(free, classes, _MOST_PATTERNS, bins.weight, least)) is None:
        return None
    kinds, pairs = nobody(merged), classes.pairs
    cost = np.zeros((kinds, len(classes.size)))
    cost[merged.agent[pairs], classes.of[merged.job[pairs]]] = merged.cost[pairs]
    held = bundles.uses[kinds:].tocoo()
    terms = held.data * cost[bundles.agent[held.col], held.row]
    return Bundles(bundles.agent, np.bincount(held.col, terms, len(bundles.agent)), bundles.uses)


def _teams(core: Core) -> list[list[int]]:
    """The agents with the same capacity and the same pairs, in order of their first members."""
    teams: dict[tuple[float | bytes, ...], list[int]] = {}
    for agent in range(nobody(core)):
        own = slice(core.first[agent], core.first[agent + 1])
        pairs = (column[own].tobytes() for column in (core.job, core.cost, core.weight))
        teams.setdefault((core.capacity[agent], *pairs), []).append(agent)
    return list(teams.values())
