"""A back end's word is not a proof: planted liars are caught, and honest ones confirmed."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from crowdopt.benchmarks import compare
from crowdopt.instances import generate, write
from crowdopt.models import InputError, build_model
from crowdopt.solvers import solve, solve_model
from crowdopt.solvers.backends import load_backend
from crowdopt.solvers.core import clock
from crowdopt.solvers.milp import certify, confirmation
from crowdopt.solvers.milp import confirmation as confirming
from crowdopt.solvers.milp.program import MilpResult
from support.assignment import brute_force, gap, knapsack
from support.cases import BACKENDS, OPTIMA, assert_proves, case, cut_short

SACK = knapsack([9, 7, 7, 4, 3, 1], [6, 4, 4, 3, 3, 1], 9)
CROWDED = gap([3, 3], [(i, j, 1, 2) for i in range(2) for j in range(3)], assign="exactly_once")


def loses_the_optimum(honest, program, run, start, strict):
    """As a faulty presolve does: it fixes a variable of the best solution at 0."""
    best = honest(program, run, None, strict).solutions[0]
    upper = program.upper.copy()
    upper[np.argmin(program.cost * best)] = 0
    return honest(replace(program, upper=upper), run, None, strict)


def says_infeasible(honest, program, run, start, strict):
    return MilpResult(infeasible=True, message="infeasible")


LIES = [loses_the_optimum, says_infeasible]


@pytest.fixture
def plant(monkeypatch):
    """Makes some back ends lie, and returns the list of the calls to all of them."""

    def planted(lie, liars, only_in_presolve=False):
        calls = []

        def backend(name):
            def call(program, run, start, strict):
                calls.append((name, run))
                honest = load_backend(name)
                if name in liars and (run.presolve or not only_in_presolve):
                    return lie(honest, program, run, start, strict)
                return honest(program, run, start, strict)

            return call

        monkeypatch.setattr(certify, "load_backend", backend)
        return calls

    return planted


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("lie", LIES)
def test_a_false_proof_is_refuted_and_made_again(plant, lie, backend, caplog):
    plant(lie, [backend])
    unchecked = solve(SACK, "milp", backend=backend, confirm="never")
    assert unchecked.status in ("optimal", "infeasible") and unchecked.objective != 15
    result = solve(SACK, "milp", backend=backend)
    assert_proves(result, brute_force(SACK))
    assert result.confirmed_by and backend not in result.confirmed_by
    assert f"{backend} made a false proof" in caplog.text


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize(
    ("name", "options"), [("office-1", {"route": "milp"}), ("pstasker-1", {}), ("slot-1", {})]
)
def test_a_false_proof_inside_exact_is_caught(plant, lie, name, options):
    plant(lie, ["highs"])
    assert_proves(result := solve(case(name), **options), OPTIMA[name])
    assert result.confirmed_by not in (None, "highs")


@pytest.mark.parametrize("lie", LIES)
def test_a_false_proof_for_a_changed_model_is_caught(plant, lie):
    plant(lie, ["highs"])
    model = build_model(SACK)
    model.two = pyo.Constraint(expr=sum(model.assign.values()) <= 2)
    assert_proves(solve_model(SACK, model), 14)
    assert sum(x.value for x in model.assign.values()) == 2


@pytest.mark.parametrize("lie", LIES)
def test_a_lying_second_solver_does_not_spoil_a_sound_proof(plant, lie, caplog):
    plant(lie, ["cpsat"])
    result = solve(SACK, "milp")
    assert_proves(result, 15)
    assert result.confirmed_by in ("scip", "highs without presolve")
    assert "cpsat made a false proof" in caplog.text


@pytest.mark.parametrize("lie", LIES)
def test_with_no_other_solver_the_same_one_goes_without_presolve(plant, lie, monkeypatch):
    monkeypatch.setattr(confirmation, "installed_version", lambda _: None)
    assert solve(SACK, "milp").confirmed_by == "highs without presolve"
    plant(lie, ["highs"], only_in_presolve=True)
    assert_proves(solve(SACK, "milp"), 15)


def test_the_better_solution_stands_when_no_time_is_left_to_prove_it(plant, monkeypatch):
    calls = plant(loses_the_optimum, ["highs"])
    monkeypatch.setattr(confirming.log, "warning", lambda *_: calls[0][1].clock.stop())
    result = solve(SACK, "milp")
    assert (result.status, result.objective, result.bound) == ("feasible", 15, None)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("instance", [SACK, CROWDED, case("pstasker-1"), case("once-1")])
def test_a_sound_proof_is_confirmed_in_silence(instance, backend, caplog):
    result = solve(instance, "milp", backend=backend)
    assert result.status in ("optimal", "infeasible")
    assert result.confirmed_by in {"highs", "cpsat", "scip", "highs without presolve"} - {backend}
    assert "false proof" not in caplog.text


def test_only_a_back_end_s_word_is_confirmed(plant):
    calls = plant(None, [])
    assert solve(SACK).confirmed_by is None and solve(SACK, "greedy").confirmed_by is None
    assert solve(SACK, "milp", confirm="never").confirmed_by is None
    assert [name for name, _ in calls] == ["highs"]


@pytest.fixture
def elapse(monkeypatch):
    """Time passes only when the test says so."""
    now = [0.0]
    monkeypatch.setattr(clock, "time", type("Time", (), {"perf_counter": lambda: now[0]}))
    return lambda seconds: now.__setitem__(0, now[0] + seconds)


def needing(seconds, elapse):
    """Back ends that take this long, by name; the others never finish."""

    def slow(honest, program, run, start, strict):
        needed, left = seconds.get((run.backend, run.presolve), np.inf), run.clock.remaining
        attempt = honest(program, run, start, strict) if needed < left else MilpResult()
        elapse(min(needed, left))
        return attempt

    return slow


@pytest.mark.parametrize(
    ("second", "settings", "confirmer", "most"),
    [
        (15, {}, "cpsat", 25),
        (500, {}, None, 40),
        (500, {"confirm": "always"}, "cpsat", np.inf),
        (500, {"confirm": "always", "time_limit": 100}, None, 100),
    ],
)
def test_confirming_keeps_to_its_time_and_is_not_counted(
    plant, elapse, second, settings, confirmer, most
):
    seconds = {("highs", True): 10, ("cpsat", True): second}
    plant(needing(seconds, elapse), ["highs", "cpsat", "scip"])
    watch = clock.Clock()
    result = solve(SACK, "milp", **settings)
    assert (result.status, result.seconds, result.confirmed_by) == ("optimal", 10, confirmer)
    assert watch.elapsed <= most + 1e-9


def test_the_commands_and_compare_take_the_option(crowdopt):
    write(SACK, "sack.json")
    for command in (("solve", "--method"), ("compare", "--methods")):
        arguments = (command[0], "sack.json", command[1], "milp", "--json")
        assert crowdopt(*arguments).records[0]["confirmed_by"] == "cpsat"
        assert crowdopt(*arguments, "--confirm", "never").records[0]["confirmed_by"] is None
    assert "confirmed by   cpsat" in crowdopt("solve", "sack.json", "--method", "milp").out
    assert compare(SACK, "milp", confirm="never")["confirmed_by"].isna().all()
    with pytest.raises(InputError, match="confirm must be one of auto, always, never"):
        solve(SACK, confirm="twice")


def test_highs_does_not_blame_the_user_for_a_time_out():
    hard = generate("gap", agents=10, jobs=150, type="d", sense="min", assign="exactly_once")
    *_, result = cut_short(
        lambda seconds: solve(hard, "milp", time_limit=seconds),
        until=lambda result: "HiGHS" in result.message,
    )
    assert "time limit" in result.message.lower()
