"""`pstasker`: optima, bounds, and the greedy methods as published."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError, evaluate
from crowdopt.solvers import solve
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.pstasker import bound
from support import pstasker as plain
from support.cases import BACKENDS, INSTALLED, OPTIMA, assert_proves, case, cases_of, cut_short

HEURISTICS = ["local-search", "pstasker", "nga", "ngcr", "random"]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("name", cases_of("pstasker"))
def test_known_optima_are_proved(name, method, backend):
    assert_proves(solve(case(name), method, backend=backend), OPTIMA[name])


@given(plain.instances())
def test_heuristics_are_at_most_exact_and_exact_at_most_the_bound(instance):
    optimum = plain.brute_force(instance)
    for backend in INSTALLED:
        for method in ("exact", "milp"):
            assert_proves(solve(instance, method, backend=backend, time_limit=60), optimum)
    assert optimum <= solve(instance, "bound").bound + 1e-12
    assert all(solve(instance, method).objective <= optimum + 1e-12 for method in HEURISTICS)


@pytest.mark.parametrize("seed", range(4))
def test_the_reduced_model_equals_the_plain_one(seed):
    instance = generate("pstasker", participants=30, tasks=4, subareas=3, cycles=5, seed=seed)
    plain_result = solve(instance, "milp", warm_start=solve(instance, "nga"))
    assert_proves(solve(instance), plain_result.objective)


@pytest.mark.parametrize("seed", range(8))
def test_the_fast_greedy_methods_are_the_published_ones(seed):
    settings = {"participants": 12, "tasks": 3, "subareas": 2, "cycles": 3, "bandwidth": 1.4}
    instance = generate("pstasker", sensors=0.8, availability=0.9, seed=seed, **settings)
    c = instance.coverage
    pairs = list(
        zip(
            instance.labels("participant")[c.participant],
            instance.labels("task")[c.task],
            strict=True,
        )
    )
    lottery = [pairs[k] for k in Run().rng("lottery").permutation(len(pairs))]
    published = {
        "pstasker": plain.algorithm_1(instance, lottery),
        "nga": plain.greedy_pass(instance, lottery),
        "ngcr": plain.greedy_pass(instance, pairs, concave=True),
    }
    for method, plan in published.items():
        assert solve(instance, method).objective == pytest.approx(
            plain.scorer(instance)(plan), rel=1e-12
        )


def one_cell(completions, least=1, most=2):
    people = range(len(completions))
    tables = {
        "tasks": [("t", 1, least, most)],
        "participants": [(u, 1) for u in people],
        "pairs": [(u, "t") for u in people],
        "visits": [(u, "s", 0, 99, completions[u], 1) for u in people],
    }
    return from_tables("pstasker", tables)


@pytest.mark.parametrize(("short", "utility"), [(1e-8, 0), (1e-10, 0.5)])
def test_a_sample_count_just_under_a_threshold_earns_nothing(short, utility):
    instance = one_cell([0.3, 0.7 - short])
    for method, backend in [("exact", "highs"), *(("milp", name) for name in INSTALLED)]:
        assert_proves(solve(instance, method, backend=backend), utility)
    assert solve(instance, "pstasker").metrics["cells_wasted"] == (utility == 0)


def test_crossed_thresholds_are_refused():
    with pytest.raises(InputError, match="row 1: min_samples 3 is above max_samples 2"):
        one_cell([1], least=3)


def test_each_broken_constraint_is_named():
    found = evaluate(case("pstasker-1"), [("u0", "t0"), ("u0", "t1"), ("u0", "t1")]).violations
    assert [violation.constraint for violation in found] == ["sensors", "at_most_once", "bandwidth"]


def test_the_bound_is_tighter_than_the_concave_relaxation():
    instance = generate("pstasker", participants=100, tasks=6, subareas=6, cycles=10)
    c, e = instance.coverage, instance.entries
    pairs, targets = len(c.task), len(e.place)
    rows = np.zeros((targets + len(c.bandwidth), pairs + targets))
    rows[e.target, e.pair], rows[np.arange(targets), pairs + np.arange(targets)] = -e.samples, 1
    rows[targets + c.participant, np.arange(pairs)] = 1
    bounds = [(0, 1)] * pairs + [(0, most) for most in c.most[e.place // c.worth.shape[1]]]
    cost = np.append(np.zeros(pairs), -c.worth.ravel()[e.place])
    concave = -linprog(cost, rows, np.append(np.zeros(targets), c.bandwidth), bounds=bounds).fun
    assert solve(instance, "local-search").objective < solve(instance, "bound").bound < concave


def test_the_bound_does_not_split_a_visitor_between_tasks():
    tables = {
        "tasks": [("a", 1, 1, 1), ("b", 1, 1, 1)],
        "participants": [(u, 1) for u in range(3)],
        "pairs": list(product(range(3), "ab")),
        "visits": [(u, "s", 0, 99, 0.7, 1) for u in range(3)],
    }
    # Fractions would fill both tasks, but each needs two of the three visitors.
    assert solve(from_tables("pstasker", tables), "bound").bound == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize("visitors", [2, 5, 9, 16])
def test_a_cell_buys_the_best_set_of_visitors_or_overstates_it(visitors):
    rng, overstated = np.random.default_rng(visitors), 0
    sets = np.array(list(product((0.0, 1.0), repeat=visitors)))
    for _ in range(40):
        least = rng.choice([0, 0.4, 1]) * (most := rng.uniform(0.1, visitors / 4))
        tables = {
            "tasks": [("t", 1, least, most), ("other", 0, 0, 1)],
            "participants": [(u, 1) for u in range(visitors)],
            "pairs": list(product(range(visitors), ("t", "other"))),
            "visits": [(u, "s", 0, 99, rng.uniform(0.3, 1), 1) for u in range(visitors)],
        }
        instance = from_tables("pstasker", tables)
        market, cell = bound._open_market(instance.coverage, instance.entries)
        # Like prices make it a subset sum, on which the search gives up.
        cell.price[:] = rng.uniform(0.1, 1) + rng.choice([0, 0.1, 1]) * rng.random(visitors)
        cell.bought[:] = rng.integers(2, size=visitors)
        held, costs = sets @ cell.samples, cell.samples * cell.price
        kept = (np.minimum(held, most) * (held >= least) - sets @ costs).max()
        found = bound._step(market, cell, 0.0) / market.worth[0] - costs.sum()
        assert found >= kept - 1e-12
        overstated += found > kept + 1e-12
    assert (overstated > 0) == (visitors == 16)


def test_local_search_finds_the_optimum_where_each_can_do_few_of_many_tasks():
    settings = {"participants": 20, "tasks": 40, "subareas": 2, "cycles": 3, "sensors": 0.1}
    instance = generate("pstasker", bandwidth=2, **settings)
    optimum = solve(instance, "milp").objective
    assert solve(instance, "local-search").objective == pytest.approx(optimum, rel=1e-3)


def test_at_scale_exact_is_anytime():
    instance = generate("pstasker", participants=500, cycles=12, bandwidth=4)
    published = solve(instance, "pstasker").objective
    results = cut_short(
        lambda seconds: solve(instance, time_limit=seconds),
        until=lambda result: result.gap < 0.15 and result.objective > published,
        first=0.25,
    )
    assert {result.status for result in results} == {"feasible"}
    assert solve(instance, time_limit=0).status == "feasible"


@pytest.mark.parametrize("seed", range(4))
def test_the_baselines_can_start_with_the_underloaded_and_count_what_they_examine(seed):
    settings = {"participants": 12, "tasks": 3, "subareas": 2, "cycles": 3, "bandwidth": 1.6}
    instance = generate("pstasker", sensors=0.7, availability=0.9, seed=seed, **settings)
    c = instance.coverage
    people, tasks = instance.labels("participant")[c.participant], instance.labels("task")[c.task]
    pairs = list(zip(people, tasks, strict=True))
    lottery = [pairs[k] for k in Run().rng("lottery").permutation(len(pairs))]
    start = plain.underloaded(instance, pairs)
    examined = []
    published = {
        "nga": plain.greedy_pass(instance, lottery, start, examined=examined),
        "ngcr": plain.greedy_pass(instance, pairs, start, concave=True),
    }
    results = {method: solve(instance, method, underloaded_first=True) for method in published}
    for method, plan in published.items():
        assert results[method].objective == pytest.approx(plain.scorer(instance)(plan), rel=1e-12)
    assert results["nga"].metrics["pairs_examined"] == sum(examined)
    assert solve(instance, "nga").metrics["pairs_examined"] > sum(examined)
