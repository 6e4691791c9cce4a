"""The first run: a back end solves while the kernels are missing from the cache."""

import fcntl
import subprocess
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


@pytest.fixture
def started(monkeypatch, tmp_path):
    """An empty cache in `tmp_path`. Lists the processes that would have been started."""
    commands, load = [], Method.load

    def load_unless_missing(method):
        if not jit._may_compile.get():
            raise jit.NotCached(tmp_path)
        return load(method)

    monkeypatch.delenv("CROWDOPT_COMPILE")
    monkeypatch.setattr(Method, "load", load_unless_missing)
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: commands.append(command))
    return commands


def test_a_kernel_outside_the_cache_is_compiled_only_if_it_may_be(monkeypatch, tmp_path):
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    double = jit.kernel(lambda x: 2 * x)
    with pytest.raises(jit.NotCached) as missing, jit.only_from_cache():
        double(1)
    assert missing.value.folder.is_dir() and missing.value.folder.is_relative_to(tmp_path)
    assert double(2) == 4


def test_a_back_end_solves_while_another_process_compiles(started, tmp_path):
    with (tmp_path / first_run._LOCK_NAME).open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        result = solve(INSTANCE, first_run.without_waiting(EXACT))
    assert result.route == "plain model, while compiling" and not started
    assert_proves(result, solve(INSTANCE).objective)


def test_the_method_takes_over_once_the_compiling_has_ended(started, monkeypatch):
    method = first_run.without_waiting(EXACT)
    assert [command[-1] for command in started] == ["solvers.assignment.methods:solve_exact"]
    monkeypatch.setattr(first_run, "load", lambda _: lambda instance, run: Answer())
    result, usual = solve(INSTANCE, method), solve(INSTANCE)
    assert_proves(result, usual.objective)
    assert result.route == usual.route


def test_waiting_can_be_asked_for_and_is_the_rule_without_a_stand_in(started, monkeypatch):
    plain = replace(EXACT, stand_in="")
    assert first_run.without_waiting(plain) is plain
    monkeypatch.setenv("CROWDOPT_COMPILE", "wait")
    assert first_run.without_waiting(EXACT) is EXACT and not started
