"""Proofs on data with zeros, huge or tiny units, prohibitive costs and values that cancel."""

import numpy as np
import pyomo.environ as pyo
import pytest

from crowdopt.benchmarks.reference import against, reference_from
from crowdopt.instances import from_tables, generate
from crowdopt.models import build_model, evaluate
from crowdopt.solvers import Result, solve, solve_model
from crowdopt.solvers.assignment.lagrangian.multipliers import first_prices
from crowdopt.solvers.assignment.lagrangian.proof import Proof
from crowdopt.solvers.assignment.lagrangian.root import solve_root
from crowdopt.solvers.assignment.pieces import Reduced
from support import online, pstasker
from support.assignment import brute_force, gap, knapsack
from support.cases import BACKENDS, assert_proves


def dense_gap(value, weight, tightness, **parameters):
    pairs = [(a, j, value[a, j], weight[a, j]) for a, j in np.ndindex(value.shape)]
    return gap(np.floor(weight.sum(axis=1) / len(value) * tightness), pairs, **parameters)


@pytest.mark.parametrize("seed", range(8, 16))
def test_a_prohibitive_cost_is_as_good_as_a_forbidden_pair(seed):
    rng = np.random.default_rng(seed)
    weight, cost = rng.integers(1, 30, (4, 24)), rng.random((4, 24))
    cost[rng.random(cost.shape) < 0.25] = 10.0 ** rng.choice([9, 12])
    cost[rng.integers(4, size=24), np.arange(24)] = rng.random(24)
    instance = dense_gap(cost, weight, 0.85, sense="min", assign="exactly_once")
    tables = {**instance.tables, "pairs": instance.tables["pairs"].query("value < 2")}
    allowed = solve(from_tables("gap", tables, **instance.parameters), "milp")
    assert allowed.status == "optimal"
    assert_proves(solve(instance, route="tree", time_limit=30), allowed.objective, rel=1e-8)

    # The tree alone, from a first solution whose size makes for a wide margin.
    piece = Reduced.of(instance.pairs).whole_piece()
    dear = solve(instance.replace(sense="max"), "local-search", effort=0.01).solution
    piece.offer(instance.positions_of(instance.decisions(dear)))
    proof = Proof(piece.incumbent, solve_root(piece.incumbent, np.zeros(1, np.int64)))
    while not piece.incumbent.closed:
        proof.advance()
    assert piece.incumbent.cost == pytest.approx(allowed.objective, rel=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_values_that_cancel(seed):
    rng = np.random.default_rng(seed)
    value = rng.random((3, 8)) + np.array([1e9, -1e9, 0, 0, 0, 0, 0, 0])
    instance = dense_gap(value, rng.integers(1, 30, (3, 8)), 0.9, assign="exactly_once")
    optimum, plain = brute_force(instance), {"method": "milp", "backend": "scip"}
    for options in ({"route": "tree"}, {"route": "bundles"}, plain):
        # The terms' own rounding is 2e-3, which is the precision of the proof.
        assert_proves(solve(instance, **options), optimum, rel=1e-3)


@pytest.mark.parametrize("backend", ["highs", "scip"])
@pytest.mark.parametrize("seed", range(6))
def test_large_whole_values_are_proved_to_the_unit(seed, backend):
    rng = np.random.default_rng(seed)
    value = 10 ** (6 + seed) + rng.integers(0, 8, (2, 7))
    instance = dense_gap(value, rng.integers(1, 30, (2, 7)), 0.8)
    result = solve(instance, "milp", backend=backend)
    assert_proves(result, brute_force(instance), rel=0)
    assert "integer arithmetic" in result.message


def test_a_common_factor_needs_no_second_solver():
    result = solve(knapsack([3e12, 4e12, 6e12], [2, 3, 4], 5), "milp")
    assert (result.objective, result.message) == (7e12, "HiGHS: Optimal")


def test_a_proof_that_is_beaten_by_one_unit_is_withdrawn():
    wrong = Result("a", "gap", "milp", "max", "optimal", 1e10, 1e10)
    better = Result("a", "gap", "exact", "max", "optimal", 1e10 + 1, 1e10 + 1)
    assert against(reference_from([wrong, better], True), wrong, True).status == "feasible"


def test_the_search_has_a_positive_scale_on_correlated_values():
    for seed in range(200):
        weight = np.tile(np.random.default_rng(seed).integers(5, 40, 8), (4, 1))
        core = Reduced.of(dense_gap(weight + 1, weight, 0.9).pairs).whole_piece().core
        assert first_prices(core)[1] > 0


def test_fixed_variables_keep_the_tolerance_of_their_row():
    instance = gap([0.3, 1], [(0, 0, 1, 0.1), (0, 1, 1, 0.2), (0, 2, 1, 0.1), (1, 2, 1, 1)])
    model = build_model(instance)
    model.assign[0, 0].fix(1)
    model.assign[0, 1].fix(1)
    assert_proves(solve_model(instance, model), 3)


@pytest.mark.parametrize("fixed", [True, False])
@pytest.mark.parametrize(
    ("row", "optimum"),
    [
        (lambda x, one: 0.5 * x[0] + 0.07 * x[1] <= 0.57 * one, 7),
        (lambda x, one: 1234.56 * x[0] + 7654.32 * x[1] == 8888.88 * one, 7),
        (lambda x, one: sum(x) <= 2 * one, 6),
    ],
)
def test_a_users_row_with_a_variable_that_is_one(row, optimum, fixed):
    items = knapsack([1, 2, 4], [1, 1, 1], 3)
    model = build_model(items)
    model.one = pyo.Var(domain=pyo.Integers, bounds=(1, 1), initialize=1)
    model.one.fixed = fixed
    model.own = pyo.Constraint(expr=row(list(model.assign.values()), model.one))
    assert_proves(solve_model(items, model), optimum)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("offset", [0, 300_000])
def test_a_tiny_coefficient_on_a_wide_variable_counts(offset, backend):
    items = knapsack([offset + 1, offset + 2, offset + 4], [1, 1, 1], 3)
    model = build_model(items)
    model.spend = pyo.Var(bounds=(0, 1e9))
    model.paid = pyo.Constraint(expr=sum(model.assign.values()) <= model.spend / 2e7)
    model.budget = pyo.Constraint(expr=model.spend <= 3e7)
    assert_proves(solve_model(items, model, backend=backend), offset + 4)


def test_a_p_max_that_stands_for_no_limit():
    run = generate("poc", phones=3, slots=60, seed=2)
    assert_proves(
        solve(run.replace(p_max=1e12)), solve(run.replace(p_max=1e4), "milp").objective, rel=1e-6
    )


def test_a_warm_start_stands_in_only_where_the_model_is_unchanged():
    run = generate("once", workers=2, regions=9, slots=6)
    start = solve(run)
    assert solve(run, "milp", warm_start=start, time_limit=0).objective == start.objective
    items = knapsack([1, 2], [1, 1], 2)
    changed = solve_model(items, build_model(items), warm_start=solve(items), time_limit=0)
    assert changed.status == "unknown"


def two_slots(workers, skills, queues, **parameters):
    tables = {
        "workers": workers,
        "skills": skills,
        "queues": queues,
        "positions": [(1, worker[0], 0, 0) for worker in workers],
        "arrivals": [(0, *queue[:3], 1) for queue in queues],
    }
    return from_tables("once", tables, slots=2, **parameters)


PAID = ("paid", 1, 1, 0), ("paid", "a", 1, 1)
NEAR_AND_FAR = [("a", 0, 0, 3, 1), ("a", 1, 0, 2, 1)]


def test_a_worker_without_a_budget_does_what_costs_nothing():
    run = two_slots([("free", 0, 1, 1), PAID[0]], [("free", "a", 1, 0), PAID[1]], NEAR_AND_FAR)
    assert_proves(solve(run), 2.5)


def test_a_huge_value_out_of_reach_hides_no_other():
    workers = [("wide", 1, 1, 1), PAID[0], ("idle", 1, 0, 0), ("other", 1, 1, 0)]
    skills = [("wide", "a", 1, 1), PAID[1], ("idle", "b", 1, 1), ("other", "c", 1, 1)]
    queues = [*NEAR_AND_FAR, ("b", 0, 0, 1e12, 1), ("c", 0, 0, 1000, 1)]
    assert_proves(solve(two_slots(workers, skills, queues)), 502.5)


@pytest.mark.parametrize("backend", ["highs", "scip"])
@pytest.mark.parametrize("unit", [1e-3, 1e-9, 1e9])
def test_fairness_on_tiny_and_huge_values(unit, backend):
    queues = [("a", 0, 0, unit, 1), ("a", 1, 0, 3.3 * unit, 1)]
    run = two_slots([("w", 0.4, 2, 1)], [("w", "a", 0.9, 0.7)], queues, utility="fairness")
    result = solve(run, "milp", backend=backend, time_limit=20)
    assert_proves(result, online.once_optimum(run), rel=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("unit", [1, 1e-8])
def test_the_unit_of_samples_does_not_matter(unit, backend):
    tables = {
        "tasks": [("t", 1, 0, 0.5 * unit), ("s", 1, 0.1 * unit, unit)],
        "participants": [("u", 1), ("v", 1)],
        "pairs": [("u", "t"), ("v", "t"), ("v", "s")],
        "visits": [("u", 0, 0, 50, 2e-5 * unit, 1), ("v", 0, 0, 0.3, 2e-9 * unit, 1)],
    }
    city = from_tables("pstasker", tables)
    assert_proves(solve(city, "milp", backend=backend), pstasker.brute_force(city), rel=1e-6)


def test_gains_that_differ_by_rounding_tie():
    # Both tasks gain 0.3 from u, but 0.1 + 0.2 is the larger float.
    tables = {
        "tasks": [("first", 1, 0, 1), ("second", 1, 0, 1)],
        "participants": [("u", 1)],
        "pairs": [("u", "first"), ("u", "second")],
        "visits": [("u", c, 0, 50, share, 1) for c, share in enumerate((0.1, 0.2, 0.3, 0))],
        "cells": [("first", 2, 0, 1), ("first", 3, 0, 1), ("second", 0, 0, 1), ("second", 1, 0, 1)],
    }
    assert solve(from_tables("pstasker", tables), "nga").solution["task"].tolist() == ["first"]


def test_each_slot_of_poc_is_solved_on_tiny_amounts():
    tables = {"types": [("a", 1, 1, 1)], "phones": [("p",), ("q",)], "offers": []}
    run = from_tables("poc", {**tables, "arrivals": [(0, "a", 1e-7)]}, slots=1)
    assert solve(run, "poc", assignment="exact").status == "feasible"


@pytest.mark.parametrize("axes", [("lat", "lon"), ("x", "y")])
@pytest.mark.parametrize("start", range(1, 6))
def test_equal_distances_tie_on_a_decimal_grid(start, axes):
    line = [45 + (start + k) / 1000 for k in range(3)]
    cells = {"cell": ["a", "b", "c"], axes[0]: line, axes[1]: [7, 7, 7]}
    readings = [(0, "a", 0), (0, "b", 0), (0, "c", 9)]
    field = from_tables("sparse", {"cells": cells, "readings": readings}, epsilon=1, neighbours=1)
    assert evaluate(field, [(0, "a"), (0, "c")]).metrics["IE"] == 0
