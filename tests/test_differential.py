"""A slice of `make differential`, and checks that its brute force and its judge can be trusted."""

from dataclasses import replace

import numpy as np
import pytest

from crowdopt.solvers import solve
from differential import assignment, online, pstasker, runner
from differential.__main__ import main
from differential.case import Solve
from differential.families import FAMILIES, draw, schedule, solves_of
from differential.judge import fault, is_complete
from differential.report import describe
from support import assignment as plain_assignment
from support import pstasker as plain_pstasker
from support.cases import OPTIMA, case, cases_of
from support.online import poc_optimum
from support.same import assert_same


def assert_none_wrong(scheduled):
    outcomes = list(runner.run(scheduled))
    wrong = [describe(outcome) for outcome in outcomes if outcome.verdict == runner.WRONG]
    assert not wrong, "\n".join(wrong)
    # Claiming nothing is never wrong, and must not pass.
    assert sum(outcome.verdict == runner.RIGHT for outcome in outcomes) > len(outcomes) / 2


@pytest.mark.parametrize("family", FAMILIES)
def test_a_slice_of_each_family(family):
    assert_none_wrong(schedule(15, families=[family]))


@pytest.mark.parametrize(
    ("family", "how", "count"),
    [("pstasker", Solve("milp", "cpsat"), 140), ("sparse", Solve("exact"), 120)],
)
def test_enough_cases_to_meet_a_rare_fault(family, how, count):
    """CP-SAT's presolve goes wrong on one of these in 70, and rounded readings on one in 25."""
    assert_none_wrong((family, seed, [how]) for seed in range(count))


def test_a_seed_repeats_its_case_and_its_solves():
    scheduled = list(schedule(150, first_seed=21))
    assert sum(len(solves) for _, _, solves in scheduled) >= 150
    for family, seed, solves in scheduled:
        assert_same(draw(family, seed).instance, draw(family, seed).instance)
        for how in solves:
            [(_, _, again)] = schedule(1, seed, [family], [how.backend])
            assert how in again


def test_most_gap_cases_are_beyond_enumeration():
    routes = [solve(draw("gap", seed).instance, threads=1).route for seed in range(20)]
    assert sum(route in ("enumeration", "presolve") for route in routes) < 8


@pytest.mark.parametrize("seed", range(12))
def test_the_fast_brute_forces_equal_the_plain_ones(seed):
    rng = np.random.default_rng(seed)
    for fast, plain, instance in (
        (assignment, plain_assignment, assignment.gap_instance(rng, 3, 5)),
        (pstasker, plain_pstasker, pstasker.decimal_instance(rng, 4)),
    ):
        optimum, worth = plain.brute_force(instance), fast.all_plans(instance)[2]
        best = (max if instance.sense == "max" else min)(worth, default=None)
        assert [fast.case_of(instance).optimum, best] == pytest.approx([optimum] * 2, 1e-9, 0)


@pytest.mark.parametrize("name", cases_of("poc"))
def test_the_flow_in_fractions_equals_the_lp(name):
    revenue, cost = online.best_trade(case(name))
    assert [poc_optimum(case(name)), OPTIMA[name]] == pytest.approx([float(revenue - cost)] * 2)


def items(sense, unit=1):
    """The optimum takes jobs 0 and 1 for 7 units, and the runner-up job 2 for 6."""
    sign = 1 if sense == "max" else -1
    pairs = [(0, job, sign * unit * value, job + 2) for job, value in enumerate((3, 4, 6))]
    return assignment.case_of(plain_assignment.gap([5], pairs, sense=sense))


def planted(own, jobs, **claims):
    """A true result, with this solution and these claims in place of its own."""
    result = solve(own.instance, lambda _: [(0, job) for job in jobs])
    sign = 1 if own.instance.sense == "max" else -1
    return replace(result, **{k: sign * v if type(v) is float else v for k, v in claims.items()})


@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize("unit", [1, 1e-12])
@pytest.mark.parametrize(
    ("jobs", "claims", "expected"),
    [
        ([0, 1], {"status": "optimal", "bound": 7.0}, None),
        ([2], {"bound": 8.0}, None),
        ([2], {"status": "optimal", "bound": 6.0}, "false optimal"),
        ([2], {"bound": 6.9999999}, "invalid bound"),
        ([2], {"bound": float("nan")}, "invalid bound"),
        ([2], {"status": "infeasible", "objective": None}, "false infeasible"),
        ([2], {"objective": 7.0}, "the objective is not the solution's value"),
        ([2], {"objective": None}, "the status does not fit the objective"),
        ([0, 1], {"status": "optimal"}, "optimal without a bound that meets it"),
        ([0, 1], {"status": "optimal", "bound": 8.0}, "optimal without a bound that meets it"),
        ([0, 2], {}, "invalid solution"),
        ([0, 2], {"status": "feasible", "objective": 9.0}, "invalid solution"),
    ],
)
def test_the_judge_names_a_planted_fault(jobs, claims, expected, unit, sense):
    own = items(sense, unit)
    claims = {name: v * unit if type(v) is float else v for name, v in claims.items()}
    assert fault(own, planted(own, jobs, **claims)) == expected


def test_the_judge_holds_whole_values_to_the_unit():
    own = assignment.case_of(plain_assignment.knapsack([1e10, 1e10 + 1], [1, 1], 1))
    assert fault(own, planted(own, [0], status="optimal", bound=1e10)) == "false optimal"


def test_the_judge_refuses_what_the_brute_force_cannot_reach():
    own = items("max")
    result = planted(own, [0, 1])
    assert fault(replace(own, optimum=6), result) == "better than the optimum"
    assert fault(replace(own, optimum=None), result) == "invalid solution"


def test_a_missing_proof_is_unproved_unless_none_was_asked_for():
    result = planted(items("max"), [2], bound=8.0)
    hows = Solve("exact"), Solve("bound"), Solve("exact", hurry=0)
    assert [is_complete(how, result) for how in hows] == [False, True, True]
    assert not is_complete(Solve("bound"), replace(result, bound=None))


def ignores_the_change(instance, model, **options):
    return solve(instance, "milp", **options)


def crashes(instance, model, **options):
    return 1 / 0


@pytest.mark.parametrize(
    ("solver", "named"), [(ignores_the_change, "invalid solution"), (crashes, "ZeroDivisionError")]
)
def test_a_wrong_answer_fails_the_run_and_says_how_to_repeat_it(solver, named, monkeypatch, capsys):
    monkeypatch.setattr(runner, "solve_model", solver)
    assert main(["--family", "domains", "--backend", "highs", "--seed=17", "--solves=1"]) == 1
    printed = capsys.readouterr().out
    assert named in printed
    assert "make differential FAMILY=domains SEED=17 SOLVES=1 BACKEND=highs" in printed


def test_a_right_run_exits_0_and_counts_its_solves(capsys):
    assert main(["--family", "sparse-ridge", "--solves=1", "--seed=1"]) == 0
    total = capsys.readouterr().out.splitlines()[-1].split()
    assert total[:4] == ["all", str(len(next(schedule(1, 1, ["sparse-ridge"]))[2])), "0", "0"]


def test_numerical_trouble_in_scip_is_no_crash():
    (outcome,) = runner.run([("poc", 6790, [Solve("milp", "scip")])])
    assert outcome.verdict != runner.WRONG


def test_no_solution_is_lost_that_is_better_by_a_hair():
    cases = (("rows", 544), ("pstasker-scaled", 1040), ("rows", 4997))
    assert_none_wrong((family, seed, solves_of(family, seed)) for family, seed in cases)
