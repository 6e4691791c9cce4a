"""Cases of `gap` and `office`, most of them too large for `exact` to enumerate."""

import math
from functools import cache

import numpy as np

from support.assignment import as_plain_gap, gap, office

from .awkward import amounts, limit, pick, values
from .case import Case


def gap_case(rng):
    return case_of(gap_instance(rng, rng.integers(2, 6), rng.integers(8, 12)))


def gap_instance(rng, agents, jobs):
    weight, value = amounts(rng, (agents, jobs)), values(rng, (agents, jobs))
    assign = pick(rng, "at_most_once", "exactly_once")
    sense = pick(rng, "max", "min")
    twist = pick(rng, None, None, None, "correlated", "alike", "signs", "cancelling")
    if twist == "correlated":
        value = weight + pick(rng, 0, 1) * weight.max()
    elif twist == "alike":
        weight[:], value[:] = weight[0], value[0]
    elif twist == "signs":
        value *= rng.choice([1, 1, -1], value.shape)
    elif twist == "cancelling":
        value[:, :2] += np.array([1, -1]) * pick(rng, 1e6, 1e9)
    if (sense, assign) == ("min", "at_most_once"):
        value = -value  # Or else doing nothing is optimal.
    share = (1.25 if assign == "exactly_once" else 0.8) / agents
    pairs = [
        (a, j, value[a, j], weight[a, j]) for a, j in np.ndindex(agents, jobs) if rng.random() < 0.9
    ]
    return gap([limit(rng, row, share) for row in weight], pairs, sense=sense, assign=assign)


def alike_case(rng):
    """Agents that agree on the jobs: multiple knapsacks, bin packings, twins of either kind."""
    agents, jobs = rng.integers(2, 6), rng.integers(8, 12)
    kind = pick(rng, np.arange(jobs), np.arange(jobs), rng.integers(0, 4, jobs))
    weight = pick(rng, amounts(rng, jobs), amounts(rng, jobs), rng.integers(20, 60, jobs))[kind]
    value = pick(rng, values(rng, jobs)[kind], weight, weight + weight.max(), np.ones(jobs))
    assign = pick(rng, "at_most_once", "exactly_once")
    if assign == "exactly_once":
        loads = np.bincount(rng.permutation(jobs) % agents, weight)
        capacity = np.array([limit(rng, [load], 1) for load in loads])
    else:
        capacity = np.array([limit(rng, weight, 0.7 / agents) for _ in range(agents)])
    capacity[:] = pick(rng, capacity, capacity, capacity.max(), np.median(capacity))
    skill = pick(rng, np.ones(agents), np.ones(agents), 1 + np.arange(agents) // 3)
    allowed = rng.random((agents, jobs)) < pick(rng, 1, 1, 0.85)
    pairs = [(a, j, skill[a] * value[j], weight[j]) for a, j in np.argwhere(allowed)]
    sense = pick(rng, "max", "min") if assign == "exactly_once" else "max"
    return case_of(gap(capacity, pairs, sense=sense, assign=assign))


def office_case(rng, values=values):
    people, count = rng.integers(3, 7), rng.integers(8, 12)
    cost, kind, value = amounts(rng, (people, 3)), rng.integers(0, 3, count), values(rng, count)
    expertise = pick(rng, np.ones((people, 3)), rng.integers(1, 11, (people, 3)) / 10)
    workers = [
        (w, *rng.integers(0, 3, 2), limit(rng, cost[w, kind], 0.25), pick(rng, 0, 1, 1, 2, 2))
        for w in range(people)
    ]
    tasks = [(t, "abc"[kind[t]], *rng.integers(0, 3, 2), value[t]) for t in range(count)]
    skills = [
        (w, "abc"[k], expertise[w, k], cost[w, k])
        for w, k in np.ndindex(people, 3)
        if rng.random() < 0.9
    ]
    return case_of(office(workers, tasks, skills))


def case_of(instance):
    capacity, pairs = as_plain_gap(instance)
    by_key = {pair[:2]: pair for pair in pairs}
    jobs = {pair[1] for pair in pairs}
    everything = instance.parameters.get("assign") == "exactly_once"

    def score(rows):
        taken = {job for _, job in rows}
        if len(taken) < len(rows) or set(rows) - by_key.keys() or (everything and taken != jobs):
            return None
        for agent, room in capacity.items():
            if math.fsum(by_key[row][3] for row in rows if row[0] == agent) > room * (1 + 1e-9):
                return None
        return math.fsum(by_key[row][2] for row in rows)

    largest = [max(abs(pair[2]) for pair in pairs if pair[1] == job) for job in jobs]
    whole = all(pair[2] == round(pair[2]) for pair in pairs) and sum(largest) < 2**53
    cancels = len({pair[2] > 0 for pair in pairs if pair[2]}) > 1
    sign = 1 if instance.sense == "max" else -1
    best = _best_split(capacity, pairs, sign, everything)
    optimum = sign * best if best > -math.inf else None
    return Case(instance, optimum, whole, 1e-12 * sum(largest) * cancels, score)


def _best_split(capacity, pairs, sign, everything):
    """Agent by agent, the most that each set of jobs can earn."""
    jobs = list(dict.fromkeys(pair[1] for pair in pairs))
    earlier, own = _disjoint_sets(len(jobs))
    best = np.full(2 ** len(jobs), -np.inf)
    best[0] = 0
    for agent, room in capacity.items():
        offers = {job: (sign * value, weight) for a, job, value, weight in pairs if a == agent}
        gain, load = subset_sums(np.reshape([offers.get(j, (0, np.inf)) for j in jobs], (-1, 2))).T
        gain[load > room * (1 + 1e-9)] = -np.inf
        np.maximum.at(best, earlier | own, best[earlier] + gain[own])
    return float(best[-1] if everything else best.max())


def subset_sums(rows):
    """Row k is the sum of the rows whose bits are set in k."""
    sums = np.zeros((1, rows.shape[1]))
    for row in rows:
        sums = np.vstack([sums, sums + row])
    return sums


@cache
def _disjoint_sets(size):
    one = other = np.zeros(1, dtype=int)
    for bit in 2 ** np.arange(size):
        one, other = np.r_[one, one + bit, one], np.r_[other, other, other + bit]
    return one, other


def all_plans(instance):
    """The pairs, each valid solution as a row of 0 and 1, and the solutions' values."""
    capacity, pairs = as_plain_gap(instance)
    agent, job, value, weight = np.reshape(pairs, (-1, 4)).T
    unit = np.eye(len(pairs), dtype=np.int64)
    plans = np.zeros((1, len(pairs)), dtype=np.int64)
    for j in set(job):
        idle = [plans] if instance.parameters["assign"] == "at_most_once" else []
        plans = np.vstack(idle + [plans + row for row in unit[job == j]])
    for a, room in capacity.items():
        plans = plans[plans @ (weight * (agent == a)) <= room * (1 + 1e-9)]
    return [pair[:2] for pair in pairs], plans, plans @ value
