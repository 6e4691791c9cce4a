"""The form that the searches work on: assign every job once, at least cost."""

from typing import NamedTuple

import numpy as np

from ....models.common.arrays import group_starts
from ...core.jit import Array


class Core(NamedTuple):
    """Pairs sorted by agent; agent i's are `first[i]:first[i + 1]`.

    The last agent is "nobody". Its pairs weigh nothing, and leave their job undone.
    """

    first: Array
    agent: Array
    job: Array
    cost: Array
    weight: Array
    capacity: Array
    jobs: int


def make_core(
    agent: np.ndarray, job: np.ndarray, cost: np.ndarray, weight: np.ndarray, capacity: np.ndarray
) -> tuple[Core, np.ndarray]:
    """Numbers the agents and jobs that occur afresh, and also returns the jobs' old numbers.

    The last of `capacity` is nobody's.
    """
    agents, agent = _renumber(agent)
    if not len(agents) or agents[-1] != len(capacity) - 1:
        agents = np.append(agents, len(capacity) - 1)
    jobs, job = _renumber(job)
    first = group_starts(agent, len(agents))
    return Core(first, agent, job, cost, weight, capacity[agents], len(jobs)), jobs


def _renumber(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    present = np.zeros(values.max(initial=0) + 1, dtype=bool)
    present[values] = True
    distinct = np.flatnonzero(present)
    number = np.empty(len(present), dtype=np.uint32)
    number[distinct] = np.arange(len(distinct))
    return distinct, number[values]


def restrict(core: Core, pairs: np.ndarray, room: np.ndarray) -> tuple[Core, np.ndarray]:
    """`make_core` for these pairs alone, in rising order, with `room` as the capacities."""
    return make_core(core.agent[pairs], core.job[pairs], core.cost[pairs], core.weight[pairs], room)


def nobody(core: Core) -> int:
    return len(core.capacity) - 1


def is_packing(core: Core) -> bool:
    """Whether jobs may be left undone."""
    return bool(core.first[-1] > core.first[-2])


def cheapest(core: Core, values: np.ndarray) -> np.ndarray:
    """Each job's least value among its pairs."""
    least = np.full(core.jobs, np.inf)
    np.minimum.at(least, core.job, values)
    return least


def best_of_each(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Flags the `count` least values of each group."""
    order = np.lexsort((values, group))
    flags = np.ones(len(group), dtype=bool)
    flags[order[count:]] = group[order[count:]] != group[order[:-count]]
    return flags
