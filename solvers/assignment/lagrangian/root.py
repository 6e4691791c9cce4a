"""The Lagrangian bound of a whole core."""

from dataclasses import dataclass

import numpy as np

from .core import best_of_each, cheapest
from .part import NONE, Part
from .standing import Standing
from .tolls import first_prices

# Most pairs of a dense instance never matter, so the ascent works on each job's best few.
_WORKING_PAIRS = 5
_WORKING_ROUNDS = 4


@dataclass(frozen=True)
class Root:
    """The relaxation at good prices. No solution with a pair costs less than `bound + penalty`."""

    part: Part
    bound: float
    penalty: np.ndarray

    def affordable(self, target: float) -> np.ndarray:
        """The pairs that a solution costing at most `target` can hold."""
        return np.flatnonzero(self.bound + self.penalty <= target)


def solve_root(standing: Standing, stop: np.ndarray) -> Root | None:
    """Raises the standing's bound. Returns None if propagation shows that there is no solution."""
    core = standing.core
    part = Part(core, np.arange(len(core.cost)), NONE, *first_prices(core), stop)
    if not part.propagate():
        standing.raise_bound(np.inf)
        return None
    steps = int(np.clip(3 * np.sqrt(core.jobs), 20, 120 if core.jobs < 5000 else 40))
    dense = len(core.cost) > 2 * _WORKING_PAIRS * core.jobs
    if not (dense and _climb_on_few_pairs(standing, part, steps)):
        part.climb(standing.target, _precision(part), steps, standing.raise_bound)
    standing.raise_bound(bound := part.bound())
    if part.found is not None:
        standing.offer(part.found)
    penalty = np.full(len(core.cost), np.inf)
    pairs, found = part.penalties(4 * part.unit)
    penalty[pairs], penalty[part.node.holder[part.node.holder >= 0]] = found, 0
    standing.raise_bound(bound + cheapest(core, penalty).max())
    return Root(part, bound, penalty)


def _precision(part: Part) -> float:
    """In units. With many agents the duality gap grows too, and the last digits are wasted."""
    return 0.02 * max(1, len(part.core.capacity) / 100)


def _climb_on_few_pairs(standing: Standing, part: Part, steps: int) -> bool:
    """Improves the part's prices. Returns whether the pairs that were left out did not matter."""
    bound = part.climb(
        standing.target, _precision(part), min(steps // 2, 30), standing.raise_bound, rounds=2
    )
    for _ in range(_WORKING_ROUNDS):
        if part.found is not None or part.dual.stop[0]:
            return True
        pairs, penalty = part.penalties(part.unit)
        working = part.narrowed(pairs[best_of_each(part.core.job[pairs], penalty, _WORKING_PAIRS)])
        if not working.propagate():
            break
        hoped, before = working.climb(standing.target, _precision(part), steps), part.prices()
        part.dual.price[:] = working.prices()
        if (reached := part.bound()) < bound:
            part.dual.price[:] = before
            break
        standing.raise_bound(bound := reached)
        if reached > hoped - _precision(part) * part.unit:
            return True
    return False
