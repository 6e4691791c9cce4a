"""Each conflict is held to brute force: infeasible, and feasible once any member is dropped."""

import json
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest

from crowdopt.instances import from_tables, generate, write
from crowdopt.models import Gap, Problem, Table, amount, build_model, ids
from crowdopt.solvers import solve, solve_model
from crowdopt.solvers.core.clock import Clock
from crowdopt.solvers.iis import narrowed


def gap(capacity, weights, problem="gap", **more):
    pairs = [(agent, job, 1, weight) for (agent, job), weight in weights.items()]
    tables = {"agents": list(capacity.items()), "pairs": pairs, **more}
    return from_tables(problem, tables, assign="exactly_once")


def site(problem="gap"):
    heavy = dict.fromkeys(product(("a1", "a4"), ("crane", "drill", "press")), 1)
    light = dict.fromkeys(product(("a1", "a2", "a3"), ("saw", "file")), 1)
    return gap({"a1": 1, "a2": 5, "a3": 5, "a4": 1}, light | heavy, problem)


def is_solvable(model, members):
    """Tries every value of the variables under these members alone."""
    parts = [getattr(model, m["constraint"])[tuple(m["ids"]) or None] for m in members]
    rows = [part for part in parts if part.ctype is pyo.Constraint]
    variables = list(model.component_data_objects(pyo.Var))
    before = [v.value for v in variables]
    pinned = {id(v): v.value if v.fixed else v.lb for v in parts if v.ctype is pyo.Var}
    points = np.array(
        [*product(*([pinned[id(v)]] if id(v) in pinned else (0, 1) for v in variables))]
    )

    def bodies(values):
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        return np.array([pyo.value(row.body) for row in rows], float)

    constant = bodies([0] * len(variables))
    used = constant + points @ [bodies(unit) - constant for unit in np.eye(len(variables))]
    for variable, value in zip(variables, before, strict=True):
        variable.set_value(value, skip_validation=True)
    low = [-np.inf if row.lb is None else row.lb for row in rows]
    high = [np.inf if row.ub is None else row.ub for row in rows]
    return bool(((used >= low) & (used <= high)).all(axis=1).any())


def is_minimal_conflict(model, members):
    fewer = ([*members[:k], *members[k + 1 :]] for k in range(len(members)))
    return not is_solvable(model, members) and all(is_solvable(model, rest) for rest in fewer)


def checked(result, model):
    assert result.status == "infeasible" and result.conflict_minimal
    assert is_minimal_conflict(model, result.conflict)
    return {(m["constraint"], *m["ids"]) for m in result.conflict}


@pytest.mark.parametrize("method", ["exact", "milp", "bound"])
def test_it_is_said_in_the_users_ids(method):
    result = solve(site(), method)
    checked(result, build_model(site()))
    assert result.message == (
        "jobs crane, drill and press can go only to a1 and a4, which have room for only two of them"
    )


def test_the_check_itself_fails_on_too_few_and_on_too_many():
    model, members = build_model(site()), solve(site()).conflict
    assert not is_minimal_conflict(model, members[1:])
    extra = {"constraint": "assigned_once", "ids": ["saw"]}
    assert not is_minimal_conflict(model, [*members, extra])


class Plain(Gap):
    """With a model of its own, so that its conflicts are found in that."""

    def model(self, instance):
        return super().model(instance)


@pytest.mark.parametrize("problem", ["gap", Plain])
def test_random_instances(problem):
    rng, found = np.random.default_rng(0), 0
    for _ in range(25):
        allowed = [pair for pair in product("abc", "vwxyz") if rng.random() < 0.7]
        weights = {pair: int(rng.integers(2, 6)) for pair in allowed}
        instance = gap({agent: int(rng.integers(4, 8)) for agent in "abc"}, weights, problem)
        if (result := solve(instance, confirm="never")).status == "infeasible":
            found += bool(checked(result, build_model(instance)))
        else:
            assert result.conflict is None
    assert 5 < found < 25


def test_a_job_without_a_home():
    lone = gap({"a": 1}, {("a", "x"): 1}, jobs=[("x",), ("y",)])
    assert checked(solve(lone), build_model(lone)) == {("assigned_once", "y")}
    large = gap({"a": 1, "b": 1}, {("a", "x"): 2, ("b", "y"): 1})
    assert checked(result := solve(large), build_model(large))
    assert result.message == "job x can go only to a, which has no room for it"


@pytest.mark.parametrize("pin", [lambda v: v.fix(1), lambda v: v.setlb(1)])
def test_added_constraints_and_fixed_variables_are_named(pin):
    instance = gap({"a": 9, "b": 9}, dict.fromkeys(product("ab", ("x, y", "it's", 7)), 1))
    model = build_model(instance)
    model.apart = pyo.Constraint(expr=model.assign["a", 7] + model.assign["a", "it's"] <= 1)
    model.not_b = pyo.ConstraintList()
    model.not_b.add(model.assign["b", "it's"] == 0)
    pin(model.assign["a", 7]), pin(model.assign["a", "x, y"])
    before = [(x.fixed, x.bounds) for x in model.assign.values()]
    result = solve_model(instance, model)
    names = {("apart",), ("not_b", 1), ("assigned_once", "it's"), ("assign", "a", 7)}
    assert checked(result, model) == names
    assert "assign[b, it's] = 0" in [member["says"] for member in result.conflict]
    assert [(x.fixed, x.bounds) for x in model.assign.values()] == before


class Colours(Problem):
    """Two colours for a graph's nodes: the relaxation always has a solution."""

    sense = "min"
    tables = (Table("edges", (ids("node"), ids("to", of="node"), amount("w")), key=("node", "to")),)
    solution = Table("solution", (ids("node"),))

    def model(self, instance):
        m = pyo.ConcreteModel()
        m.red = pyo.Var(instance.ids("node"), domain=pyo.Binary)
        m.goal = pyo.Objective(expr=sum(m.red.values()))
        edges = list(instance.lookup("edges", "w"))
        m.differ = pyo.Constraint(edges, rule=lambda m, u, v: m.red[u] + m.red[v] == 1)
        return m

    def decisions(self, instance, model):
        return model.red


def test_a_users_problem_that_only_whole_numbers_make_infeasible():
    edges = [(*edge, 1) for edge in ("pq", "qa", "ab", "bc", "ca", "cr")]
    graph = from_tables(Colours, {"edges": edges})
    assert len(checked(result := solve(graph), build_model(graph))) == 3
    assert result.message == "these cannot all hold: differ for (a, b), (b, c) and (c, a)"


def test_a_packing_that_is_hard_for_plain_models():
    weights = dict.fromkeys(product(range(12), range(100, 125)), 34)
    result = solve(gap(dict.fromkeys(range(12), 100), weights), time_limit=60)
    assert result.conflict_minimal and len(result.conflict) == 25 + 12


def test_out_of_time_the_set_still_conflicts_and_is_not_called_minimal():
    clock, calls = Clock(), []

    def test(kept, _):
        calls.append(clock.stop() if len(calls) == 2 else None)
        return bool(kept[[1, 20]].all())

    kept, minimal = narrowed(np.ones(64, bool), np.arange(64), test, clock)
    assert kept[[1, 20]].all() and 2 < kept.sum() < 64 and not minimal
    undecided = narrowed(np.ones(3, bool), np.arange(3), lambda *_: None, Clock())
    assert undecided[0].all() and not undecided[1]


def test_the_command_names_it(crowdopt):
    write(site(), "site.json")
    (record,) = crowdopt("solve", "site.json", "--json").records
    assert "crane" in json.dumps(record["conflict"]) and "saw" not in json.dumps(record)
    assert "agent a4 has a capacity of 1" in crowdopt("solve", "site.json").out
    write(generate("gap"), "fine.json")
    assert crowdopt("solve", "fine.json", "-m", "oca", "--json").records[0]["conflict"] is None
