"""Cases with huge costs or rewards beside ordinary ones, and with tiny weights."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pyomo.environ as pyo

from crowdopt.instances import from_tables
from crowdopt.models import Evaluation, Problem, Table, amount, ids, total
from support.assignment import gap

from . import assignment, online, pstasker
from .awkward import limit, pick
from .case import Case


def _ordinary(rng, shape):
    digits = rng.integers(10, 51, shape)
    return pick(rng, digits, digits, digits / 10, 10 + 40 * rng.random(shape)).astype(float)


def _huge(rng, shape):
    """From 1e6 to 1e100: one size for all, or each its own."""
    power = pick(rng, rng.integers(6, 17), rng.integers(17, 35), rng.integers(35, 101))
    return pick(rng, *[np.full(shape, float(f"1e{power}"))] * 3, 10 ** rng.uniform(6, 100, shape))


def _marked(rng, shape):
    """One place, and often a few or many more."""
    marked = rng.random(shape) < pick(rng, 0, 0.1, 0.3, 0.6)
    marked.flat[rng.integers(marked.size)] = True
    return marked


def values(rng, shape):
    return np.where(_marked(rng, shape), _huge(rng, shape), _ordinary(rng, shape))


def _gains(rng, weight, capacity, sign):
    """Ordinary gains of this sign, among huge costs, huge rewards or both.

    Rewards are often on pairs that fill an agent, and so may be out of reach.
    """
    shape, kind = weight.shape, pick(rng, "costs", "costs", "rewards", "both")
    gain = sign * _ordinary(rng, shape)
    if kind != "rewards":
        gain = np.where(_marked(rng, shape), -_huge(rng, shape), gain)
    if kind != "costs":
        rewarded = _marked(rng, shape) & (rng.random(shape) < pick(rng, 0.3, 1))
        # A reward that equals a cost would cancel it, and the brute force adds in floats.
        gain = np.where(rewarded, _huge(rng, shape) * (1 if kind == "rewards" else 0.7183), gain)
        if rng.random() < 0.7:
            weight[rewarded] = np.broadcast_to(capacity[:, None], shape)[rewarded] + pick(rng, 0, 1)
    return gain


def _market(rng, agents, jobs, everything):
    weight = rng.integers(1, 30, (agents, jobs)).astype(float)
    share = pick(rng, 0.8, 1, 1.3) if everything else 0.8
    capacity = np.floor(weight.sum(axis=1) * share / agents)
    return weight, capacity, _gains(rng, weight, capacity, pick(rng, 1, -1) if everything else 1)


def gap_case(rng):
    sense, assign = pick(rng, "max", "min"), pick(rng, *["exactly_once"] * 3, "at_most_once")
    size = rng.integers(2, 6), rng.integers(8, 11)
    weight, capacity, gain = _market(rng, *size, assign == "exactly_once")
    value = gain if sense == "max" else -gain
    pairs = [(a, j, value[a, j], weight[a, j]) for a, j in np.ndindex(size)]
    # The usual allowance for terms that cancel would excuse any answer here.
    return replace(assignment.case_of(gap(capacity, pairs, sense=sense, assign=assign)), noise=0)


def tiny_weights_case(rng):
    """Value over weight overflows, or underflows."""
    size = pick(rng, 1, 1, 2, 3), rng.integers(9, 13)
    unit = 10.0 ** -pick(rng, rng.integers(20, 200), rng.integers(200, 308), rng.integers(308, 322))
    weight = rng.integers(1, 30, size) * np.where(rng.random(size) < pick(rng, 1, 1, 0.5), unit, 1)
    value = _ordinary(rng, size) * 10.0 ** pick(rng, 0, 0, 30, 90, -90)
    assign = pick(rng, "at_most_once", "at_most_once", "exactly_once")
    share = (1.25 if assign == "exactly_once" else 0.6) / size[0]
    pairs = [(a, j, value[a, j], weight[a, j]) for a, j in np.ndindex(size)]
    return assignment.case_of(gap([limit(rng, w, share) for w in weight], pairs, assign=assign))


def built_in_case(rng):
    """The other problems, with huge rewards, and `slot` also with huge costs."""
    return pick(
        rng,
        lambda: assignment.office_case(rng, values),
        lambda: online.slot_case(rng, values),
        lambda: online.slot_case(rng, _ordinary, values),
        lambda: online.once_case(rng, "value", values),
        lambda: online.poc_case(rng, values),
        lambda: _pstasker_case(rng),
    )()


def _pstasker_case(rng):
    instance = pstasker.decimal_instance(rng, rng.integers(4, 8))
    tables = {name: table.copy() for name, table in instance.tables.items()}
    tasks = tables["tasks"]
    tasks["weight"] = values(rng, len(tasks))
    out_of_reach = (tasks["weight"] > 50) & (rng.random() < 0.7)
    tasks.loc[out_of_reach, ["min_samples", "max_samples"]] = pick(rng, 1.5, 2.5, 20.0)
    return pstasker.case_of(from_tables("pstasker", tables))


@cache
def _own_problem(sense, form):
    """An assignment in which a job that is left costs a fine. `form` is how the model says so."""
    sign = 1 if sense == "max" else -1

    class Fines(Problem):
        tables = (
            Table("agents", (ids("agent"), amount("capacity")), key=("agent",)),
            Table("jobs", (ids("job"), amount("fine")), key=("job",)),
            Table(
                "pairs",
                (ids("agent"), ids("job"), amount("reward"), amount("cost"), amount("weight")),
                key=("agent", "job"),
            ),
        )
        solution = Table("solution", (ids("agent"), ids("job")))

        def model(self, instance):
            pairs, m = instance.rows("pairs"), pyo.ConcreteModel()
            m.x = pyo.Var([(p.agent, p.job) for p in pairs], domain=pyo.Binary)
            m.rules, gains = pyo.ConstraintList(), []
            for agent, capacity in instance.rows("agents"):
                own = (p.weight * m.x[agent, p.job] for p in pairs if p.agent == agent)
                m.rules.add(total(own) <= capacity)
            domain = {"binary": pyo.Binary, "done": pyo.Binary, "share": pyo.UnitInterval}
            m.y = pyo.Var(instance.ids("job"), domain=domain.get(form, pyo.NonNegativeReals))
            for job, fine in instance.rows("jobs"):
                done = total(m.x[p.agent, job] for p in pairs if p.job == job)
                left = {"done": 1 - m.y[job], "rest": 1 - done}.get(form, m.y[job])
                m.rules.add(done <= 1 if form in ("rest", "expanded") else done + left == 1)
                gains.append(-sign * (fine - fine * done if form == "expanded" else fine * left))
            gains += [sign * (p.reward - p.cost) * m.x[p.agent, p.job] for p in pairs]
            m.gain = pyo.Objective(expr=sum(gains), sense=-sign)
            return m

        def decisions(self, instance, model):
            return model.x

        def evaluate(self, instance, solution):
            taken, jobs = instance.tables["pairs"].merge(solution), instance.tables["jobs"]
            load = taken.groupby("agent", observed=True)["weight"].sum()
            room = instance.lookup("agents", "capacity")
            broken = [f"capacity: {agent}" for agent, used in load.items() if used > room[agent]]
            broken += ["once: a job is done twice"] if taken["job"].duplicated().any() else []
            fines = jobs["fine"][~jobs["job"].isin(taken["job"])]
            return Evaluation(
                sign * math.fsum([*taken["reward"], *-taken["cost"], *-fines]), broken
            )

    return type("Fines", (Fines,), {"name": f"fines-{sense}-{form}", "sense": sense})


FORMS = ("binary", "share", "unbounded", "done", "rest")


def own_instance(sense, form, capacity, fine, gain, weight):
    tables = {
        "agents": list(enumerate(capacity)),
        "jobs": list(enumerate(fine)),
        "pairs": [
            (*at, max(gain[at], 0), max(-gain[at], 0), weight[at]) for at in np.ndindex(gain.shape)
        ],
    }
    return from_tables(_own_problem(sense, form), tables)


def own_case(rng, forms=FORMS):
    sense, (agents, jobs) = pick(rng, "max", "min"), pick(rng, (2, 7), (3, 6), (3, 8))
    weight, capacity, gain = _market(rng, agents, jobs, True)
    fine = pick(rng, _huge(rng, jobs), values(rng, jobs), 100 + _ordinary(rng, jobs))
    if rng.random() < 0.3:
        gain = -_ordinary(rng, gain.shape)
    # One more agent, who has room for all, stands for leaving a job.
    pairs = [(a, j, gain[a, j], weight[a, j]) for a, j in np.ndindex(gain.shape)]
    pairs += [(agents, j, -fine[j], 0) for j in range(jobs)]
    best = assignment.case_of(gap([*capacity, 0], pairs, assign="exactly_once")).optimum
    instance = own_instance(sense, pick(rng, *forms), capacity, fine, gain, weight)
    return Case(instance, best if sense == "max" else -best)
