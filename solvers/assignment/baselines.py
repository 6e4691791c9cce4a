"""The paper's greedy and random baselines.

Where every job must be assigned, agents cannot simply take what they like. There the jobs take
turns instead, and a baseline that runs out of room has no solution.
"""

import math

import numpy as np

from ...models.assignment import AssignmentInstance, Pairs
from ...models.common.errors import InputError
from ...models.core.evaluation import allowance
from ..core.method import Answer, Run


def greedy(instance: AssignmentInstance, run: Run) -> Answer:
    pairs = instance.pairs
    if not pairs.assign_all:
        return _answer(instance, _take_in_order(pairs, _best_first(pairs)))
    chosen = _take_in_order(pairs, np.lexsort((-pairs.gain, pairs.job)))
    if len(chosen) < pairs.jobs:
        with np.errstate(over="ignore"):  # Only of a weight that does not fit.
            share = pairs.weight / np.maximum(pairs.capacity[pairs.agent], math.ulp(0))
        chosen = _take_in_order(pairs, np.lexsort((-pairs.gain, share, pairs.job)))
    return _answer(instance, chosen)


def greedy_blind(instance: AssignmentInstance, run: Run) -> Answer:
    pairs = instance.pairs
    return _answer(instance, _take_blindly(pairs, _best_first(pairs), run))


def at_random(instance: AssignmentInstance, run: Run) -> Answer:
    pairs, rng = instance.pairs, run.rng()
    turn = rng.permutation(pairs.jobs)[pairs.job] if pairs.assign_all else pairs.agent
    order = np.lexsort((rng.random(len(pairs)), turn))
    useful = order if pairs.assign_all else order[pairs.gain[order] > 0]
    if not run.options.get("blind"):
        return _answer(instance, _take_in_order(pairs, useful))
    if pairs.assign_all:
        raise InputError("blind agents may leave jobs unassigned, so they need assign=at_most_once")
    return _answer(instance, _take_blindly(pairs, useful, run))


def _take_blindly(pairs: Pairs, order: np.ndarray, run: Run) -> np.ndarray:
    """A job that several agents did counts once."""
    wanted = _take_in_order(pairs, order, blind=True)
    if run.options.get("keeper") != "first":
        wanted = wanted[np.argsort(-pairs.gain[wanted], kind="stable")]
    return wanted[np.unique(pairs.job[wanted], return_index=True)[1]]


def _best_first(pairs: Pairs) -> np.ndarray:
    order = np.lexsort((-pairs.gain, pairs.agent))
    return order[pairs.gain[order] > 0]


def _take_in_order(pairs: Pairs, order: np.ndarray, blind: bool = False) -> np.ndarray:
    """Takes each pair whose agent has room and, unless `blind`, whose job is free."""
    limit, load = allowance(pairs.capacity).tolist(), [0.0] * pairs.agents
    taken, chosen = [False] * pairs.jobs, []
    columns = (order, pairs.agent[order], pairs.job[order], pairs.weight[order])
    for pair, agent, job, weight in zip(*(column.tolist() for column in columns), strict=True):
        if not taken[job] and load[agent] + weight <= limit[agent]:
            load[agent] += weight
            taken[job] = not blind
            chosen.append(pair)
    return np.array(chosen, dtype=np.int64)


def _answer(instance: AssignmentInstance, chosen: np.ndarray) -> Answer:
    if instance.pairs.assign_all and (left := instance.pairs.jobs - len(chosen)):
        return Answer(message=f"no solution: it found no room for {left} of the jobs")
    return Answer(instance.decisions_from(chosen))
