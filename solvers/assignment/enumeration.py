"""What `exact` can do without a compiled kernel: try everything, or solve the plain model."""

import math
from dataclasses import replace

import numpy as np

from ...models.assignment import AssignmentInstance, Pairs
from ...models.core.evaluation import allowance
from ..core.method import Answer, Run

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


def solve_without_kernels(instance: AssignmentInstance, run: Run) -> Answer:
    if run.options["route"] != "auto":
        # A cross-check needs the route that it names, so it waits for the kernels.
        return Answer()
    if is_tiny(instance.pairs):
        return solve_by_enumeration(instance)
    from ..milp.methods import solve_plain

    return replace(solve_plain(instance, run), route="plain model, while compiling")
