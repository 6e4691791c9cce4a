"""A user's file finds its neighbours, and loading it leaves the interpreter as it was."""

import builtins
import os
import subprocess
import sys
import timeit

import pytest

from crowdopt.benchmarks import stress
from crowdopt.solvers import MethodError, solve
from support.assignment import knapsack

ITEMS = knapsack([1, 2, 4], [1, 1, 1], 3)


def shared_state():
    return builtins.__import__, [*sys.meta_path], [*sys.path], sys.stdout, os._exit


def test_unrelated_code_still_imports_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "timed_helper.py").write_text("calls = []\ng = lambda: calls.append(1)")
    (tmp_path / "m.py").write_text("nothing = lambda instance: []")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    solve(ITEMS, "m.py:nothing")
    timeit.timeit("g()", "from timed_helper import g", number=3)
    assert sys.modules.pop("timed_helper").calls == [1, 1, 1]


@pytest.mark.parametrize("spec", ["picking.py:pick", "picking:pick"])
def test_a_neighbour_is_found_during_the_call_and_nothing_stays(tmp_path, monkeypatch, spec):
    (tmp_path / "late_choice.py").write_text("JOB = 2")
    (tmp_path / "picking.py").write_text(
        "def pick(instance):\n from late_choice import JOB\n return [(0, JOB)]"
    )
    monkeypatch.chdir(tmp_path)
    before = shared_state()
    assert solve(ITEMS, spec).objective == 4
    assert shared_state() == before
    assert sys.modules.pop("late_choice").__file__ == str(tmp_path / "late_choice.py")


def test_a_file_that_fails_leaves_nothing_either(tmp_path):
    (tmp_path / "m.py").write_text("\n1 / 0")
    before = shared_state(), {*sys.modules}
    with pytest.raises(MethodError, match=r"ZeroDivisionError.*m\.py, line 2"):
        solve(ITEMS, f"{tmp_path}/m.py:f")
    assert shared_state() == before[0]
    assert not [name for name in sys.modules.keys() - before[1] if "crowdopt_user" in name]


def test_a_function_has_its_own_neighbours_again_after_it_calls_another(tmp_path):
    for job, first in ((1, ""), (2, f"solve(i, '{tmp_path}/1/m.py:pick')")):
        (folder := tmp_path / str(job)).mkdir()
        (folder / "nested_choice.py").write_text(f"JOB = {job}")
        (folder / "m.py").write_text(
            "from crowdopt.solvers import solve\n"
            f"def pick(i):\n {first}\n from nested_choice import JOB\n return [(0, JOB)]"
        )
    assert solve(ITEMS, f"{tmp_path}/2/m.py:pick").objective == 4


@pytest.mark.parametrize(
    ("cwd", "script"),
    [
        ("own", "import coverage, crowdopt.solvers.core.jit, coverage as again; assert again.MINE"),
        ("tables", "import crowdopt.solvers.core.jit"),
        (".", "from crowdopt.models.common.user_code import load_module as m; m('own/mine.py')"),
    ],
)
def test_numba_does_not_take_a_users_coverage_for_the_library(tmp_path, cwd, script):
    (tmp_path / "tables" / "coverage").mkdir(parents=True)
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "coverage.py").write_text("MINE = True")
    (tmp_path / "own" / "mine.py").write_text("import coverage, numba\nassert coverage.MINE")
    command = [sys.executable, "-c", script]
    ran = subprocess.run(command, cwd=tmp_path / cwd, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")


def test_the_workers_of_a_search_find_the_neighbours_of_a_named_module(tmp_path, monkeypatch):
    (tmp_path / "searched_choice.py").write_text("METHOD = 'greedy'")
    (tmp_path / "searched.py").write_text(
        "from crowdopt.solvers import solve\n"
        "def pick(i):\n from searched_choice import METHOD\n return solve(i, METHOD).solution"
    )
    monkeypatch.chdir(tmp_path)
    assert stress("gap", "searched:pick", trials=2, search_processes=1).finding != "crash"
