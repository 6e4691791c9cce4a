"""From an instance's pairs to independent cores, and from their solutions back."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...models.assignment import Pairs
from ...models.common.arrays import all_whole, members, totals
from ...models.core.evaluation import allowance
from .knapsack import lift_of, rescaled_weights
from .lagrangian.core import make_core, nobody
from .lagrangian.incumbent import Incumbent

# Parts with fewer pairs than this are solved together; alone, each would cost a millisecond.
_SMALL_PART = 40
# Decimal values of more units are left as they are, since no proof needs their last digits.
_MOST_UNITS = 10_000
# A pair is first left out if it costs this many times what all cheaper choices can add up to.
_HUGE = 10


@dataclass(frozen=True)
class Reduced:
    """The pairs worth considering, in the smallest whole units that the data allow.

    `position` is each pair's place in `pairs`. A cost times `worth` is a value of the instance.
    """

    pairs: Pairs
    position: np.ndarray
    cost: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    worth: float
    whole: bool

    @classmethod
    def of(cls, pairs: Pairs, position: np.ndarray | None = None) -> Self:
        weight, capacity = rescaled_weights(pairs.agent, pairs.weight, allowance(pairs.capacity))
        position = _useful(pairs) if position is None else position
        cost, cost_unit = _in_whole_units(-pairs.gain[position])
        if np.abs(cost).max(initial=0) > _MOST_UNITS and not all_whole(pairs.gain[position]):
            cost, cost_unit = -pairs.gain[position], None
        weight, weight_unit = _in_whole_units(weight[position])
        if weight_unit:
            capacity = np.floor(capacity / weight_unit * (1 + 1e-15))
        everything = totals(pairs.agent[position], weight, pairs.agents)
        capacity = np.append(np.minimum(capacity, 2 * everything), 0)
        lift = lift_of(cost)
        worth = (cost_unit or 1.0) / lift * (-1 if pairs.maximise else 1)
        return cls(pairs, position, cost * lift, weight, capacity, worth, cost_unit is not None)

    @property
    def strands_a_job(self) -> bool:
        placed = int(np.count_nonzero(np.bincount(self.pairs.job[self.position])))
        return self.pairs.assign_all and placed < self.pairs.jobs

    @cached_property
    def cancels(self) -> bool:
        return bool((self.cost < 0).any() and (self.cost > 0).any())

    def whole_piece(self) -> "Piece":
        return Piece(self, np.arange(len(self.position)))

    def parts(self) -> list[np.ndarray]:
        """The pairs of each group of agents that shares no job with another."""
        agents = self.pairs.agents
        agent, job = self.pairs.agent[self.position], self.pairs.job[self.position]
        nodes = agents + self.pairs.jobs
        links = sparse.coo_array(
            (np.ones(len(agent), np.int8), (agent, agents + job)), (nodes, nodes)
        )
        count, label = connected_components(links, directed=False)
        part = label[agent]
        part = np.where(np.bincount(part, minlength=count)[part] < _SMALL_PART, count, part)
        kept, part = np.unique(part, return_inverse=True)
        return members(part, len(kept))


def _useful(pairs: Pairs) -> np.ndarray:
    fits = pairs.weight <= allowance(pairs.capacity)[pairs.agent]
    return np.flatnonzero(fits & (pairs.assign_all | (pairs.gain > 0)))


def without_huge_costs(pairs: Pairs) -> list[np.ndarray]:
    """Ever larger sets of pairs, in each of which any solution beats all that use other pairs."""
    if not pairs.assign_all or not len(position := _useful(pairs)):
        return []
    cost, job, least = -pairs.gain[position], pairs.job[position], np.full(pairs.jobs, np.inf)
    np.minimum.at(least, job, cost)
    extra, usual = cost - least[job], np.abs(least[job]).max()
    if extra.max() <= _HUGE * pairs.jobs * usual:
        return []
    sizes = np.unique(extra)
    # Only a cost of 0 throughout gives no scale, and beside it no cost is huge.
    below = np.maximum(sizes[:-1], usual or sizes[1])
    return [position[extra <= size] for size in sizes[:-1][sizes[1:] > _HUGE * pairs.jobs * below]]


def _in_whole_units(values: np.ndarray) -> tuple[np.ndarray, float | None]:
    """The values as whole multiples of a unit, if they have up to six decimals."""
    for decimals in range(7):
        scale = 10.0**decimals
        if not _near_whole(values[:20] * scale) or not _near_whole(scaled := values * scale):
            continue
        if all_whole(whole := np.rint(scaled)):
            divisor = max(int(np.gcd.reduce(whole.astype(np.int64))), 1)
            return whole / divisor, divisor / scale
    return values, None


def _near_whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 4e-16 * np.abs(values)).all())


class Piece:
    """Some of the reduced pairs as a core, with its incumbent."""

    def __init__(self, reduced: Reduced, own: np.ndarray) -> None:
        pairs = reduced.pairs
        self.position, self.worth = reduced.position[own], reduced.worth
        agent, job = pairs.agent[self.position], pairs.job[self.position]
        idle = np.empty(0, np.int64) if pairs.assign_all else np.flatnonzero(np.bincount(job))
        self.core, _ = make_core(
            np.append(agent, np.full(len(idle), pairs.agents)),
            np.append(job, idle),
            np.append(reduced.cost[own], np.zeros(len(idle))),
            np.append(reduced.weight[own], np.zeros(len(idle))),
            reduced.capacity,
        )
        self.incumbent = Incumbent(self.core, reduced.whole, reduced.cancels)
        self.offer(np.empty(0, np.int64))

    def offer(self, chosen: np.ndarray) -> None:
        """Offers a solution of the instance. Jobs that it leaves go to nobody, if they may."""
        core = self.core
        own = np.flatnonzero(np.isin(self.position, chosen))
        idle = np.arange(core.first[nobody(core)], len(core.cost))
        solution = np.append(own, idle[~np.isin(core.job[idle], core.job[own])])
        if len(solution) == core.jobs:
            self.incumbent.offer(solution)

    def chosen(self) -> np.ndarray | None:
        """The best solution, as positions among the instance's pairs."""
        best = self.incumbent.best
        return None if best is None else self.position[best[best < len(self.position)]]


def joint_solution(pieces: list[Piece]) -> np.ndarray | None:
    solutions = [chosen for piece in pieces if (chosen := piece.chosen()) is not None]
    complete = len(solutions) == len(pieces)
    return np.concatenate([np.empty(0, np.int64), *solutions]) if complete else None


def joint_objective(pieces: list[Piece]) -> float:
    return math.fsum(piece.worth * piece.incumbent.cost for piece in pieces)


def joint_bound(pieces: list[Piece]) -> float:
    return math.fsum(piece.worth * piece.incumbent.proved_bound for piece in pieces)


def is_infeasible(pieces: list[Piece]) -> bool:
    return any(piece.incumbent.closed and piece.incumbent.best is None for piece in pieces)
