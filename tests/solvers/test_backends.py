"""What solvers get wrong, and that each option takes effect."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError
from crowdopt.solvers import solve
from crowdopt.solvers.backends.cpsat import to_integers
from crowdopt.solvers.core.clock import Clock
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.milp import certify
from crowdopt.solvers.milp.program import MilpResult, ProgramBuilder
from support.assignment import brute_force, gap, knapsack
from support.cases import BACKENDS, CASES, INSTALLED, OPTIMA, assert_proves, case, cut_short

HARD = generate("gap", agents=10, jobs=150, type="d", sense="min", assign="exactly_once")
# From `local-search`. The optimum is at most 0.15% less.
COST_OF_A_GOOD_SOLUTION = 9255


@pytest.mark.parametrize("order", [("highs", "cpsat"), ("cpsat", "highs")])
def test_highs_and_or_tools_share_a_process_in_either_order(order):
    first = {"highs": "import highspy", "cpsat": "from ortools.sat.python import cp_model"}
    script = f"""
{first[order[0]]}
from crowdopt.instances import read
from crowdopt.solvers import solve
for backend in {order}:
    print(solve(read({str(CASES / "gap-tolerance.json")!r}), "milp", backend=backend).objective)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["2.0"] * 2


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", range(4))
def test_a_gap_under_the_default_tolerance_is_closed(backend, seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(20, 60, 14)
    instance = knapsack(10**7 + rng.integers(0, 99, 14) + weights, weights, 250)
    assert_proves(solve(instance, "milp", backend=backend), brute_force(instance), rel=0)


@st.composite
def nearly_fitting(draw):
    """Weights in tenths, some a little over, so that many sets miss by less than 1e-6."""
    unit = draw(st.sampled_from([1e-7, 0.1, 1e8]))
    excess = st.sampled_from([0, 0, 2e-8, 1.3e-7, 9e-7, -2.1e-8])
    pairs = [
        (agent, job, draw(st.integers(1, 9)), unit * draw(st.integers(1, 4)) * (1 + draw(excess)))
        for agent in range(2)
        for job in range(6)
    ]
    assign = draw(st.sampled_from(["at_most_once", "exactly_once"]))
    return gap([unit * draw(st.integers(3, 8)) for _ in range(2)], pairs, assign=assign)


@given(nearly_fitting())
def test_tolerances_neither_admit_nor_lose_a_solution(instance):
    optimum = brute_force(instance)
    assert_proves(solve(instance), optimum, rel=0)
    for backend in INSTALLED:
        assert_proves(solve(instance, "milp", backend=backend), optimum, rel=0)


# Given these as they are, one of the back ends proves an optimum that is too low.
@pytest.mark.parametrize("seed", [131, 140, 189, 378, 543, 929])
def test_near_misses_do_not_mislead_presolve(seed):
    rng = np.random.default_rng(seed)
    unit, excess = rng.choice([1e-7, 0.1, 1, 1e8]), [0, 0, 2e-8, 1.3e-7, 9e-7, -2.1e-8, 3e-6, 4e-9]
    pairs = [
        (agent, job, rng.integers(1, 10), unit * rng.integers(1, 5) * (1 + rng.choice(excess)))
        for agent, job in np.ndindex(2, 6)
    ]
    capacities = [unit * rng.integers(3, 9) for _ in range(2)]
    instance = gap(capacities, pairs, assign=rng.choice(["at_most_once", "exactly_once"]))
    for backend in INSTALLED:
        result = solve(instance, "milp", backend=backend, threads=1)
        assert_proves(result, brute_force(instance), rel=0)


@pytest.mark.parametrize("method", ["exact", "milp", "oca", "greedy"])
@pytest.mark.parametrize("ulps", range(-2, 12, 2))
def test_a_load_on_the_very_edge_of_the_tolerance_is_never_invalid(method, ulps):
    weights = [0.1 * (1 + 4e-9) + ulps * 1e-16, 0.2, 0.1]
    assert solve(knapsack([1, 1, 1], weights, 0.4), method).objective in (2, 3)


@pytest.mark.parametrize("backend", BACKENDS)
def test_many_equal_items_that_just_miss_are_cut_off_together(backend):
    assert_proves(solve(knapsack([1] * 40, [0.1 + 3e-10] * 40, 1), "milp", backend=backend), 9)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_breach_by_general_integers_is_cut_off(backend):
    builder = ProgramBuilder(maximise=True)
    counts = builder.variables(np.array([3.0, 5.0]), upper=9, integer=True)
    builder.add(builder.rows(1, upper=1.0), counts, np.array([0.2 + 4e-10, 0.4 + 1e-9]))
    outcome = certify.solve_program(builder.build(), Run(backend=backend))
    assert (outcome.objective, outcome.bound) == (12, 12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_tiny_values_count_beside_large_ones_that_do_not_fit_together(backend):
    pairs = [(0, job, 1e3, 1) for job in range(9)] + [
        (1, job, 1e-9 * (1.5 + job % 4), 1) for job in range(9)
    ]
    pairs += [(2, job, 1e-9 * (3.5 - job % 3), 1) for job in range(9)]
    instance = gap([9, 5, 5], pairs, sense="min", assign="exactly_once")
    assert_proves(solve(instance, "milp", backend=backend), brute_force(instance))


@given(st.integers(0, 10**6))
def test_rounding_for_cp_sat_loses_no_point_and_lowers_no_bound(seed):
    rng = np.random.default_rng(seed)
    builder, integer = ProgramBuilder(maximise=False), rng.random(6) < 0.6
    x = np.where(integer, rng.integers(-2, 4, 6), rng.uniform(-2, 3, 6))
    columns = builder.variables(rng.normal(size=6) * 1e-5, 3, lower=-2, integer=integer)
    matrix = rng.normal(size=(4, 6)) * (rng.random((4, 6)) < 0.6)
    rows = builder.rows(4, lower=matrix @ x - 1e-13, upper=matrix @ x + 1e-13)
    builder.add(rows[:, None], columns, matrix)
    program = builder.build()
    form = to_integers(program)
    steps = np.floor((x - form.lower) / form.step).astype(np.int64)
    whole = program.matrix.astype(np.int64)
    whole.data = form.entries
    assert (form.row_lower <= whole @ steps).all() and (whole @ steps <= form.row_upper).all()
    assert -1e-10 < form.bound(int(form.cost @ steps)) - program.cost @ x <= 1e-19


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_infeasible_instance_has_a_status(backend):
    pairs = [(agent, job, 1, 2) for agent in range(2) for job in range(3)]
    assert_proves(solve(gap([3, 3], pairs, assign="exactly_once"), "milp", backend=backend), None)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("sign", [1, -1], ids=["min", "max"])
def test_a_time_out_keeps_a_valid_bound_and_claims_nothing(backend, sign):
    pairs = HARD.tables["pairs"].assign(value=lambda pairs: sign * pairs["value"])
    parameters = {**HARD.parameters, "sense": "min" if sign > 0 else "max"}
    instance = from_tables("gap", {**HARD.tables, "pairs": pairs}, **parameters)

    def run(seconds):
        return solve(instance, "milp", backend=backend, time_limit=seconds)

    results = [run(0), *cut_short(run, until=lambda result: result.bound is not None)]
    assert {result.status for result in results} <= {"feasible", "unknown"}
    assert sign * results[-1].bound <= COST_OF_A_GOOD_SOLUTION


def test_solving_again_shares_one_time_limit(monkeypatch):
    limits = []

    def always_too_full(program, run, start, strict):
        limits.append(run.clock.remaining)
        if len(limits) == 2:
            clock.stop()
        return MilpResult([np.ones(len(program.cost))], -3.0)

    monkeypatch.setattr(certify, "load_backend", lambda _: always_too_full)
    builder, clock = ProgramBuilder(maximise=True), Clock(100)
    builder.add(
        builder.rows(1, upper=2.5), builder.variables(np.ones(3), 1, integer=True), 0.91234567
    )
    outcome = certify.solve_program(builder.build(), replace(Run(), clock=clock))
    assert len(limits) == 2 and 100 > limits[0] > limits[1]
    assert (outcome.x, outcome.bound, outcome.infeasible) == (None, 3, False)


LOGGED = {
    "highs": {"start": r"feasibility of MIP solution .*: feasible", "threads": r"across {} thread"},
    "cpsat": {"start": r"hint is complete and is feasible", "threads": r"num_workers: {}\b"},
    "scip": {"start": r"1/1 feasible solution given by", "threads": r"SCIP threads: {}\b"},
}


def logged(capfd, instance, backend, **settings):
    result = solve(instance, "milp", backend=backend, log=True, **settings)
    printed = capfd.readouterr()
    assert printed.out == ""
    return result, printed.err


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_solver_takes_the_warm_start(backend, capfd):
    instance = generate("office", workers=10)
    start = solve(instance, "greedy")
    assert re.search(
        LOGGED[backend]["start"], logged(capfd, instance, backend, warm_start=start)[1]
    )
    assert not re.search(LOGGED[backend]["start"], logged(capfd, instance, backend)[1])
    stopped = solve(instance, "milp", backend=backend, warm_start=start, time_limit=0)
    assert stopped.objective == start.objective


def test_a_broken_warm_start_is_refused():
    with pytest.raises(InputError, match="warm start is not valid: capacity"):
        solve(knapsack([1], [2], 1), warm_start=[{"agent": 0, "job": 0}])


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_thread_count_does_not_stick(backend, capfd):
    instance = generate("gap", agents=3, jobs=12)
    for threads in (1, 2, 1):
        result, log = logged(capfd, instance, backend, threads=threads)
        assert result.status == "optimal"
        assert re.search(LOGGED[backend]["threads"].format(threads), log)


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_seed_chooses_among_tied_optima(backend):
    weights = np.random.default_rng(0).integers(3, 20, (4, 16))
    pairs = [(agent, job, 0, weight) for (agent, job), weight in np.ndenumerate(weights)]
    instance = gap([32] * 4, pairs, assign="exactly_once")

    def chosen(seed):
        return solve(instance, "milp", backend=backend, seed=seed, threads=1).solution.to_csv()

    assert chosen(1) == chosen(1)
    assert len({chosen(seed) for seed in range(6)}) > 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_solvers_are_silent_by_default(backend, capfd):
    solve(case("office-1"), "milp", backend=backend)
    assert tuple(capfd.readouterr()) == ("", "")


@pytest.mark.parametrize("name", ["gap-tolerance", "office-1"])
def test_a_solver_reached_through_pyomo(name):
    assert_proves(solve(case(name), "milp", backend="appsi_highs", time_limit=30), OPTIMA[name])


def test_an_unknown_back_end_is_refused():
    with pytest.raises(InputError, match="'nonesuch' is unknown"):
        solve(case("office-1"), backend="nonesuch")
