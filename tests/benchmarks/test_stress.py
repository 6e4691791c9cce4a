"""The worst-case search. Counting trials, not seconds, makes each test repeatable."""

import json
import math
import os
import random
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdopt.benchmarks import assert_ratio, stress
from crowdopt.benchmarks.candidates.drawing import fresh
from crowdopt.benchmarks.candidates.mutations import changed
from crowdopt.benchmarks.candidates.space import Space
from crowdopt.benchmarks.scripts.ratios import KNOWN
from crowdopt.benchmarks.worst_case.climbing import Climb, Push, climb_on
from crowdopt.benchmarks.worst_case.judge import Judge, Trial
from crowdopt.instances import generate, read
from crowdopt.models import InputError
from crowdopt.models.gap import ASSIGN
from crowdopt.models.registry import find_problem
from crowdopt.solvers import solve
from crowdopt.solvers.assignment.quick import quick_optimum
from crowdopt.solvers.core.registry import find_method
from crowdopt.solvers.milp.reference_solver import by_model
from support.assignment import brute_force, gap, knapsack
from support.cases import ROOT
from support.faulty import oca_without_subtraction

BY_DENSITY = f"{ROOT / 'examples' / 'my_method.py'}:by_density"


def test_oca_comes_close_to_2_and_never_beyond():
    found = stress("office", "oca", ratio=2, trials=5000, time_limit=None)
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

    found = stress("office", brittle, trials=300, time_limit=None)
    assert (found.finding, found.violated, found.ratio) == ("crash", True, None)
    assert found.instance.sizes == {"workers": 1, "tasks": 3, "skills": 1}


def test_an_invalid_answer_is_a_finding():
    found = stress("gap", lambda instance: instance.tables["pairs"], trials=300)
    assert found.finding == "invalid" and found.instance.sizes["pairs"] <= 2
    assert found.message.split(":")[0] in str(found)


def test_invalid_answers_can_be_passed_over():
    def timid(instance):
        is_large = instance.sizes["pairs"] > 3
        return [("nobody", "nothing")] if is_large else solve(instance, BY_DENSITY).solution

    found = stress("gap", timid, ratio=2, trials=300, skip_invalid=True, agents=1, jobs=5)
    assert found.finding == "ratio" and found.violated and "passed over" in str(found)
    assert found.largest["jobs"] <= 3


def test_a_random_failure_names_its_seed_and_shows_no_other_runs_answer():
    found = stress("gap", lambda instance, seed: None if seed == 2 else [], trials=50)
    assert found.message.endswith("(with --seed 2)") and found.solution is None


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
    start = generate("office", workers=3, tasks=8, regions=2)
    given = solve(start).objective / solve(start, "greedy-blind").objective
    found = stress("office", "greedy-blind", start=start, trials=30)
    assert found.ratio >= 0.998 * given and found.instance.sizes["tasks"] < 8


def test_a_seed_gives_one_result():
    first, again = (
        str(stress("gap", "greedy", trials=900, time_limit=None, seed=3, search_processes=n))
        for n in (1, 3)
    )
    assert first == again


def test_a_method_that_does_not_apply_is_an_error_and_no_finding():
    with pytest.raises(InputError, match="does not apply"):
        stress("gap", "oca", sense="min")


@pytest.mark.parametrize(
    "name",
    ["by_value", "three_agents_only", "divides_by_weight", "loose_capacity", "matching", "max-cut"],
)
def test_known_worst_cases_are_found(name):
    known = KNOWN[name]
    settings = {"ratio": known.claim, "trials": 600 if name == "max-cut" else 2000}
    found = stress(known.problem, known.method, time_limit=None, **settings, **known.settings)
    assert known.is_found_by(found)
    assert bool(found.unbounded) == (name == "by_value")


@given(st.integers(0, 10**6), st.sampled_from(["max", "min"]), st.sampled_from(ASSIGN.choices))
def test_the_quick_instance_and_its_optimum_are_the_true_ones(seed, sense, assign):
    space = Space(find_problem("gap"), {"agents": 3, "jobs": 6, "sense": sense, "assign": assign})
    rng = random.Random(seed)
    candidate = fresh(space, space.most, rng)
    for _ in range(8):
        quick, checked = candidate.quick_instance(space), candidate.instance(space)
        assert all(
            quick.tables[name].equals(checked.tables[name])
            for name in quick.sizes
            if quick.sizes[name]
        )
        assert quick_optimum(quick)[:2] == (brute_force(checked), True)
        candidate = changed(candidate, space, space.most, rng)


def test_a_climb_that_starts_afresh_drops_its_plan_for_the_old_numbers():
    problem, rng = find_problem("gap"), random.Random(0)
    space = Space(problem, {}, False, None)
    judge = Judge(space, find_method(problem, "greedy"), {}, "highs")
    gone = ((("pairs", 10**6, "value"), 1),)
    flat = Trial(fresh(space, space.most, rng), ratio=1.0)
    climb = Climb(1, current=flat, peak=1.5, stalled=30, push=Push(gone * 9, gone * 9))
    assert sum(climb_on(judge, climb, space.most, "0", 5, range(1), math.inf).counts.values()) == 5


def test_a_hang_is_stopped_and_shrunk():
    found = stress("gap", KNOWN["never_returns"].method, call_limit=0.6, time_limit=60)
    assert (found.finding, found.violated, found.instance.sizes["pairs"]) == ("hang", True, 2)


def test_a_method_that_is_only_slow_gets_lower_caps():
    def exponential(instance):
        time.sleep({7: 0.12}.get(jobs := len(instance.ids("job")), 60 * (jobs > 7)))
        return solve(instance, "oca").solution

    found = stress("gap", exponential, trials=700, call_limit=0.5, agents=1)
    assert found.finding == "ratio" and found.too_slow_beyond["jobs"] < 7


def test_a_method_that_ends_its_process_is_a_finding():
    found = stress("gap", lambda instance: os._exit(1), trials=50)
    assert found.finding == "crash" and found.instance.sizes == {"agents": 1, "pairs": 1}


def test_a_crash_that_only_shrinking_meets_is_reported():
    start = knapsack([2, 3, 3], [1, 2, 2], 4)

    def needs_three(instance):
        assert instance.sizes["pairs"] == 3
        return solve(instance, "greedy").solution

    assert stress("gap", needs_three, start=start, trials=1).finding == "crash"


def test_ctrl_c_hands_back_the_worst_case_so_far():
    search = os.getpid()

    def interrupts(instance, calls=count()):  # noqa: B008
        if next(calls) == 300:
            os.kill(search, signal.SIGINT)
        return solve(instance, "greedy").solution

    found = stress("gap", interrupts, search_processes=1, time_limit=60)
    assert found.interrupted and found.ratio > 1 and "Ctrl-C" in str(found)


def test_the_verdict_says_what_was_tried_and_never_that_a_claim_held():
    found = stress("gap", "oca", ratio=2, trials=1500, time_limit=None, agents=2, jobs=30)
    assert "no counterexample up to 2 agents, 30 jobs" in str(found) and "held" not in str(found)
    record = found.to_dict()
    assert sum(row["trials"] for row in record["by_size"]) == found.trials == 1500
    assert record["ranges"]["pairs.weight"] == [0, 100] and record["unbounded"] is None


def test_a_ratio_that_follows_a_number_looks_unbounded():
    found = stress("gap", BY_DENSITY, trials=1500, time_limit=None, agents=1, jobs=2)
    (_, first), *_, (_, last) = found.unbounded["series"]
    assert last > 100 * first and "looks unbounded" in str(found)


@pytest.mark.parametrize(
    ("problem", "method"), [("once", "greedy"), ("poc", "greedy"), ("sparse", "gpr")]
)
def test_an_online_policy_is_held_against_hindsight(problem, method):
    short = {"slots": 4} if problem == "poc" else {}
    found = stress(problem, method, ratio=1.2, trials=120, time_limit=None, **short)
    assert found.violated and found.optimum == pytest.approx(solve(found.instance).objective)
    assert found.objective == solve(found.instance, method).objective


def test_the_witness_is_in_whole_numbers_and_ready_for_print(crowdopt, tmp_path):
    arguments = ("stress", "gap", "-m", "oca-greedy", "--set", "agents=1", "--trials", 1500)
    crowdopt(*arguments, "--table", "w.md", "-o", "w.json")
    numbers = read("w.json").tables["pairs"][["value", "weight"]].to_numpy()
    assert (numbers % 1 == 0).all() and numbers.max() <= 1200
    assert (
        "| agent | job | value | weight | optimum | oca-greedy |" in (tmp_path / "w.md").read_text()
    )
    odd = gap([1], [(0, "50%_&", 1, 1)])
    assert r"50\%\_\&" in stress("gap", "oca", start=odd, trials=1).to_latex()


def test_the_witness_is_the_instance():
    found = stress("gap", "greedy", trials=20)
    assert found.witness is found.instance


def solve_with_pyomo(threads):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.value = pyo.Objective(expr=model.x, sense=pyo.maximize)
    pyo.SolverFactory("highs").solve(model, options={"threads": threads})
    assert model.x.value == 1


def test_the_reference_solver_and_a_users_highs_can_take_turns():
    def in_turns():
        solve_with_pyomo(threads=2)
        found = by_model(knapsack([2, 3, 3], [1, 2, 2], 4))
        solve_with_pyomo(threads=3)
        return found.objective, found.complete

    # HiGHS keeps its number of threads for each thread that calls it, so this leaves no trace.
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(in_turns).result() == (6, True)


def test_stress_works_after_an_ordinary_pyomo_solve():
    def afterwards():
        solve_with_pyomo(threads=2)
        return stress(ROOT / "examples" / "coverage.py", "by-density", trials=20)

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(afterwards).result().trials == 20


def test_the_reference_solver_serves_several_threads_at_once():
    instances = [generate("gap", agents=2, jobs=5, seed=seed) for seed in range(24)]
    with ThreadPoolExecutor(4) as threads:
        found = [solution.objective for solution in threads.map(by_model, instances)]
    assert found == [brute_force(instance) for instance in instances]
