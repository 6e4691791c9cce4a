"""Huge costs beside ordinary ones, and bounds beyond 64-bit integers."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from crowdopt.instances import from_tables
from crowdopt.models import build_model
from crowdopt.solvers import solve, solve_model
from crowdopt.solvers.backends.certify import Outcome
from crowdopt.solvers.backends.confirmation import Claim, Opinion
from crowdopt.solvers.backends.program import ProgramBuilder
from differential import huge
from differential.judge import fault
from support.assignment import gap, knapsack
from support.cases import BACKENDS, ROOT, assert_proves, case

FORBIDDEN = {"bigcost-10x60": 3736, "bigcost-20x200": 2453}


@pytest.mark.parametrize("name", FORBIDDEN)
def test_forbidden_pairs_do_not_keep_exact_from_its_proof(name):
    assert_proves(solve(case(f"wrong/{name}"), threads=1), FORBIDDEN[name], rel=0)


@pytest.mark.parametrize("name", FORBIDDEN)
def test_the_plain_model_claims_nothing_false_when_cut_short(name):
    result = solve(case(f"wrong/{name}"), "milp", threads=1, time_limit=0.7, confirm="never")
    assert result.bound is None or result.bound <= FORBIDDEN[name]
    assert result.status != "optimal" or result.objective == FORBIDDEN[name]


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_the_least_of_the_huge_costs_is_paid_if_one_must_be(method):
    cost = {0: 1, 1: 1e30, 2: 1e60}
    pairs = [(agent, job, cost[agent] * (1 + job), 1) for agent in cost for job in range(12)]
    instance = gap([11, 12, 12], pairs, sense="min", assign="exactly_once")
    assert_proves(solve(instance, method), 1e30)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("form", huge.FORMS)
def test_a_huge_fine_that_can_be_avoided_leaves_the_small_costs_exact(form, sense, backend):
    # Each agent has room for one job, and the cheaper way round costs 2 + 3.
    gain, weight = -np.array([[1.0, 2], [3, 7]]), np.ones((2, 2))
    instance = huge.own_instance(sense, form, [1, 1], [1e30, 1e30], gain, weight)
    assert_proves(solve(instance, backend=backend), 5 if sense == "min" else -5)


def test_a_fine_that_is_multiplied_out_gets_a_valid_bound_and_the_reason():
    cases = [huge.own_case(np.random.default_rng(seed), ["expanded"]) for seed in range(12)]
    results = [solve(own.instance, threads=1, time_limit=3) for own in cases]
    assert not any(map(fault, cases, results))
    unproved = [result for result in results if result.status == "feasible"]
    assert unproved
    assert all("constant cancels its terms" in result.message for result in unproved)


@pytest.mark.parametrize("backend", BACKENDS)
def test_huge_times_in_a_min_max_model(backend):
    minutes = [[4, 1e30, 6, 3], [1e30, 5, 2, 9]]
    times = [(w, t, m) for w, row in enumerate(minutes) for t, m in enumerate(row)]
    instance = from_tables(str(ROOT / "examples/balance.py"), {"times": times})
    assert_proves(solve(instance, backend=backend), 7)


def test_a_weak_second_bound_confirms_nothing_beside_a_huge_cost():
    builder = ProgramBuilder(maximise=False)
    builder.variables(np.array([30, 1e30]), upper=1, integer=np.array([True, False]))
    first = Outcome(np.array([1.0, 0]), 30, 30, False, "")
    claim = Claim(builder.build(), first, Opinion("highs"), True, False, None)
    assert claim.weigh(first) == "confirmed"
    assert claim.weigh(replace(first, bound=-1e20)) == "open"
    assert claim.weigh(Outcome(np.array([0, 1.0]), 1e30, 0, False, "")) == "open"
    assert claim.weigh(Outcome(np.zeros(2), 0, -1e20, False, "")) == "refuted"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("domain", [pyo.Integers, pyo.Reals])
@pytest.mark.parametrize("bounds", [(0, 1e19), (-1e19, 1e19), (0, 1e30), (-1e100, 1e100)])
def test_bounds_beyond_64_bits(bounds, domain, backend):
    instance = knapsack([3, 4, 6], [2, 3, 4], 5)
    model = build_model(instance)
    model.y = pyo.Var(range(2), domain=domain, bounds=bounds)
    # Nothing narrows the two, and their difference of 2 or more allows one job.
    model.apart = pyo.Constraint(expr=model.y[0] - model.y[1] == 3 - sum(model.assign.values()))
    model.far = pyo.Constraint(expr=model.y[0] >= model.y[1] + 2)
    assert_proves(solve_model(instance, model, backend=backend), 6)
