"""`compare`, its summary, and the map."""

import gc
import json
import math
import subprocess
import sys
import weakref

import pandas as pd
import pytest
from matplotlib.figure import Figure

from crowdopt.benchmarks import compare, plot, report, summarise
from crowdopt.benchmarks.reference import against, kind_of, reference_from
from crowdopt.instances import generate, write
from crowdopt.models import InputError
from crowdopt.solvers import Result, solve
from crowdopt.solvers.core import clock
from support.assignment import gap, knapsack
from support.cases import OPTIMA, case


def test_gaps_are_to_the_optimum_even_if_exact_is_not_listed():
    table = compare(case("office-1"), ["greedy", lambda instance: []])
    assert table["method"].tolist() == ["greedy", "<lambda>"]
    assert table["bound"].tolist() == pytest.approx([OPTIMA["office-1"]] * 2)
    assert table["gap"].tolist() == pytest.approx(
        (1 - table["objective"] / table["bound"]).tolist()
    )
    assert set(table["reference"]) == {"optimum"}


def test_one_failing_method_does_not_lose_the_others():
    methods = [lambda instance: 1 / 0, lambda instance: [(0, 0), (0, 0)], "oca", "greedy"]
    table = compare(knapsack([1], [1], 1).replace(assign="exactly_once"), methods)
    assert table["status"].tolist() == ["unknown", "invalid", "unknown", "feasible"]
    assert table["method"].is_unique
    assert "ZeroDivisionError" in table["message"][0] and "does not apply" in table["message"][2]


EXITS = """
import os, threading
from os import _exit

def plainly(instance):
    os._exit(0)

def by_name(instance):
    _exit(0)

def in_a_child(instance):
    if not (child := os.fork()):
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    return []

def in_a_thread(instance):
    (thread := threading.Thread(target=os._exit, args=(0,))).start()
    thread.join()
"""


def test_a_method_that_exits_gets_a_row_or_at_least_an_exit_code(tmp_path):
    (tmp_path / "m.py").write_text(EXITS)
    write(knapsack([1], [1], 1), tmp_path / "a.json")

    def run(*arguments):
        command = [sys.executable, "-m", "crowdopt.cli", *arguments, "a.json", "--json"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    ran = run("compare", "-m", "m.py:plainly,m.py:by_name,m.py:in_a_child")
    rows = [json.loads(line) for line in ran.stdout.splitlines()]
    assert [row["status"] for row in rows] == ["unknown", "unknown", "feasible"]
    assert ran.returncode == 0 and all("os._exit(0)" in row["message"] for row in rows[:2])
    ran = run("solve", "--method", "m.py:in_a_thread")
    assert ran.returncode == 2 and "os._exit(0)" in ran.stderr


def test_older_objects_are_collected_before_a_method_and_not_in_its_time(monkeypatch):
    class Cycle:
        def __init__(self):
            self.itself = self

    def collects(instance):
        gc.collect()
        seen.append(older() is not None)
        return []

    seen, instance = [], knapsack([1], [1], 1)
    for seconds_to_next in (None, 0):
        monkeypatch.setattr(clock, "_next_collection", clock.Clock(seconds_to_next))
        cycle = Cycle()
        gc.collect()
        older = weakref.ref(cycle)
        del cycle
        solve(instance, collects)
    assert seen == [True, False] and not gc.get_freeze_count()


def test_a_wrong_name_is_refused_before_any_work():
    with pytest.raises(InputError, match="Did you mean 'greedy'"):
        compare(case("office-1"), ["gredy"])
    with pytest.raises(InputError, match="unknown option 'V'"):
        compare(case("office-1"), V=3)


def test_a_time_out_is_labelled_as_a_bound():
    hard = generate("gap", agents=20, jobs=200, type="d", sense="min", assign="exactly_once")
    row = compare(hard, ["greedy"], time_limit=0.3).iloc[0]
    assert row["reference"] == "bound" and row["bound"] < row["objective"]


def test_an_infeasible_instance_has_no_gaps():
    table = compare(gap([1], [(0, 0, 1, 2)], assign="exactly_once"))
    assert set(table["reference"]) == {"infeasible"} and table["gap"].isna().all()


def test_a_proof_that_a_valid_solution_contradicts_is_withdrawn():
    wrong = Result("i", "gap", "exact", "max", "optimal", 4, 4)
    better = Result("i", "gap", "mine", "max", "feasible", 5)
    reference = reference_from([wrong, better], True)
    assert (kind_of(reference), against(reference, wrong, True).status) == (None, "feasible")


def test_the_summary_has_mean_and_worst_gap():
    instances = [knapsack([1, 1], [1, 1], 2), knapsack([1, 3], [1, 1], 2)]
    row = summarise(compare(instances, lambda instance: [(0, 0)])).iloc[0]
    assert row[["runs", "to_optimum", "mean_gap", "worst_gap"]].tolist() == [2, 2, 0.625, 0.75]


def test_randomised_methods_run_once_a_seed():
    table = compare(case("office-1"), ["oca", "random"], seed=5, seeds=3)
    assert table["seed"].tolist() == [5, 5, 6, 7]


def test_the_map_draws_each_assignment():
    instance = generate("office", workers=8, name="$x^$")
    result, ax = solve(instance, "oca"), Figure().add_subplot()
    assert plot(instance, result, ax=ax) is ax
    drawn = {collection.get_label(): collection for collection in ax.collections}
    assert len(drawn["assignment"].get_segments()) == len(result.solution)
    assert len(drawn["range"].get_paths()) == len(drawn["worker"].get_offsets()) == 8
    ax.figure.draw_without_rendering()


def test_a_run_without_a_finite_ratio_is_the_worst():
    def second_only(instance):
        return [(0, 1)] * (instance.sizes["pairs"] > 1)

    table = compare([knapsack([1], [1], 1), knapsack([1, 2], [1, 1], 1)], second_only)
    assert summarise(table)["worst_ratio"].tolist() == [math.inf]


def test_instances_of_one_name_stay_apart_in_a_report(tmp_path):
    tables = [compare(knapsack([value], [1], 1), "oca") for value in (111, 222)]
    page = report(pd.concat(tables), tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("gap (1)", "gap (2)", ">111<", ">222<"))


def test_asked_for_seeds_a_users_function_is_repeated():
    table = compare(knapsack([1], [1], 1), lambda instance: [], seeds=3)
    assert table["seed"].tolist() == [0, 1, 2]
