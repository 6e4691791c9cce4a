"""The route for a handful of pairs, where trying everything is quickest."""

import math

import numpy as np

from ...models.assignment.instance import AssignmentInstance, Pairs
from ...models.core.evaluation import allowance
from ..core.method import Answer

_MOST_ASSIGNMENTS = 5000


def is_tiny(pairs: Pairs) -> bool:
    return (
        len(pairs) <= 30
        and pairs.agents <= 30
        and math.prod((np.bincount(pairs.job) + 1).tolist()) <= _MOST_ASSIGNMENTS
    )


def solve_by_enumeration(instance: AssignmentInstance) -> Answer:
    if (chosen := best_by_enumeration(instance.pairs)) is None:
        return Answer(infeasible=True, route="enumeration")
    optimum = math.fsum(instance.pairs.value[chosen])
    return Answer(instance.decisions_from(chosen), optimum, route="enumeration")


def best_by_enumeration(pairs: Pairs) -> np.ndarray | None:
    """The positions of an optimal solution's pairs, or None if there is no solution."""
    agent, weight, gain = pairs.agent.tolist(), pairs.weight.tolist(), pairs.gain.tolist()
    partial: list[tuple[tuple[int, ...], list[float]]] = [((), allowance(pairs.capacity).tolist())]
    # A job without a pair matters only where it must be assigned.
    for job in range(pairs.jobs) if pairs.assign_all else np.unique(pairs.job):
        longer = [] if pairs.assign_all else list(partial)
        for pair in np.flatnonzero(pairs.job == job).tolist():
            i = agent[pair]
            longer += [
                ((*chosen, pair), [*room[:i], room[i] - weight[pair], *room[i + 1 :]])
                for chosen, room in partial
                if weight[pair] <= room[i]
            ]
        partial = longer
    best = max(
        (chosen for chosen, _ in partial), key=lambda c: math.fsum(gain[k] for k in c), default=None
    )
    return None if best is None else np.array(best, dtype=np.int64)
