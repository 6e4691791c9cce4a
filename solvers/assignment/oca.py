"""OCA: Algorithm 1 of Wang, Jia, Tian and Gan."""

from functools import partial

import numpy as np

from ...models.assignment.instance import AssignmentInstance, Pairs
from ...models.common.errors import InputError
from ...models.core.evaluation import allowance
from ..core.clock import Clock, OutOfTime
from ..core.jit import kernel, until_stopped
from ..core.method import Answer, Run
from .knapsack import MOST_STATES, greedy_knapsack, optimal_knapsack
from .lagrangian.incumbent import Incumbent
from .partial_enumeration import oca_by_enumeration
from .rescaling import lift_of, rescaled_weights


def solve_oca(instance: AssignmentInstance, run: Run) -> Answer:
    return Answer(instance.decisions_from(oca(instance.pairs, True, run.clock)))


def solve_oca_greedy(instance: AssignmentInstance, run: Run) -> Answer:
    if size := run.options.get("enumerate"):
        return Answer(instance.decisions_from(oca_by_enumeration(instance.pairs, size, run.clock)))
    return Answer(instance.decisions_from(oca(instance.pairs, False, run.clock)))


def oca(pairs: Pairs, optimally: bool, clock: Clock) -> np.ndarray:
    """The positions of the pairs that OCA takes."""
    arrays = (pairs.starts, pairs.job, pairs.gain, pairs.weight, allowance(pairs.capacity))
    holder, done = until_stopped(clock, partial(assign_in_turn, *arrays, pairs.jobs, optimally))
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
