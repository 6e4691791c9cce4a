"""`solve` gives the same results from several threads at once as from one."""

import gc
import logging
import os
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from crowdopt.instances import generate
from crowdopt.solvers import solve
from crowdopt.solvers.core.method import log, muted
from support.assignment import knapsack

ITEMS = knapsack([1, 2, 4], [1, 1, 1], 3)
# It has no evaluator, so its model scores every solution.
PICK = """
import time
import pyomo.environ as pyo
from crowdopt.models import Problem, Table, amount, ids

class Pick(Problem):
    sense = "max"
    tables = (Table("items", (ids("item"), amount("value")), key=("item",)),)
    solution = Table("solution", (ids("item"),))

    def model(self, instance):
        time.sleep(0.002)
        from threaded_limits import MOST
        value, m = instance.lookup("items", "value"), pyo.ConcreteModel()
        m.take = pyo.Var(list(value), domain=pyo.Binary)
        m.worth = pyo.Objective(expr=sum(value[i] * m.take[i] for i in value), sense="maximize")
        m.few = pyo.Constraint(expr=sum(m.take.values()) <= MOST)
        return m

    def decisions(self, instance, model):
        return model.take

    def metrics(self, instance, solution):
        return {"taken": len(solution)}

    def generate(self, rng):
        return {"items": [(f"i{k}", 2**k) for k in range(5)]}
"""


def shared_state():
    filters = [[*logging.getLogger(name).filters] for name in ("crowdopt", "pyomo.core")]
    return sys.stdout, os._exit, [*sys.path], gc.isenabled(), random.getstate(), filters


def together(calls):
    """Their results, from threads that switch very often. The process must be left as it was."""
    before, interval = shared_state(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            results = [future.result() for future in [*map(threads.submit, calls)]]
    finally:
        sys.setswitchinterval(interval)
    assert shared_state() == before
    return results


def pick(folder, most):
    folder.mkdir()
    (folder / "pick.py").write_text(PICK)
    (folder / "threaded_limits.py").write_text(f"MOST = {most}")
    return generate(folder / "pick.py")


@pytest.mark.parametrize("backend", ["highs", "cpsat", "scip"])
def test_each_back_end_proves_the_optima(backend, tmp_path):
    instances = [ITEMS, pick(tmp_path / "1", 1), pick(tmp_path / "2", 2)] * 3
    results = together(partial(solve, one, "milp", backend=backend) for one in instances)
    assert [(r.status, r.objective) for r in results] == [("optimal", v) for v in (7, 16, 24)] * 3


@pytest.mark.parametrize(
    ("problem", "sizes", "method"),
    [
        ("gap", {"agents": 3, "jobs": 15}, "exact"),
        ("office", {"workers": 5}, "exact"),
        ("once", {"workers": 2, "regions": 4, "slots": 5}, "ocp"),
        ("poc", {"phones": 2, "slots": 5}, "poc"),
        ("sparse", {"cells": 8, "cycles": 8}, "random"),
    ],
)
def test_tuned_methods_can_share_an_instance(problem, sizes, method):
    shared, alone = (generate(problem, **sizes) for _ in range(2))
    expected = solve(alone, method, threads=1)
    for result in together([partial(solve, shared, method, threads=1)] * 4):
        assert (result.status, result.objective) == (expected.status, expected.objective)
        assert result.metrics == expected.metrics


def test_a_model_scores_each_threads_own_solution(tmp_path):
    instance = pick(tmp_path / "own", 1)
    methods = [lambda _, k=k % 5: {"item": [f"i{k}"]} for k in range(20)]
    results = together(partial(solve, instance, method) for method in methods)
    assert [result.objective for result in results] == [1, 2, 4, 8, 16] * 4


def test_the_global_generators_follow_each_calls_seed():
    drawn = {}

    def draws(instance, seed):
        time.sleep(0.002)
        drawn[seed] = random.random(), np.random.random()
        return []

    together(partial(solve, ITEMS, draws, seed=seed) for seed in range(8))
    assert drawn == {
        seed: (random.Random(seed).random(), np.random.RandomState(seed).random())
        for seed in range(8)
    }


def test_a_function_may_wait_for_threads_that_solve():
    def best_of_three(instance):
        calls = (partial(solve, instance, lambda _, job=job: [(0, job)]) for job in range(3))
        return max(together(calls), key=lambda result: result.objective).solution

    assert solve(ITEMS, best_of_three).objective == 4


def test_only_the_functions_own_prints_go_to_standard_error(capsys):
    meeting = threading.Barrier(2, timeout=60)

    def talks(instance):
        meeting.wait()
        print("method")
        meeting.wait()
        return []

    with ThreadPoolExecutor(1) as threads:
        solving = threads.submit(solve, ITEMS, talks)
        meeting.wait()
        print("program")
        meeting.wait()
    assert solving.result().status == "feasible"
    assert capsys.readouterr() == ("program\n", "method\n")


def test_a_muted_job_keeps_back_only_its_own_warnings(caplog):
    with muted():
        log.warning("of the job")
        together([partial(log.warning, "of another solve")])
    assert caplog.messages == ["of another solve"]
