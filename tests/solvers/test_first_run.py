"""The first run: a back end solves while the kernels are missing from the cache."""

import fcntl
import os
import subprocess
import sys
import tempfile
from dataclasses import replace

import pytest

from crowdopt.instances import generate
from crowdopt.solvers import solve
from crowdopt.solvers.core import first_run, jit
from crowdopt.solvers.core.method import Answer, Method
from crowdopt.solvers.core.registry import find_method
from support.cases import assert_proves

INSTANCE = generate("gap", agents=3, jobs=20)
EXACT = find_method(INSTANCE.definition, "exact")
SHAPES = "import collections\nPair = collections.namedtuple('Pair', 'a b')"
SUMS = """
from crowdopt.solvers.core import jit
from parts import Pair

add = jit.kernel(lambda pair: pair.a + pair.b)
try:
    with jit.only_from_cache():
        add(Pair(1, 2))
except jit.NotCached:
    print("missing")
print(add(Pair(1, 2)))
"""


@pytest.fixture
def started(monkeypatch, tmp_path):
    """An empty cache. Lists the processes that would have been started."""
    commands, load = [], Method.load

    def load_unless_missing(method):
        if not jit._may_compile.get():
            raise jit.NotCached
        return load(method)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("CROWDOPT_COMPILE")
    monkeypatch.setattr(Method, "load", load_unless_missing)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: commands.append(command))
    return commands


def test_a_kernel_is_cached_until_a_file_that_it_draws_on_changes(tmp_path):
    def run(shapes):
        (tmp_path / f"{shapes}.py").write_text(SHAPES)
        (tmp_path / "parts.py").write_text(f"from {shapes} import Pair")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", "import sums"]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        (tmp_path / f"{shapes}.py").unlink()
        return printed.split()

    (tmp_path / "sums.py").write_text(SUMS)
    assert run("earlier") == ["missing", "3"]
    # The cache now names a class that is gone.
    assert run("moved") == ["missing", "3"]
    assert run("moved") == ["3"]


def test_a_kernel_runs_where_no_cache_can_be_written(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(os, "makedirs", refuse)
    with jit.only_from_cache():
        assert jit.lean_kernel(lambda x: 2 * x)(2) == 4


def test_a_back_end_solves_while_another_process_compiles(started):
    with first_run.lock_file().open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        result = solve(INSTANCE, first_run.without_waiting(EXACT))
    assert result.route == "plain model, while compiling" and not started
    assert_proves(result, solve(INSTANCE).objective)


def test_the_method_takes_over_once_the_compiling_has_ended(started, monkeypatch):
    method = first_run.without_waiting(EXACT)
    assert [command[-1] for command in started] == [EXACT.solver]
    monkeypatch.setattr(first_run, "loaded", lambda _: lambda instance, run: Answer())
    result, usual = solve(INSTANCE, method), solve(INSTANCE)
    assert_proves(result, usual.objective)
    assert result.route == usual.route


def test_waiting_can_be_asked_for_and_is_the_rule_without_a_stand_in(started, monkeypatch):
    plain = replace(EXACT, stand_in="")
    assert first_run.without_waiting(plain) is plain
    monkeypatch.setenv("CROWDOPT_COMPILE", "wait")
    assert first_run.without_waiting(EXACT) is EXACT and not started
