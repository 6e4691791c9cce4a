"""The worst-case search. Counting trials, not seconds, makes each test repeatable."""

import json
import math
import random

import pytest

from crowdopt.benchmarks import assert_ratio, stress
from crowdopt.instances import generate, read
from crowdopt.models import InputError
from crowdopt.solvers import solve
from support.assignment import brute_force
from support.cases import ROOT
from support.faulty import oca_without_subtraction

BY_DENSITY = f"{ROOT / 'examples' / 'my_method.py'}:by_density"


def test_oca_comes_close_to_2_and_never_beyond():
    found = stress("office", "oca", ratio=2, trials=1500, time_limit=None)
    assert 1.95 <= found.ratio <= 2 + 1e-9 and not found.violated
    assert found.instance.sizes["workers"] <= 3 and found.instance.sizes["tasks"] <= 4
    assert brute_force(found.instance) / solve(found.instance, "oca").objective == pytest.approx(
        found.ratio
    )


def test_density_greedy_is_refuted_from_the_command_line(crowdopt):
    ran = crowdopt("stress", "gap", "-m", BY_DENSITY, "--ratio", 2, "-o", "w.json", "--json")
    witness = read("w.json")
    assert ran.code == 1 and witness.sizes["pairs"] <= 3
    assert ran.records[0]["ratio"] == pytest.approx(
        brute_force(witness) / solve(witness, BY_DENSITY).objective
    )
    assert all(len(f"{v:.15g}".strip("0.")) <= 5 for v in witness.tables["pairs"]["value"])


def test_oca_without_equation_9_is_caught():
    with pytest.raises(AssertionError, match="the claimed 2 is broken"):
        assert_ratio("office", oca_without_subtraction, 2, trials=1500, time_limit=None)


def test_a_crash_is_shrunk_to_its_cause():
    def brittle(instance):
        assert instance.sizes["tasks"] < 3
        return solve(instance, "oca").solution

    found = stress("office", brittle, trials=300)
    assert (found.finding, found.violated, found.ratio) == ("crash", True, None)
    assert found.instance.sizes == {"workers": 1, "tasks": 3, "skills": 1}


def test_an_invalid_answer_is_a_finding():
    found = stress("gap", lambda instance: instance.tables["pairs"], trials=300)
    assert found.finding == "invalid" and found.instance.sizes["pairs"] <= 2
    assert found.message.split(":")[0] in str(found)


def test_an_infinite_ratio_is_valid_json(crowdopt, tmp_path):
    (tmp_path / "idle.py").write_text("def idle(instance):\n    return []\n")
    out = crowdopt("stress", "gap", "-m", "idle.py:idle", "--json").out
    assert json.loads(out, parse_constant=pytest.fail)["ratio"] == math.inf


def test_a_randomised_method_is_judged_on_its_mean():
    def half_the_time(instance):
        return solve(instance).solution if random.random() < 0.5 else []

    found = stress("gap", half_the_time, ratio=2, trials=10, agents=1, jobs=2)
    assert found.seeds == 200 and found.ratio == pytest.approx(2, rel=0.2) and not found.violated


@pytest.mark.parametrize(("problem", "method"), [("slot", "ocp"), ("pstasker", "ngcr")])
def test_other_problems_have_bad_cases(problem, method):
    found = stress(problem, method, ratio=1.5, trials=1500, time_limit=None)
    assert found.violated and found.optimum == pytest.approx(
        solve(found.instance, "milp").objective
    )


def test_within_the_papers_ranges():
    assert stress("slot", "ocp", paper_ranges=True, trials=200).ratio == 1
    tables = stress("office", "oca", paper_ranges=True, trials=200).instance.tables
    assert (
        tables["workers"]["budget"].between(1.2, 1.5).all()
        and tables["skills"]["expertise"].between(0.5, 1).all()
    )


def test_it_can_start_from_a_users_instance():
    start = generate("office", workers=5, tasks=12, regions=4)
    given = solve(start).objective / solve(start, "greedy-blind").objective
    found = stress("office", "greedy-blind", start=start, trials=30)
    assert found.ratio >= 0.998 * given and found.instance.sizes["tasks"] < 12


def test_a_seed_gives_one_result():
    first, again = (
        str(stress("gap", "greedy", trials=60, time_limit=None, seed=3)) for _ in range(2)
    )
    assert first == again


def test_a_method_that_does_not_apply_is_an_error_and_no_finding():
    with pytest.raises(InputError, match="does not apply"):
        stress("gap", "oca", sense="min")
