"""The optimum of a small instance in microseconds, for the worst-case search."""

import numpy as np

from ...models.assignment import AssignmentInstance
from ..core.jit import Array, kernel, lean_helper
from ..milp.reference_solver import ReferenceSolution
from .knapsack import lift_of, rescaled_weights

# About a third of a millisecond.
_MOST_NODES = 12_000


def quick_optimum(instance: AssignmentInstance) -> ReferenceSolution:
    pairs = instance.pairs
    gain, weight = np.zeros((2, pairs.jobs, pairs.agents + 1))
    # The last agent is nobody, who has room for every job if jobs may be left.
    weight[:, : pairs.agents + pairs.assign_all] = np.inf
    loads, capacity = rescaled_weights(pairs.agent, pairs.weight, pairs.capacity)
    lift = lift_of(pairs.gain)
    gain[pairs.job, pairs.agent], weight[pairs.job, pairs.agent] = pairs.gain * lift, loads
    best, complete = _search(gain, weight, np.append(capacity, 0.0))
    best /= lift
    return ReferenceSolution(
        None if best == -np.inf else best if pairs.maximise else -best, complete
    )


@kernel
def _search(gain: Array, weight: Array, room: Array) -> tuple[float, bool]:
    """Depth first, over the jobs by falling gain. The best gain, and whether it is proved."""
    jobs, agents = gain.shape
    top = np.full(jobs, -np.inf)
    for j in range(jobs):
        for i in range(agents):
            if weight[j, i] <= room[i]:
                top[j] = max(top[j], gain[j, i])
    for k in range(1, jobs):
        while k and top[k] > top[k - 1]:
            top[k], top[k - 1] = top[k - 1], top[k]
            for i in range(agents):
                gain[k, i], gain[k - 1, i] = gain[k - 1, i], gain[k, i]
                weight[k, i], weight[k - 1, i] = weight[k - 1, i], weight[k, i]
            k -= 1
    # From job j on: the most gain in all, and the most for a unit of each agent's room.
    rest, density = np.zeros(jobs + 1), np.zeros((jobs + 1, agents))
    for j in range(jobs - 1, -1, -1):
        rest[j] = rest[j + 1] + top[j]
        for i in range(agents):
            useful = gain[j, i] > 0 and weight[j, i] <= room[i]
            own = gain[j, i] / weight[j, i] if useful else 0.0
            density[j, i] = max(density[j + 1, i], own)
    order, twins = np.zeros((jobs, agents), np.int64), np.zeros(agents, np.bool_)
    for i in range(agents):
        twins[i] = (
            0 < i < agents - 1
            and _same(gain[:, i - 1], gain[:, i])
            and _same(weight[:, i - 1], weight[:, i])
        )
        for j in range(jobs):
            k = i
            while k and gain[j, order[j, k - 1]] < gain[j, i]:
                order[j, k], k = order[j, k - 1], k - 1
            order[j, k] = i
    alike = np.zeros(jobs + 1, np.bool_)
    for j in range(1, jobs):
        alike[j] = _same(gain[j - 1], gain[j]) and _same(weight[j - 1], weight[j])
    tried, earned, before = np.zeros(jobs + 1, np.int64), np.zeros(jobs + 1), np.zeros(jobs)
    best, j = -np.inf, 0
    for _ in range(_MOST_NODES):
        if j == jobs:
            best = max(best, earned[j])
        elif tried[j] < agents:
            i = order[j, tried[j]]
            tried[j] += 1
            # Of two alike agents with the same room, the first is enough.
            if weight[j, i] > room[i] or (twins[i] and room[i] == room[i - 1]):
                continue
            before[j], room[i] = room[i], room[i] - weight[j, i]
            earned[j + 1], by_room = earned[j] + gain[j, i], 0.0
            for other in range(agents):
                by_room += (room[other] + 1e-300) * density[j + 1, other]
            if earned[j + 1] + min(rest[j + 1], by_room) > best:
                j += 1
                # Alike jobs take their agents in order, so that no choice is tried twice.
                tried[j] = tried[j - 1] - 1 if alike[j] else 0
            else:
                room[i] = before[j]
            continue
        if j == 0:
            return best, True
        j -= 1
        room[order[j, tried[j] - 1]] = before[j]
    return best, False


@lean_helper
def _same(first: Array, second: Array) -> bool:
    for k in range(len(first)):  # noqa: SIM110  Numba has no `all` over a generator.
        if first[k] != second[k]:
            return False
    return True


def warm_up() -> None:
    _search(np.zeros((1, 2)), np.zeros((1, 2)), np.zeros(2))
