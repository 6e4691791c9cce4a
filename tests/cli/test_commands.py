"""The commands, as a user runs them."""

import subprocess
import sys
from pathlib import Path

import pytest

from support.cases import CASES, OPTIMA

OFFICE = CASES / "office-1.json"
KEYS = {"instance", "problem", "method", "sense", "status", "objective", "bound", "gap", "ratio"}
KEYS |= {"seconds", "metrics"}


def test_help_imports_no_solver_and_no_array_library():
    command = [sys.executable, "-X", "importtime", "-m", "crowdopt.cli", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ran.stderr.splitlines()}
    assert "compare" in ran.stdout and "typer" in imported
    assert not imported & {"pyomo", "highspy", "ortools", "pyscipopt", "numba", "numpy", "pandas"}


def test_demo_shows_every_method_of_every_problem(crowdopt):
    listed = {
        (p["problem"], m["method"])
        for p in crowdopt("methods", "--json").records
        for m in p["methods"]
    }
    records = crowdopt("demo", "--json").records
    assert {(record["problem"], record["method"]) for record in records} == listed
    assert {record["reference"] for record in records} == {"optimum"}


def test_methods_lists_guarantees_and_back_ends(crowdopt):
    out = crowdopt("methods", "office").out
    assert "optimum ≤ 2 × result" in out and "Back ends: highs" in out and "budget_scale" in out


@pytest.mark.parametrize("solution", ["best.json", "best.csv", "best.xlsx"])
def test_generate_solve_and_check(crowdopt, solution):
    assert crowdopt("generate", "office", "--set", "workers=6", "-o", "six").code == 0
    (solved,) = crowdopt("solve", "six", "-o", solution, "--plot", "map.png", "--json").records
    checked = crowdopt("check", "six", solution, "--json")
    assert set(KEYS) <= set(solved) & set(checked.records[0])
    assert (solved["instance"], solved["status"], checked.code) == ("six", "optimal", 0)
    assert checked.records[0]["objective"] == solved["objective"]
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    restarted = crowdopt("solve", "six", "--warm-start", solution, "--time-limit", 0, "--json")
    assert restarted.records[0]["objective"] == solved["objective"]


def test_compare_on_the_kaist_traces(crowdopt, data):
    crowdopt("generate", "office", "--from", data / "kaist", "--set", "workers=30", "-o", "c.json")
    exact, *heuristics = crowdopt("compare", "c.json", "--json").records
    assert exact["status"] == "optimal" and all(0 <= row["gap"] < 1 for row in heuristics)
    assert {"oca", "oca-greedy", "greedy", "greedy-blind", "random"} <= {
        r["method"] for r in heuristics
    }


def test_check_names_each_broken_constraint(crowdopt):
    Path("bad.csv").write_text("worker,task\nw0,t0\nw2,t0\n")
    ran = crowdopt("check", OFFICE, "bad.csv")
    assert ran.code == 1
    assert "breaks range: task 't0'" in ran.out and "breaks at_most_once: task 't0'" in ran.out


def test_compare_over_many_ends_with_mean_and_worst_gaps(crowdopt):
    out = crowdopt("compare", OFFICE, CASES / "office-2.json").out
    assert f"proved optimum {OPTIMA['office-2']:.7g}" in out
    assert "worst gap" in out.split("Over 2 instances")[1]


MINE = """
def first(instance, task="t0"):
    print("thinking")
    return [{"worker": "w2", "task": task}]

def broken(instance):
    return instance.tables["nope"]
"""


def test_a_users_file_on_the_command_line(crowdopt):
    Path("mine.py").write_text(MINE)
    methods = "mine.py:broken,mine.py:first"
    ran = crowdopt("compare", OFFICE, "--methods", methods, "--set", "task=t4", "--json")
    broken, first = ran.records
    assert (ran.code, ran.err.count("thinking")) == (0, 1)
    assert broken["status"] == "unknown" and "(mine.py, line 7)" in broken["message"]
    assert first["objective"] == pytest.approx(0.68 * 3.2435)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.json"], "missing.json: no such file"),
        (["solve", OFFICE, "--set", "wrokers=3"], "unknown --set key 'wrokers'"),
        (["solve", OFFICE, "--set", "oops"], "KEY=VALUE"),
        (["solve", OFFICE, "--method", "mine.py:broken"], "raised KeyError"),
        (["solve", OFFICE, "--method", "mine.py:absent"], "has no function 'absent'"),
        (["solve", OFFICE, "--method", "no.such:module"], "ModuleNotFoundError"),
        (["solve", OFFICE, "--time-limit", "-1"], "time_limit must be at least 0"),
        (["solve", OFFICE, "--threads", "0"], "threads must be at least 1"),
        (["solve", OFFICE, OFFICE, "-o", "x.json"], "-o takes one instance"),
        (["solve", OFFICE, "-o", OFFICE], "also the input"),
        (["solve", OFFICE, "-o", "mine.py/x.json"], "cannot write"),
        (["compare", OFFICE, "--backend", "nope"], "'nope' is unknown"),
        (["generate", "office", "--set", "seed=1", "-o", "x.json"], "unknown setting 'seed'"),
        (["generate", "office", "--set", "workers=2.5", "-o", "x.json"], "a whole number"),
        (["export", OFFICE, "-o", "model.txt"], ".mps or .lp"),
    ],
)
def test_bad_usage_is_one_line_and_exit_2(crowdopt, arguments, message):
    Path("mine.py").write_text(MINE)
    ran = crowdopt(*arguments)
    assert ran.code == 2 and message in ran.err.splitlines()[-1]


def test_names_are_not_read_as_markup(crowdopt):
    Path("[red]x.json").write_bytes(OFFICE.read_bytes())
    assert "[red]x (office" in crowdopt("compare", "[red]x.json").out


@pytest.mark.parametrize("problem", ["once", "poc"])
def test_online_problems_have_plots(crowdopt, problem):
    size = "workers=2" if problem == "once" else "phones=2"
    crowdopt("generate", problem, "--set", size, "--set", "slots=20", "-o", "run.json")
    assert crowdopt("solve", "run.json", "--plot", "run.svg").code == 0
    assert all(words in Path("run.svg").read_text() for words in ("against V", "bound on Q"))


def test_a_slot_is_taken_out_of_a_run(crowdopt):
    crowdopt("generate", "slot", "--from", CASES / "once-1.json", "--set", "slot=2", "-o", "s.json")
    exact, rule = crowdopt("compare", "s.json", "--json").records
    assert (exact["problem"], rule["gap"]) == ("slot", 0)


def test_a_solution_does_not_replace_a_table_of_its_instance(crowdopt):
    crowdopt("generate", "gap", "--set", "jobs=3", "-o", "folder")
    before = Path("folder/pairs.csv").read_bytes()
    assert crowdopt("solve", "folder", "-o", "folder/pairs.csv").code == 2
    assert Path("folder/pairs.csv").read_bytes() == before


def test_methods_may_be_given_one_by_one(crowdopt):
    printed = crowdopt("compare", OFFICE, "-m", "oca", "-m", "greedy,random", "--json")
    assert [record["method"] for record in printed.records] == ["oca", "greedy", "random"]


def test_a_closed_pipe_is_not_reported_as_a_violation():
    command = [sys.executable, "-m", "crowdopt.cli", "methods"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
