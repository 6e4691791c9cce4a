"""Every method that says it is online keeps its decisions when the future changes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import from_tables, generate
from crowdopt.models.registry import BUILT_IN
from crowdopt.solvers import online, solve
from crowdopt.solvers.core.registry import find_method, methods_of

ONLINE = [
    (name, method.name)
    for name, problem in BUILT_IN.items()
    for method in methods_of(problem)
    if method.knew(problem, {}) == "online"
]
# The first slot or cycle that is changed, as a share of the run.
CUTS = (0.3, 0.7)


@cache
def runs_of(problem):
    if problem == "once":
        run = generate("once", workers=4, regions=9, slots=80)
        return run, run.replace(utility="fairness")
    if problem == "poc":
        run, rng = generate("poc", phones=4, slots=120, load=0.05), np.random.default_rng(0)
        # The generator's offers are too far apart for so short a run.
        offers = [(t, f"p{t // 3 % 4}", rng.integers(1, 20)) for t in range(0, 120, 3)]
        return (from_tables("poc", {**run.tables, "offers": offers}, **run.parameters),)
    return (generate("sparse", cells=7, cycles=12),)


def time_of(run, table):
    if "slot" in table:
        return table["slot"] / run.slots
    cycles = run.ids("cycle")
    return table["cycle"].map(cycles.index) / len(cycles)


def with_another_future(run, cut, scale):
    """From `cut` on, amounts are shuffled and scaled, and workers go elsewhere or stay away."""
    tables, rng = dict(run.tables), np.random.default_rng(1)
    for name, table in tables.items():
        if "slot" in table or "cycle" in table:
            later = time_of(run, table) >= cut
            for column in (c for c in ("count", "seconds", "value", "x", "y") if c in table):
                if column in "xy" and name != "positions":
                    continue
                factor = 1 if column in "xy" else scale
                table.loc[later, column] = rng.permutation(table.loc[later, column]) * factor
            if name in ("positions", "offers"):
                tables[name] = table[~later | (rng.random(len(table)) < 0.8)]
    return from_tables(run.problem, tables, **run.parameters)


def looks_ahead(run, method):
    def before(cut, solution):
        return solution[time_of(run, solution) < cut].astype(str).to_numpy().tolist()

    solution, changed = solve(run, method).solution, False
    assert before(CUTS[-1], solution), "the test needs early decisions"
    for cut, scale in zip(CUTS, (0, 5), strict=True):
        other = solve(with_another_future(run, cut, scale), method).solution
        changed |= before(cut, other) != before(cut, solution)
    return changed


def test_every_online_problem_is_covered():
    online_problems = {name for name, problem in BUILT_IN.items() if problem.has("online_loop")}
    assert {problem for problem, _ in ONLINE} == online_problems == {"once", "poc", "sparse"}


@pytest.mark.parametrize(("problem", "method"), ONLINE)
def test_an_online_method_does_not_look_ahead(problem, method):
    assert not any(looks_ahead(run, method) for run in runs_of(problem))


def test_a_users_policy_does_not_look_ahead():
    @online
    def buys_by_the_queues(state):
        now = state.arrays
        return {"purchased": now.offered * state.rng.random() / (1 + now.arrivals.sum())}

    assert not looks_ahead(*runs_of("poc"), buys_by_the_queues)


def peeks_at_once(run):
    """Works only if the run as a whole is as busy as its start."""
    busy = run.arrivals.mean() > 0.6 * run.arrivals[: run.slots // 4].mean()
    return solve(run, "greedy").solution if busy else []


def peeks_at_poc(run):
    """Buys a share of each offer that depends on the whole run's demand."""
    offers = run.tables["offers"]
    share = 1 / (1 + run.arrivals.mean())
    return offers[["slot", "phone"]].assign(purchased=offers["seconds"] * share)


def peeks_at_sparse(run):
    """Always senses the cell that is highest in the last cycle."""
    readings = run.tables["readings"]
    last = readings[readings["cycle"] == run.ids("cycle")[-1]]
    return pd.DataFrame({"cycle": run.ids("cycle"), "cell": last["cell"][last["value"].idxmax()]})


@pytest.mark.parametrize(
    ("problem", "cheat"),
    [("once", peeks_at_once), ("poc", peeks_at_poc), ("sparse", peeks_at_sparse)],
)
def test_a_planted_cheat_is_caught(problem, cheat):
    run = runs_of(problem)[0]
    planted = replace(find_method(run.definition, cheat), online=True)
    assert solve(run, planted).knew == "online" and looks_ahead(run, planted)
