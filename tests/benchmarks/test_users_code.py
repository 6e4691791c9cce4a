"""A user's function runs in a sweep as it does in `solve`, and is run again when it changes."""

import json
import os
import subprocess
import sys
import time

import pytest

from crowdopt.benchmarks import bench, compare
from crowdopt.benchmarks.sweeps.executors import on_this_machine
from crowdopt.benchmarks.sweeps.planning import plan
from crowdopt.benchmarks.sweeps.suite import read_suite
from crowdopt.instances import write
from crowdopt.solvers import solve
from support.assignment import knapsack

ITEMS = knapsack([1, 2, 4], [1, 1, 1], 3)
MINE = """
import functools, sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "src"))

@functools.lru_cache
def job():
    from {package}.inner.choice import JOB
    return JOB

def pick(instance):
    with ProcessPoolExecutor(1) as pool:
        return [(0, pool.submit(job).result())]
"""


def suite_of(folder, *methods, more=""):
    write(ITEMS, folder / "items.json")
    text = f'files = ["items.json"]\nreference = "none"\nmethods = {json.dumps(methods)}\n{more}'
    (folder / "suite.toml").write_text(text)
    return folder / "suite.toml"


def project(folder, package):
    (folder / "src" / package / "inner").mkdir(parents=True)
    (folder / "src" / package / "__init__.py").write_text("")
    (choice := folder / "src" / package / "inner" / "choice.py").write_text("JOB = 0")
    (folder / "study").mkdir()
    (folder / "study" / "mine.py").write_text(MINE.format(package=package))
    return suite_of(folder, "study/mine.py:pick"), choice


def test_a_change_in_an_imported_package_is_run_again_in_the_same_process(tmp_path):
    suite, choice = project(tmp_path, "changing")
    assert bench(suite, tmp_path / "out")["objective"].tolist() == [1]
    choice.write_text("JOB = 2")
    assert bench(suite, tmp_path / "out")["objective"].tolist() == [4]


def test_a_task_needs_none_of_the_users_files(tmp_path):
    suite, _ = project(tmp_path, "travelling")
    tasks = plan(read_suite(suite)).tasks.values()
    for folder in ("src", "study"):
        (tmp_path / folder).rename(tmp_path / f"no-{folder}")
    assert [record["result"]["objective"] for _, record in on_this_machine(tasks, 1)] == [1]


def test_two_functions_keep_their_own_helpers_of_one_name(tmp_path):
    for job in (1, 2):
        (folder := tmp_path / str(job)).mkdir()
        (folder / "own_helper.py").write_text(f"JOB = {job}")
        (folder / "m.py").write_text(
            "def pick(i):\n from own_helper import JOB\n return [(0, JOB)]"
        )
    names = [f"{tmp_path}/{job}/m.py:pick" for job in (1, 2)]
    assert compare(ITEMS, names)["objective"].tolist() == [2, 4]
    swept = bench(suite_of(tmp_path, *names), tmp_path / "out", jobs=1)
    assert swept["objective"].tolist() == [2, 4]


def test_the_watchdog_ends_the_programs_that_a_function_started(tmp_path):
    beat = tmp_path / "beat"
    program = f"while true; do echo >> {beat}; sleep 0.02; done"
    (tmp_path / "m.py").write_text(f"import os\nhangs = lambda i: os.system({program!r})")
    tasks = plan(read_suite(suite_of(tmp_path, "m.py:hangs", more="watchdog = 0.5"))).tasks
    [(_, record)] = on_this_machine(tasks.values(), 1)
    assert "watchdog" in record["error"]
    time.sleep(0.1)
    beats = beat.read_text()
    time.sleep(0.2)
    assert beats == beat.read_text()


def test_what_a_child_process_prints_stays_out_of_the_json(tmp_path):
    write(ITEMS, tmp_path / "items.json")
    (tmp_path / "m.py").write_text("import os\nloud = lambda i: os.system('echo hello') * [0]")
    command = [sys.executable, "-m", "crowdopt.cli", "solve", "items.json", "-m", "m.py:loud"]
    ran = subprocess.run([*command, "--json"], cwd=tmp_path, capture_output=True, text=True)
    assert json.loads(ran.stdout)["objective"] == 0
    assert f"hello{os.linesep}" in ran.stderr


def test_arguments_take_numbers_and_the_time_limit():
    seen = []

    def mine(instance, k=None, alpha=1, name=None, time_limit=100):
        seen.append((k, alpha, name, time_limit))
        return []

    solve(ITEMS, mine, k="3", alpha="0.5", name="007", time_limit=5000)
    solve(ITEMS, mine, alpha="2")
    assert seen == [(3, 0.5, "007", pytest.approx(5000, abs=100)), (None, 2, None, 100)]
