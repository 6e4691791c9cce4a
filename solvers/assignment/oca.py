"""OCA: Algorithm 1 of Wang, Jia, Tian and Gan, with an exact knapsack, a greedy one or Sahni's.

Sahni's is the greedy by density, started from every set of up to k jobs. It is within 1 + 1/k.
"""

from functools import partial
from itertools import combinations, islice

import numpy as np

from ...models.assignment import AssignmentInstance, Pairs
from ...models.common.errors import InputError
from ...models.core.evaluation import allowance
from ..core.clock import Clock, OutOfTime
from ..core.jit import kernel, until_stopped
from ..core.method import Answer, Run
from .knapsack import MOST_STATES, greedy_knapsack, lift_of, optimal_knapsack, rescaled_weights
from .lagrangian.incumbent import Incumbent

_CELLS_AT_ONCE = 1_000_000

_FEW_TO_SEARCH, _FEW_TO_SORT = 16, 1_000


def solve_oca(instance: AssignmentInstance, run: Run) -> Answer:
    return Answer(instance.decisions_from(oca(instance.pairs, True, run.clock)))


def solve_oca_greedy(instance: AssignmentInstance, run: Run) -> Answer:
    if size := run.options.get("enumerate"):
        return Answer(instance.decisions_from(oca_by_enumeration(instance.pairs, size, run.clock)))
    return Answer(instance.decisions_from(oca(instance.pairs, False, run.clock)))


def oca(pairs: Pairs, optimally: bool, clock: Clock) -> np.ndarray:
    """The positions of the pairs that OCA takes."""
    arrays = (pairs.starts, pairs.job, pairs.gain, pairs.weight, allowance(pairs.capacity))
    work = partial(assign_in_turn, *arrays, pairs.jobs, optimally)
    # On so few pairs, starting a thread to watch the clock takes longer than the work.
    brief = len(pairs.job) <= (_FEW_TO_SEARCH if optimally else _FEW_TO_SORT) and not clock.expired
    holder, done = work(np.zeros(1, np.int64)) if brief else until_stopped(clock, work)
    if not done:
        if clock.expired:
            raise OutOfTime
        raise InputError(f"a knapsack needs over {MOST_STATES:,} open branches; try oca-greedy")
    return holder[holder >= 0]


def offer_oca(incumbent: Incumbent, optimally: bool, stop: np.ndarray) -> bool:
    """Offers OCA's solution of a core whose jobs are optional. Returns whether it finished."""
    core = incumbent.core
    columns = (core.first[:-1], core.job, -core.cost, core.weight, core.capacity[:-1])
    holder, done = assign_in_turn(*columns, core.jobs, optimally, stop)
    incumbent.offer(np.where(holder >= 0, holder, core.first[-2] + np.arange(core.jobs)))
    return done


def assign_in_turn(
    starts: np.ndarray,
    job: np.ndarray,
    value: np.ndarray,
    weight: np.ndarray,
    capacity: np.ndarray,
    jobs: int,
    optimally: bool,
    stop: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """Each job's pair or -1, and whether every knapsack was finished."""
    holder = np.full(jobs, -1)
    # The kernel is compiled once, for writable arrays of these types.
    indices = (starts.astype(np.int64), job.astype(np.int64))
    agent = np.repeat(np.arange(len(capacity)), np.diff(starts))
    sizes = rescaled_weights(agent, weight[: len(agent)].astype(float), capacity.astype(float))
    numbers = (value.astype(float) * lift_of(value), *sizes)
    return holder, _assign_in_turn(*indices, *numbers, optimally, holder, stop)


@kernel
def _assign_in_turn(
    starts: np.ndarray,
    job: np.ndarray,
    value: np.ndarray,
    weight: np.ndarray,
    capacity: np.ndarray,
    optimally: bool,
    holder: np.ndarray,
    stop: np.ndarray,
) -> bool:
    """`holder` is the paper's T, as the pair that holds each job. Returns whether it finished."""
    for agent in range(len(capacity)):
        first, end = starts[agent], starts[agent + 1]
        offered = np.empty(end - first, np.int64)
        profit, size = np.empty(end - first), np.empty(end - first)
        count = 0
        for pair in range(first, end):
            held = holder[job[pair]]
            transient = value[pair] - (value[held] if held >= 0 else 0.0)  # Eq. 9
            if transient > 0 and weight[pair] <= capacity[agent]:
                offered[count], profit[count], size[count] = pair, transient, weight[pair]
                count += 1
        taken = np.zeros(count, np.bool_)
        if not optimally:
            greedy_knapsack(profit[:count], size[:count], capacity[agent], taken)
        elif not optimal_knapsack(profit[:count], size[:count], capacity[agent], taken, stop):
            return False
        for item in range(count):
            if taken[item]:
                holder[job[offered[item]]] = offered[item]
    return True


def warm_up() -> None:
    one, index = np.ones(1), np.zeros(1, dtype=np.int64)
    oca(Pairs(index, index, one, one, one, 1, True, False), True, Clock())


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
