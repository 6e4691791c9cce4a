"""`gap` and `office`: optima against brute force and published values, and the heuristics."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from crowdopt.instances import from_tables, generate, read_all
from crowdopt.models import InputError
from crowdopt.solvers import solve
from support import assignment as small
from support.assignment import brute_force, gap, knapsack, office
from support.cases import BACKENDS, INSTALLED, OPTIMA, assert_proves, case, cases_of

HEURISTICS = ["local-search", "oca", "oca-greedy", "greedy", "greedy-blind", "random"]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("name", cases_of("gap", "office"))
def test_known_optima_are_proved(name, method, backend):
    assert_proves(solve(case(name), method, backend=backend), OPTIMA[name], rel=1e-8)


def test_the_sixty_published_optima_are_proved(data):
    known = pd.read_csv(data / "gap" / "known_values.csv").query("sense == 'max'")
    published = dict(
        zip(
            zip(known["file"], known["index_in_file"], strict=True),
            known["best_value"],
            strict=True,
        )
    )
    assert len(published) == 60
    for file in {file for file, _ in published}:
        for k, instance in enumerate(read_all(data / "gap" / file, sense="max"), start=1):
            assert_proves(solve(instance), published[file, k], rel=0)


@given(small.instances)
def test_exact_and_every_back_end_equal_brute_force(instance):
    optimum = brute_force(instance)
    assert_proves(solve(instance), optimum)
    for backend in INSTALLED:
        assert_proves(solve(instance, "milp", backend=backend), optimum)


@given(small.instances)
def test_the_bound_is_valid(instance):
    optimum, result = brute_force(instance), solve(instance, "bound")
    assert result.objective is None
    assume(optimum is not None)
    sign = 1 if instance.sense == "max" else -1
    assert sign * result.bound >= sign * optimum - 1e-9


@given(small.packing_instances)
def test_heuristics_are_valid_and_keep_their_guarantees(instance):
    optimum = brute_force(instance)
    results = {method: solve(instance, method) for method in HEURISTICS}
    assert all(r.status == "feasible" and r.objective <= optimum + 1e-9 for r in results.values())
    assert optimum <= 2 * results["oca"].objective + 1e-9
    assert optimum <= 3 * results["oca-greedy"].objective + 1e-9


@given(
    small.gap_instances(),
    st.sampled_from([1e-6, 1e6]),
    st.sampled_from([1e-6, 1, 1e6]),
    st.randoms(),
)
def test_units_and_row_order_do_not_matter(instance, value_unit, weight_unit, random):
    tables = {
        n: t.sample(frac=1, random_state=random.randrange(99)) for n, t in instance.tables.items()
    }
    tables["pairs"]["value"] *= value_unit
    tables["pairs"]["weight"] *= weight_unit
    tables["agents"]["capacity"] *= weight_unit
    changed, optimum = from_tables("gap", tables, **instance.parameters), brute_force(instance)
    for method, backend in [("exact", "highs"), *(("milp", name) for name in INSTALLED)]:
        result = solve(changed, method, backend=backend)
        assert result.status == ("infeasible" if optimum is None else "optimal")
        if optimum is not None:
            assert result.objective / value_unit == pytest.approx(optimum, abs=1e-9)


def algorithm_1(instance):
    """OCA as printed, with each knapsack enumerated."""
    capacity, pairs = small.as_plain_gap(instance)
    held = {}
    for agent, limit in capacity.items():
        offers = [(j, v, w, v - held.get(j, 0)) for a, j, v, w in pairs if a == agent]
        subsets = (s for size in range(len(offers) + 1) for s in combinations(offers, size))
        fitting = (s for s in subsets if sum(offer[2] for offer in s) <= limit)
        for job, value, *_ in max(fitting, key=lambda s: sum(offer[3] for offer in s)):
            held[job] = value
    return sum(held.values())


@pytest.mark.parametrize("seed", range(20))
def test_oca_is_algorithm_1(seed):
    rng = np.random.default_rng(seed)
    pairs = [(a, j, rng.uniform(1, 9), rng.uniform(1, 5)) for a in range(4) for j in range(9)]
    instance = gap(rng.uniform(3, 12, 4), pairs)
    assert solve(instance, "oca").objective == pytest.approx(algorithm_1(instance))


def best_by_table(values, weights, capacity):
    best = np.zeros(capacity + 1)
    for value, weight in zip(values, weights, strict=True):
        if weight <= capacity:
            best[weight:] = np.maximum(best[weight:], best[: capacity + 1 - weight] + value)
    return best[-1]


CORRELATIONS = {
    "strong": lambda w, rng: (w + 100, w),
    "inverse": lambda w, rng: (w, w + 100),
    "almost": lambda w, rng: (w + 100 + rng.integers(-2, 3, len(w)), w),
    "even weights": lambda w, rng: (2 * w + 100, 2 * w),
    "none": lambda w, rng: (rng.uniform(1, 1000, len(w)), w),
}


@pytest.mark.parametrize("items", [60, 2000])
@pytest.mark.parametrize("correlation", CORRELATIONS)
def test_oca_is_optimal_with_one_agent(correlation, items):
    rng = np.random.default_rng(items)
    values, weights = CORRELATIONS[correlation](rng.integers(1, 1001, items), rng)
    capacity = int(weights.sum() // 5) | 1
    found = solve(knapsack(values, weights, capacity), "oca").objective
    assert found == pytest.approx(best_by_table(values, weights, capacity), rel=1e-10)


def test_oca_fills_a_strongly_correlated_knapsack_of_real_weights():
    weights = np.random.default_rng(1).uniform(1, 1000, 2000)
    capacity = weights.sum() / 2
    most_items = np.searchsorted(np.sort(weights).cumsum(), capacity)
    found = solve(knapsack(weights + 100, weights, capacity), "oca").objective
    assert found == pytest.approx(capacity + 100 * most_items, rel=2e-9)


@pytest.mark.parametrize("parameters", [{"sense": "min"}, {"assign": "exactly_once"}])
def test_oca_refuses_what_it_was_not_made_for(parameters):
    with pytest.raises(InputError, match="needs sense=max and assign=at_most_once"):
        solve(gap([1], [(0, 0, 1, 1)], **parameters), "oca")


def test_blind_workers_waste_their_budgets_on_one_task():
    instance = gap([1, 1], [(0, "a", 5, 1), (0, "b", 1, 1), (1, "a", 6, 1), (1, "b", 2, 1)])
    assert solve(instance, "greedy").objective == 5 + 2
    assert solve(instance, "greedy-blind").objective == 6


def test_a_baseline_that_runs_out_of_room_does_not_claim_infeasibility():
    pairs = [(0, "a", 9, 1), (1, "a", 1, 1), (0, "b", 1, 1)]
    instance = gap([1, 1], pairs, assign="exactly_once")
    assert solve(instance, "greedy").status == "unknown"
    assert_proves(solve(instance), 2)


def test_random_follows_its_seed():
    instance = generate("office")
    first, again, other = (solve(instance, "random", seed=seed).objective for seed in (1, 1, 2))
    assert first == again != other


EDGES = {
    "no tasks": (office([("w", 0, 0, 1, 1)], [], [("w", "a", 1, 1)]), 0),
    "no workers": (office([], [("t", "a", 0, 0, 1)], []), 0),
    "idle worker and unreachable task": (
        office(
            [("w", 0, 0, 1, 1), ("idle", 9, 9, 1, 1)],
            [("t", "a", 1, 1, 3), ("far", "a", 2, 0, 9)],
            [("w", "a", 0.5, 1), ("idle", "a", 1, 1)],
        ),
        1.5,
    ),
    "huge capacity": (gap([1e30], [(0, 0, 1, 1e25), (0, 1, 2, 3)]), 3),
    "huge weight": (gap([2], [(0, 0, 9, 1e25), (0, 1, 2, 1), (0, 2, 3, 2)]), 3),
}


@pytest.mark.parametrize("name", EDGES)
def test_edge_cases_work_with_every_method(name):
    instance, optimum = EDGES[name]
    assert_proves(solve(instance), optimum)
    for backend in INSTALLED:
        assert_proves(solve(instance, "milp", backend=backend), optimum)
    assert optimum <= solve(instance, "bound").bound < math.inf
    assert {solve(instance, method).status for method in HEURISTICS} == {"feasible"}
