"""The pool of workers, and the places from which people call what runs in it."""

import ctypes
import math
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest

from crowdopt.benchmarks import stress
from crowdopt.benchmarks.pool import JobError, Pool, WorkerLost
from crowdopt.solvers import solve
from support.cases import ROOT

LIMIT = 1


def test_results_come_in_order_and_a_failure_costs_only_its_own_job():
    with Pool(2) as pool:
        jobs = [pool.submit(os._exit, 7), pool.submit(math.sqrt, -1)]
        assert list(pool.map(math.sqrt, [9, 4, 1])) == [3, 2, 1]
        with pytest.raises(WorkerLost, match="died with code 7"):
            pool.first_done(jobs[0]).result()
        with pytest.raises(JobError, match="ValueError"):
            pool.first_done(jobs[1]).result()


def test_stress_sees_a_modules_globals_as_they_are_now(monkeypatch):
    @cache
    def limit():
        return LIMIT

    def tells(instance):
        raise KeyError(f"{limit()} in {os.environ['PLACE']}")

    for value in (2, 3):
        monkeypatch.setitem(globals(), "LIMIT", value)
        monkeypatch.setenv("PLACE", f"room {value}")
        assert f"{value} in room {value}" in stress("gap", tells, trials=1).message


def test_a_method_that_cannot_be_sent_runs_here_with_a_warning(caplog):
    lock = threading.Lock()

    def locked(instance):
        with lock:
            return solve(instance, "greedy").solution

    assert stress("gap", locked, trials=100).ratio == stress("gap", "greedy", trials=100).ratio
    assert "cannot stop a hang" in caplog.text


def test_searches_can_run_side_by_side_in_threads():
    def search(_):
        return str(stress("gap", "greedy", trials=100, search_processes=1))

    with ThreadPoolExecutor(2) as threads:
        assert set(threads.map(search, range(2))) == {search(0)}


def test_a_method_that_ends_its_process_natively_is_a_finding():
    def exits(instance):
        ctypes.CDLL(None)._exit(0)

    found = stress("gap", exits, trials=1, agents=1, jobs=1, search_processes=1)
    assert (found.finding, found.message) == ("crash", "exits ended its process")


SCRIPT = """
import multiprocessing
import helper
from crowdopt.benchmarks import stress

print("once")
# As in a Dask worker.
multiprocessing.current_process().daemon = True
helper.ROWS = 1
first = lambda instance: instance.tables["users"][["user"]].head(helper.ROWS)
found = stress(Coverage, first, trials=20, search_processes=1, skip_invalid=True)
print(found.finding, len(found.solution))
"""


def test_a_script_needs_no_guard_and_may_define_its_problem(tmp_path):
    (tmp_path / "helper.py").write_text("ROWS = 0")
    (tmp_path / "coverage.py").write_text("")
    (tmp_path / "s.py").write_text((ROOT / "examples" / "coverage.py").read_text() + SCRIPT)
    ran = subprocess.run([sys.executable, "s.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.stdout, ran.stderr) == ("once\nratio 1\n", "")


HANGS = """
from crowdopt.benchmarks.pool import Pool

pool = Pool(1)
pool.submit(exec, "import re; print('hanging', flush=True); re.match('(a*)*b', 'a' * 99)")
input()
"""


@pytest.mark.parametrize("ending", [None, signal.SIGKILL])
def test_a_worker_that_hangs_in_native_code_ends_with_its_parent(ending):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HANGS], **pipes) as parent:
        assert parent.stderr.readline() == "hanging\n"
        if ending:
            parent.send_signal(ending)
        # The pipe stays open for as long as the worker lives.
        assert parent.communicate(None if ending else "\n", timeout=30)[1] == ""
