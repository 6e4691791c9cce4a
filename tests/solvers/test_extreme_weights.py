"""Values and weights whose quotient is beyond the range of floats."""

import numpy as np
import pytest

from crowdopt.instances import from_tables
from crowdopt.solvers import solve
from crowdopt.solvers.assignment.quick import quick_optimum
from differential import pstasker
from differential.assignment import case_of
from differential.judge import fault
from support.assignment import gap, knapsack

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

VALUES = np.array([4, 3, 7, 9, 9, 6, 3, 7, 2, 3, 1, 8, 2])
WEIGHTS = np.array([2, 6, 9, 5, 6, 8, 4, 4, 2, 1, 2, 9, 3])
UNITS = [(1e90, 1e-250), (1e-250, 1e90), (1, 2.0**-1070), (2.0**-1070, 1e9), (1e98, 1e98)]


@pytest.mark.parametrize(("worth", "size"), UNITS)
@pytest.mark.parametrize(
    ("method", "options"),
    [("exact", {}), ("oca", {}), ("oca-greedy", {}), ("oca-greedy", {"enumerate": 1})],
)
def test_a_knapsack_is_filled_alike_in_any_units(method, options, worth, size):
    plain = solve(knapsack(VALUES, WEIGHTS, 21), method, **options)
    result = solve(knapsack(VALUES * worth, WEIGHTS * size, 21 * size), method, **options)
    assert (result.status, result.objective / worth) == (
        plain.status,
        pytest.approx(plain.objective),
    )


def extreme_case(rng):
    """Each agent has a unit of weight, and some pairs have another."""
    agents, jobs = rng.integers(1, 4), rng.integers(9, 12)
    powers = [-322, -310, -250, -150, -30, 0, 30, 90, 97]
    size = 10.0 ** rng.choice(powers, (rng.choice([1, agents]), 1))
    weight, value = rng.integers(1, 30, (2, rng.choice([1, agents]), jobs)) * np.ones((agents, 1))
    capacity = np.ceil(weight.sum(axis=1) * rng.uniform(0.5, 1.5) / agents) * size[:, 0]
    odd = rng.random((2, agents, jobs)) < rng.choice([0, 0.2], (2, 1, 1))
    weight *= np.where(odd[0], 10.0 ** rng.choice(powers), size)
    value *= np.where(odd[1], *10.0 ** rng.choice(powers, 2))
    pairs = [(a, j, value[a, j], weight[a, j]) for a, j in np.ndindex(agents, jobs)]
    sense, assign = [("max", "at_most_once"), ("min", "exactly_once")][rng.integers(2)]
    return case_of(gap(capacity, pairs, sense=sense, assign=assign))


@pytest.mark.parametrize("seed", range(25))
def test_mixed_extremes_against_brute_force(seed):
    case = extreme_case(np.random.default_rng(seed))
    for method, options in (("exact", {"route": "tree"}), ("bound", {}), ("greedy", {})):
        assert fault(case, solve(case.instance, method, threads=1, **options)) is None


def test_bundles_whose_costs_span_the_floats():
    case = extreme_case(np.random.default_rng(75))
    result = solve(case.instance, route="bundles", threads=1)
    assert (result.status, fault(case, result)) == ("optimal", None)


def test_the_bound_of_pstasker_where_samples_are_far_too_few():
    tables = {
        "tasks": [(0, 1e-9, 0, 1e60), (1, 1, 0, 1e-250)],
        "participants": [(0, 2)],
        "pairs": [(0, 0), (0, 1)],
        "visits": [(0, 0, 0, 50, 1e-250, 1)],
    }
    assert solve(from_tables("pstasker", tables), "bound").bound == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_of_pstasker_on_subnormal_samples(seed):
    given = pstasker.decimal_instance(np.random.default_rng(seed), 5).tables
    tables = {name: table.copy() for name, table in given.items()}
    tables["visits"]["completion"] *= 1e-320
    tables["tasks"] = tables["tasks"].assign(min_samples=0, max_samples=1e-200)
    case = pstasker.case_of(from_tables("pstasker", tables))
    assert fault(case, solve(case.instance, "bound")) is None


def test_greedy_places_every_job_by_its_share_of_a_tiny_capacity():
    pairs = [(0, 0, 1, 9e-250), (1, 0, 2, 1), (0, 1, 1, 9e-250)]
    instance = gap([1e-249, 10], pairs, sense="min", assign="exactly_once")
    assert solve(instance, "greedy").objective == 3


@pytest.mark.parametrize(("worth", "size"), UNITS)
def test_the_plain_model_and_the_search_of_stress(worth, size):
    case = case_of(knapsack(VALUES * worth, WEIGHTS * size, 20.5 * size))
    result = solve(case.instance, "milp", time_limit=60)
    assert (result.status, fault(case, result)) == ("optimal", None)
    assert quick_optimum(case.instance).objective == pytest.approx(case.optimum, rel=1e-9, abs=0)
