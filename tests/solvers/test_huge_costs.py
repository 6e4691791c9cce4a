"""Huge costs beside ordinary ones, and bounds beyond 64-bit integers."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from crowdopt.benchmarks import diff
from crowdopt.instances import from_tables
from crowdopt.models import Problem, Table, build_model, ids
from crowdopt.solvers import solve, solve_model
from crowdopt.solvers.milp.confirmation import BoundClaim, Opinion
from crowdopt.solvers.milp.program import MilpResult, ProgramBuilder
from differential import huge
from differential.judge import fault
from support.assignment import gap, knapsack
from support.cases import BACKENDS, ROOT, assert_proves, case, cut_short

FORBIDDEN = {"bigcost-10x60": 3736, "bigcost-20x200": 2453}


@pytest.mark.parametrize("name", FORBIDDEN)
def test_forbidden_pairs_do_not_keep_exact_from_its_proof(name):
    assert_proves(solve(case(f"wrong/{name}"), threads=1), FORBIDDEN[name], rel=0)


@pytest.mark.parametrize("name", FORBIDDEN)
def test_the_plain_model_claims_nothing_false_when_cut_short(name):
    instance, optimum = case(f"wrong/{name}"), FORBIDDEN[name]
    *_, result = cut_short(
        lambda seconds: solve(instance, "milp", threads=1, time_limit=seconds, confirm="never"),
        until=lambda result: None not in (result.bound, result.objective),
        first=0.7,
    )
    assert result.bound <= optimum <= result.objective
    assert result.status == "feasible" or result.objective == optimum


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
    results = [solve(own.instance, threads=1, time_limit=60) for own in cases]
    assert not any(map(fault, cases, results))
    unproved = [result for result in results if result.status == "feasible"]
    assert unproved
    assert all("huge terms of the objective cancel" in result.message for result in unproved)


@pytest.mark.parametrize("backend", BACKENDS)
def test_huge_times_in_a_min_max_model(backend):
    minutes = [[4, 1e30, 6, 3], [1e30, 5, 2, 9]]
    times = [(w, t, m) for w, row in enumerate(minutes) for t, m in enumerate(row)]
    instance = from_tables(str(ROOT / "examples/balance.py"), {"times": times})
    assert_proves(solve(instance, backend=backend), 7)


def choice_among(count, write):
    """An instance with no evaluator, whose binaries `write` gives its rules and objective."""

    class Choice(Problem):
        sense, solution = "min", Table("solution", (ids("item"),))
        tables = (Table("items", (ids("item"),), key=("item",)),)

        def model(self, instance):
            m = pyo.ConcreteModel()
            m.x, m.rules = pyo.Var(range(count), domain=pyo.Binary), pyo.ConstraintList()
            m.cost = pyo.Objective(expr=write(m.x, m.rules))
            return m

        def decisions(self, instance, model):
            return model.x

    return from_tables(Choice, {"items": {"item": list(range(count))}})


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_huge_penalty_on_a_difference(backend):
    def write(x, rules):
        rules.add(x[0] >= x[1]), rules.add(x[1] + x[2] >= 1)
        return 1e30 * (x[0] - x[1]) + 25 * x[0] + 25 * x[1] + 20 * x[2]

    assert_proves(solve(choice_among(3, write), backend=backend), 20)


def test_one_huge_fine_on_the_total_of_jobs_left():
    rng = np.random.default_rng(1)
    cost, weight = rng.integers(10, 50, (5, 40)), rng.integers(5, 25, (5, 40))

    def write(x, rules):
        x = np.array(list(x.values()), dtype=object).reshape(cost.shape)
        for load in (weight * x).sum(axis=1):
            rules.add(load <= 200)
        for done in x.sum(axis=0):
            rules.add(done <= 1)
        return (cost * x).sum() + 1e12 * (40 - x.sum())

    pairs = [(*at, cost[at], weight[at]) for at in np.ndindex(cost.shape)]
    optimum = solve(gap([200] * 5, pairs, sense="min", assign="exactly_once")).objective
    assert_proves(solve(choice_among(cost.size, write), time_limit=60), optimum, rel=0)


def test_a_constant_that_cancels_proves_nothing_without_an_evaluator():
    def write(x, rules):
        rules.add(x[1] + x[2] >= 1)
        return 1e30 - 1e30 * x[0] + 10 * x[0] + 20 * x[1] + 50 * x[2]

    result = solve(choice_among(3, write))
    assert result.status == "feasible" and result.bound <= 30 <= result.objective


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_a_huge_reward_that_needs_the_same_cost_gives_no_false_proof(method):
    # The reward for job 0 fills agent 0, and job 1 must then go to agent 1.
    pairs = [(0, 0, -1e30, 1), (1, 0, 10, 1), (0, 1, 10, 1), (1, 1, 1e30, 1)]
    pairs += [(agent, job, agent + job, 1) for agent in (1, 2) for job in range(2, 14)]
    result = solve(gap([1, 5, 20], pairs, sense="min", assign="exactly_once"), method)
    assert result.bound <= 110 <= result.objective
    assert result.status == "feasible" or result.objective == 110


def test_diff_books_a_fine_to_the_item_that_was_left():
    instance = choice_among(2, lambda x, _: sum(10 * v + 1e6 * (1 - v) for v in x.values()))
    losses = diff(instance, lambda _: {"item": [0]}).losses
    assert losses[["id", "lost"]].values.tolist() == [[1, 1e6 - 10]]


def test_a_weak_second_bound_confirms_nothing_beside_a_huge_cost():
    builder = ProgramBuilder(maximise=False)
    builder.variables(np.array([30, 1e30]), upper=1, integer=np.array([True, False]))
    first = MilpResult([np.array([1.0, 0])], 30, objective=30)
    claim = BoundClaim(builder.build(), first, Opinion("highs"), True, False, None)
    assert claim.weigh(first) == "confirmed"
    assert claim.weigh(replace(first, bound=-1e20)) == "open"
    assert claim.weigh(MilpResult([np.array([0, 1.0])], 0, objective=1e30)) == "open"
    assert claim.weigh(MilpResult([np.zeros(2)], -1e20, objective=0)) == "refuted"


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
