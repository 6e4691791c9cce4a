"""The solvers that are reached by their Pyomo names. Those that are absent are skipped."""

import math
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest
from pyomo.environ import SolverFactory

from crowdopt.instances import generate
from crowdopt.models import InputError, build_model
from crowdopt.solvers import solve
from crowdopt.solvers.backends import load_backend, other, solver_behind
from crowdopt.solvers.backends.other import cbc
from crowdopt.solvers.backends.other import shared as command
from crowdopt.solvers.core.clock import Clock, OutOfTime
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.milp.matrix import MatrixForm
from crowdopt.solvers.milp.program import MilpResult, ProgramBuilder
from support.assignment import brute_force, gap, knapsack
from support.cases import OPTIMA, assert_proves, case, cut_short

PRESENT = {
    "cbc": shutil.which("cbc"),
    "glpk": shutil.which("glpsol"),
    "gurobi": find_spec("gurobipy"),
    "cplex": find_spec("cplex"),
    "xpress": find_spec("xpress"),
    "highs": True,
    "scip": find_spec("pyscipopt"),
}


def needs(solver):
    return pytest.mark.skipif(not PRESENT[solver], reason=f"{solver} is not installed")


def on(*names):
    cases = [pytest.param(name, marks=needs(solver_behind(name))) for name in names]
    return pytest.mark.parametrize("backend", cases)


on_each = on("cbc", "glpk", "gurobi", "cplex", "xpress")


def program_of(instance):
    program = MatrixForm(build_model(instance), Clock()).program
    return replace(program, cost=-program.cost, maximise=False) if program.maximise else program


@cache
def hard():
    """A program with negative costs that takes long to prove, and the cost of a good solution."""
    instance = generate("gap", agents=8, jobs=100, type="d", sense="min", assign="exactly_once")
    program = program_of(instance)
    return replace(program, cost=program.cost - 200), 6198 - 200 * 100


@on_each
@pytest.mark.parametrize("name", ["gap-tolerance", "office-1", "slot-1", "pstasker-1"])
def test_optima_are_proved_in_silence(name, backend, capfd):
    assert_proves(solve(case(name), "milp", backend=backend, seed=2**31 - 1), OPTIMA[name])
    assert tuple(capfd.readouterr()) == ("", "")


@on(
    *("appsi_cbc", "appsi_gurobi", "gurobi_persistent", "gurobi_direct_v2", "appsi_cplex"),
    *("cplex_persistent", "xpress_persistent", "scip_persistent", "appsi_highs"),
)
def test_every_interface_name_leads_to_its_solver(backend):
    result = solve(case("office-1"), "milp", backend=backend)
    assert_proves(result, OPTIMA["office-1"])
    assert result.message.lower().startswith(solver_behind(backend))


@on_each
def test_the_log_goes_to_standard_error(backend, capfd):
    load_backend(backend)(program_of(case("office-1")), Run(log=True), None, False)
    output, log = capfd.readouterr()
    assert output == "" and log.count("\n") > 5


@on_each
@pytest.mark.parametrize(("presolve", "strict"), [(True, False), (False, False), (True, True)])
def test_all_kinds_of_rows_and_bounds_and_every_digit_get_through(backend, presolve, strict):
    builder = ProgramBuilder(maximise=False)
    whole = builder.variables(np.array([1.0, -1.0, 0.0]), np.inf, lower=-np.inf, integer=True)
    part = builder.variables(np.array([-1.0, 1.0]), np.array([-1 / 3, 9]), lower=-np.inf)
    builder.add(builder.rows(2, lower=-7.5, upper=1234.5), whole[:2])
    builder.add(builder.rows(1, lower=1000 / 7, upper=1000 / 7), part[1], -1.0)
    run = Run(presolve=presolve, threads=2)
    attempt = load_backend(backend)(builder.build(), run, None, strict)
    assert attempt.solutions[0][[0, 1, 3, 4]] == pytest.approx([-7, 1234, -1 / 3, -1000 / 7], 1e-13)
    optimum = -1241 + 1 / 3 - 1000 / 7
    assert optimum - 2e-4 < attempt.bound <= optimum + 1e-10


@on_each
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("capacity", [2, 3], ids=["even in fractions", "in whole jobs"])
def test_infeasibility_is_proved(backend, capacity, presolve):
    pairs = [(agent, job, 1, 2) for agent in range(2) for job in range(3)]
    program = program_of(gap([capacity] * 2, pairs, assign="exactly_once"))
    assert load_backend(backend)(program, Run(presolve=presolve), None, False).infeasible


@on_each
@pytest.mark.parametrize("presolve", [True, False])
def test_infeasibility_that_shows_in_rounded_bounds_is_proved(backend, presolve):
    builder = ProgramBuilder(maximise=False)
    x = builder.variables(np.array([1.0, 1.0]), 1.0, integer=True)
    builder.add(builder.rows(1, lower=2, upper=2), x, np.array([3.0, 4.0]))
    assert load_backend(backend)(builder.build(), Run(presolve=presolve), None, False).infeasible


@on_each
def test_an_unbounded_program_has_no_bound_and_is_not_infeasible(backend):
    builder = ProgramBuilder(maximise=False)
    x = builder.variables(np.array([-1.0, 0.0]), np.inf, integer=True)
    builder.add(builder.rows(1, upper=1), x, np.array([1.0, -1.0]))
    attempt = load_backend(backend)(builder.build(), Run(), None, False)
    assert (attempt.infeasible, attempt.bound) == (False, -math.inf)


@on_each
def test_a_set_that_misses_a_large_capacity_by_a_unit_is_cut_off(backend):
    instance = knapsack([9, 8, 7, 1], [200_003, 200_002, 200_001, 7], 400_003)
    assert_proves(solve(instance, "milp", backend=backend), brute_force(instance))


@on_each
def test_no_gap_is_left_beside_large_values(backend):
    rng = np.random.default_rng(4)
    values, weights = 100_000 + rng.random(12), rng.integers(10, 20, 12).tolist()
    instance = knapsack(values, weights, 70)
    attempt = load_backend(backend)(program_of(instance), Run(), None, False)
    assert -brute_force(instance) - 0.1 < attempt.bound <= -brute_force(instance) + 1e-6


@on_each
def test_a_time_out_leaves_a_valid_bound_and_is_never_infeasible(backend):
    program, good = hard()

    def attempt_within(seconds):
        try:
            return load_backend(backend)(program, Run(clock=Clock(seconds)), None, False)
        except OutOfTime:
            return None

    # The early limits end a solve in its first stages. GLPK counts whole seconds.
    early = [] if backend == "glpk" else map(attempt_within, np.geomspace(0.002, 0.1, 12))
    late = cut_short(attempt_within, lambda one: one and one.bound > -math.inf, first=0.25)
    for attempt in filter(None, [*early, *late]):
        assert not attempt.infeasible and attempt.bound <= good
        assert "time limit" in attempt.message


@on_each
def test_a_stopped_clock_ends_a_solve_that_has_no_limit(backend, monkeypatch):
    program, good = hard()
    run = Run(log=True)
    monkeypatch.setattr("sys.stderr.write", lambda _: run.clock.stop())
    try:
        attempt = load_backend(backend)(program, run, None, False)
    except OutOfTime:
        attempt = MilpResult()
    assert run.clock.stopped and not attempt.infeasible and attempt.bound <= good


@on_each
def test_four_threads_solve_at_once(backend):
    instances = [knapsack([3, 4, 5 + k], [2, 3, 4], 6) for k in range(12)]
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda one: solve(one, "milp", backend=backend), instances)
        for instance, result in zip(instances, results, strict=True):
            assert_proves(result, brute_force(instance))


@on_each
def test_a_poor_start_does_not_pass_for_the_optimum(backend):
    program = program_of(knapsack([3, 4, 5], [2, 3, 4], 6))
    attempt = load_backend(backend)(program, Run(), np.array([0.0, 1.0, 0.0]), False)
    assert attempt.solutions[0] == pytest.approx([1, 0, 1])


@on_each
def test_a_program_that_cbc_gets_wrong_with_probing(backend):
    builder = ProgramBuilder(maximise=False)
    cost, lower = np.array([2.0, -5, -19, -2, -2, -14]), np.array([0.0, 0, -1, -1, 0, 0])
    x = builder.variables(cost, np.array([1.0, 1, 0, 1, 1, 1]), lower=lower, integer=True)
    builder.add(builder.rows(1, upper=-122619), x[1:], [215100, 183135, 122621, 6710, 42633])
    start = np.array([1.0, 0, -1, 0, 0, 0])
    assert load_backend(backend)(builder.build(), Run(seed=4932), start, False).bound <= 2 + 1e-9


@pytest.mark.parametrize("number", [123456789.0, -123456781.0, 99999999.6, 1 / 3, -1e-9 / 3, 0.0])
def test_a_bound_from_a_log_allows_for_its_rounding(number):
    assert number - 2e-7 * abs(number) <= command.at_least(f"{number:.8g}", 8) <= number


@pytest.fixture
def fake_cbc(tmp_path, monkeypatch):
    """Runs a shell script in CBC's place."""

    def run(script, limit=None):
        (tmp_path / "cbc").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "cbc").chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
        return cbc.solve(program_of(knapsack([1], [1], 1)), Run(clock=Clock(limit)), None, False)

    return run


def test_cbc_is_not_believed_past_its_limit(fake_cbc):
    line = "Cbc0010I After 0 nodes, 1 on tree, 1e+50 best solution, best possible {} ({} seconds)"
    script = f"""trap '' INT
echo '{line.format("-1.2345678e+08", 0.01)}'
echo '{line.format(5, 0.4)}'
sleep 0.4
echo 'Integer infeasible - objective value 0' > ending"""
    attempt = fake_cbc(script, limit=0.4)
    assert (attempt.infeasible, attempt.bound) == (False, -123456790)


def test_a_crash_proves_nothing_and_is_reported(fake_cbc):
    attempt = fake_cbc("echo 'Assertion failed'; exit 134")
    assert (attempt.solutions, attempt.bound, attempt.infeasible) == ((), -math.inf, False)
    assert "code 134" in attempt.message and "Assertion failed" in attempt.message


def test_a_missing_command_is_named(monkeypatch):
    monkeypatch.setattr(other, "find_command", lambda _: None)
    with pytest.raises(InputError, match=r"'glpk' is not installed; put glpsol .* glpk-utils"):
        other.load("glpk", "glpk")


@needs("glpk")
def test_any_other_solver_goes_through_pyomo_and_proves_nothing(capfd):
    SolverFactory.register("stranger")(SolverFactory.get_class("glpk"))
    program = program_of(knapsack([3, 4, 5], [2, 3, 4], 6))
    try:
        backend = load_backend("stranger")
        with ThreadPoolExecutor(4) as pool:
            runs = [Run(clock=Clock(60)) for _ in range(8)]
            attempts = list(pool.map(lambda run: backend(program, run, None, False), runs))
    finally:
        SolverFactory.unregister("stranger")
    assert [(a.solutions[0].tolist(), a.bound) for a in attempts] == [([1, 0, 1], -math.inf)] * 8
    assert capfd.readouterr().out == ""
