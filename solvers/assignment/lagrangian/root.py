"""The Lagrangian bound of a whole core."""

from dataclasses import dataclass

import numpy as np

from . import tuning
from .core import best_of_each, cheapest
from .incumbent import Incumbent
from .multipliers import first_prices
from .subproblem import NONE, Subproblem


@dataclass(frozen=True)
class Root:
    """The relaxation at good prices. No solution with a pair costs less than `bound + penalty`."""

    part: Subproblem
    bound: float
    penalty: np.ndarray

    def affordable(self, target: float) -> np.ndarray:
        """The pairs that a solution costing at most `target` can hold."""
        return np.flatnonzero(self.bound + self.penalty <= target)


def solve_root(incumbent: Incumbent, stop: np.ndarray) -> Root | None:
    """Raises the incumbent's bound. Returns None if propagation shows that there is no solution."""
    core = incumbent.core
    part = Subproblem(core, np.arange(len(core.cost)), NONE, *first_prices(core), stop)
    if not part.propagate():
        incumbent.raise_bound(np.inf)
        return None
    steps = _steps(core.jobs)
    dense = len(core.cost) > tuning.DENSE_PAIRS * core.jobs
    if not (dense and _climb_on_few_pairs(incumbent, part, steps)):
        part.climb(incumbent.target, _precision(part), steps, incumbent.raise_bound)
    incumbent.raise_bound(bound := part.bound())
    if part.found is not None:
        incumbent.offer(part.found)
    penalty = np.full(len(core.cost), np.inf)
    pairs, found = part.penalties(tuning.ROOT_PENALTY_CAP * part.unit)
    penalty[pairs], penalty[part.node.holder[part.node.holder >= 0]] = found, 0
    incumbent.raise_bound(bound + cheapest(core, penalty).max())
    return Root(part, bound, penalty)


def _steps(jobs: int) -> int:
    if jobs >= tuning.MANY_JOBS:
        return tuning.STEPS_FOR_MANY_JOBS
    return int(np.clip(tuning.STEPS_A_ROOT_OF_JOBS * np.sqrt(jobs), *tuning.ROOT_STEPS))


def _precision(part: Subproblem) -> float:
    return tuning.PRECISION * max(1, len(part.core.capacity) / tuning.PRECISE_AGENTS)


def _climb_on_few_pairs(incumbent: Incumbent, part: Subproblem, steps: int) -> bool:
    """Improves the part's prices. Returns whether the pairs that were left out did not matter."""
    few, rounds = min(steps // 2, tuning.OPENING_STEPS), tuning.OPENING_ASCENTS
    bound = part.climb(incumbent.target, _precision(part), few, incumbent.raise_bound, rounds)
    for _ in range(tuning.WORKING_ROUNDS):
        if part.found is not None or part.dual.stop[0]:
            return True
        pairs, penalty = part.penalties(part.unit)
        working = part.narrowed(
            pairs[best_of_each(part.core.job[pairs], penalty, tuning.WORKING_PAIRS)]
        )
        if not working.propagate():
            break
        hoped, before = working.climb(incumbent.target, _precision(part), steps), part.prices()
        part.dual.price[:] = working.prices()
        if (reached := part.bound()) < bound:
            part.dual.price[:] = before
            break
        incumbent.raise_bound(bound := reached)
        if reached > hoped - _precision(part) * part.unit:
            return True
    return False
