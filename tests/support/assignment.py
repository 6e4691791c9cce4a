"""Builders, strategies and brute force for `gap` and `office`."""

import math
from itertools import product

from hypothesis import strategies as st

from crowdopt.instances import from_tables


def gap(capacities, pairs, **parameters):
    """`pairs` are (agent, job, value, weight), with agents numbered from 0."""
    agents = {"agent": list(range(len(capacities))), "capacity": list(capacities)}
    return from_tables("gap", {"agents": agents, "pairs": list(pairs)}, **parameters)


def knapsack(values, weights, capacity):
    return gap(
        [capacity], [(0, k, v, w) for k, (v, w) in enumerate(zip(values, weights, strict=True))]
    )


def office(workers, tasks, skills):
    """Rows are (worker, x, y, budget, range), (task, type, x, y, value) and as in `skills`."""
    tables = {
        "workers": [
            dict(zip(("worker", "x", "y", "budget", "range"), w, strict=True)) for w in workers
        ],
        "tasks": [dict(zip(("task", "type", "x", "y", "value"), t, strict=True)) for t in tasks],
        "skills": list(skills),
    }
    return from_tables("office", tables)


def as_plain_gap(instance):
    """Capacities by agent, and (agent, job, value, weight) rows, from the tables alone."""
    rows = {name: table.to_dict("records") for name, table in instance.tables.items()}
    if instance.problem == "gap":
        capacity = {row["agent"]: row["capacity"] for row in rows["agents"]}
        return capacity, [tuple(row.values()) for row in rows["pairs"]]
    skills = {(row["worker"], row["type"]): row for row in rows["skills"]}
    pairs = [
        (w["worker"], t["task"], skill["expertise"] * t["value"], skill["cost"])
        for w, t in product(rows["workers"], rows["tasks"])
        if max(abs(w["x"] - t["x"]), abs(w["y"] - t["y"])) <= w["range"]
        and (skill := skills.get((w["worker"], t["type"])))
    ]
    return {row["worker"]: row["budget"] for row in rows["workers"]}, pairs


def brute_force(instance):
    """The optimum, or None if there is no solution."""
    capacity, pairs = as_plain_gap(instance)
    optional = instance.parameters.get("assign") != "exactly_once"
    choices = {}
    for pair in pairs:
        choices.setdefault(pair[1], []).append(pair)

    def completions(jobs, load, values):
        if not jobs:
            yield math.fsum(values)
            return
        if optional:
            yield from completions(jobs[1:], load, values)
        for agent, _, value, weight in choices[jobs[0]]:
            if load[agent] + weight <= capacity[agent] + 1e-9 * capacity[agent]:
                fuller = load | {agent: load[agent] + weight}
                yield from completions(jobs[1:], fuller, [*values, value])

    best = max if instance.sense == "max" else min
    return best(completions(list(choices), dict.fromkeys(capacity, 0), []), default=None)


def reals(low, high):
    return st.integers(round(low * 997), round(high * 997)).map(lambda k: k / 997)


@st.composite
def gap_instances(draw, packing=False):
    whole = draw(st.booleans())
    number = st.integers if whole else reals
    agents, jobs = draw(st.integers(1, 3)), draw(st.integers(0, 7))
    pairs = [
        (agent, job, draw(number(-3, 20)), draw(number(0, 9)))
        for agent, job in product(range(agents), range(jobs))
        if draw(st.integers(0, 4)) < 4
    ]
    capacities = [draw(number(0, 22)) for _ in range(agents)]
    if packing:
        return gap(capacities, pairs)
    sense = draw(st.sampled_from(["max", "min"]))
    return gap(
        capacities,
        pairs,
        sense=sense,
        assign=draw(st.sampled_from(["at_most_once", "exactly_once"])),
    )


@st.composite
def office_instances(draw):
    place, kinds = st.integers(-1, 1), st.sampled_from("abc")
    workers = [
        (f"w{k}", draw(place), draw(place), draw(reals(0, 2)), draw(st.integers(0, 2)))
        for k in range(draw(st.integers(0, 3)))
    ]
    value = st.one_of(st.just(2.0), reals(0, 4))
    tasks = [
        (f"t{k}", draw(kinds), draw(place), draw(place), draw(value))
        for k in range(draw(st.integers(0, 7)))
    ]
    skills = [
        (worker[0], kind, draw(reals(0.1, 1)), draw(reals(0.1, 1)))
        for worker, kind in product(workers, "abc")
        if draw(st.integers(0, 5)) < 5
    ]
    return office(workers, tasks, skills)


instances = st.one_of(gap_instances(), office_instances())
packing_instances = st.one_of(gap_instances(packing=True), office_instances())
