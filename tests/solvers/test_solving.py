"""Statuses, users' functions and users' models."""

import random
import threading

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from crowdopt.models import InputError, build_model
from crowdopt.solvers import MethodError, Result, export, solve, solve_model
from crowdopt.solvers.core.clock import Clock, OutOfTime
from crowdopt.solvers.core.method import Answer, Method
from support.assignment import gap, knapsack
from support.cases import OPTIMA, assert_proves, case, cases_of
from support.model_files import by_highs

TINY = knapsack([3, 4, 5], [2, 3, 4], 5)


@pytest.mark.parametrize(
    "table",
    [
        [{"agent": 0, "job": 2}],
        pd.DataFrame({"Job": ["2"], "agent": [0.0], "note": ["x"]}),
        {"agent": [0], "job": np.array([2])},
        [(0, 2)],
    ],
)
def test_a_function_may_return_any_form_of_table(table):
    result = solve(TINY, lambda instance: table)
    assert (result.status, result.objective, result.bound) == ("feasible", 5, None)
    assert result.solution.to_dict("records") == [{"agent": 0, "job": 2}]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([(0, 1), (0, 2)], "capacity: agent '0' uses 7 of 5"),
        ([(0, 0), (0, 0)], "job '0' is assigned 2 times"),
        ([(0, 9)], "row 1: unknown job '9'"),
        ([{"agent": 0}], "missing column 'job'"),
        (17, "a value of type int"),
    ],
)
def test_a_broken_answer_is_invalid_and_has_no_objective(table, cause):
    result = solve(TINY, lambda instance: table)
    assert (result.status, result.objective, result.gap) == ("invalid", None, None)
    assert cause in result.message


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda instance: 1 / 0, r"ZeroDivisionError.*test_solving.py, line"),
        (lambda instance: exit(3), "SystemExit"),
        (lambda instance: None, "returned nothing"),
        (lambda instance: instance.pairs.value.fill(9), "read-only"),
    ],
)
def test_a_function_that_fails_gives_a_clear_error(function, cause):
    with pytest.raises(MethodError, match=cause):
        solve(TINY, function)


def test_a_function_gets_the_seed_and_its_options():
    calls = []

    def mine(instance, seed=None, rounds=1):
        calls.append((seed, rounds, random.random(), np.random.rand()))
        return []

    solve(TINY, mine, seed=7, rounds="3")
    solve(TINY, mine, seed=7, rounds=3)
    assert calls[0] == calls[1] and calls[0][:2] == (7, 3)
    with pytest.raises(InputError, match="Did you mean 'rounds'"):
        solve(TINY, mine, round=2)


@pytest.mark.parametrize(
    ("value", "bound", "status", "kept"),
    [
        (10**7, 10**7 + 1, "feasible", 10**7 + 1),
        (2.5, 2.5 + 1e-4, "feasible", 2.5 + 1e-4),
        (2.5, 2.5 + 1e-6, "optimal", 2.5 + 1e-6),
        (2.5, 2.5 - 1e-14, "optimal", 2.5),
        (2.5, 2.4, "feasible", None),
    ],
)
def test_only_a_bound_that_meets_the_evaluator_gives_optimal(value, bound, status, kept):
    first = {"agent": np.array([0]), "job": np.array([0])}
    result = solve(knapsack([value], [1], 1), Method("m", "", lambda *_: Answer(first, bound)))
    assert (result.status, result.bound) == (status, kept)


@pytest.mark.parametrize(
    ("sense", "objective", "bound", "gap_and_ratio"),
    [
        ("max", 8, 10, (0.2, 1.25)),
        ("min", 10, 8, (0.25, 1.25)),
        ("max", -10, -8, (0.25, 1.25)),
        ("max", 0, 0, (0, 1)),
        ("max", 0, 4, (1, None)),
        ("min", 4, 0, (None, None)),
    ],
)
def test_gap_and_ratio(sense, objective, bound, gap_and_ratio):
    result = Result("i", "gap", "m", sense, "feasible", objective, bound)
    assert (result.gap, result.ratio) == gap_and_ratio


def test_native_work_that_ignores_the_limit_is_left_behind():
    release, asked = threading.Event(), []
    with pytest.raises(OutOfTime):
        Clock(0).supervise(release.wait, lambda: asked.append(True), grace=0.01)
    release.set()
    assert asked


def test_a_constraint_added_to_the_model_holds():
    model = build_model(TINY)
    model.apart = pyo.Constraint(expr=model.assign[0, 0] + model.assign[0, 1] <= 1)
    assert_proves(solve_model(TINY, model), 5)
    model.assign[0, 2].fix(0)
    assert_proves(solve_model(TINY, model), 4)
    assert model.assign[0, 1].value == 1
    model.impossible = pyo.Constraint(expr=model.assign[0, 2] >= 1)
    assert_proves(solve_model(TINY, model), None)


def test_a_changed_objective_proves_nothing_about_ours():
    model = build_model(TINY)
    model.total_value.expr = 3 * model.assign[0, 0] - model.assign[0, 1]
    result = solve_model(TINY, model)
    assert (result.status, result.objective, result.bound) == ("feasible", 3, None)


def test_a_nonlinear_constraint_is_refused():
    model = build_model(TINY)
    model.product = pyo.Constraint(expr=model.assign[0, 0] * model.assign[0, 1] <= 0)
    with pytest.raises(InputError, match="product is not linear"):
        solve_model(TINY, model)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize(
    "name", [*cases_of("office", "slot", "once", "poc", "pstasker"), "sparse-1"]
)
def test_an_exported_model_has_the_same_optimum(name, suffix, tmp_path):
    export(case(name), tmp_path / f"model{suffix}")
    assert by_highs(tmp_path / f"model{suffix}") == pytest.approx(OPTIMA[name])


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_labels_cannot_break_a_model_file(suffix, tmp_path):
    jobs = ["a b", "a_b", "a\nENDATA", "Zoë", "x) + 9 y(", "e1", "z" * 300, "z" * 301, "*"]
    export(gap([8], [(0, job, k + 1, 1) for k, job in enumerate(jobs)]), tmp_path / f"m{suffix}")
    assert by_highs(tmp_path / f"m{suffix}") == sum(range(2, 10))
    export(gap([1], []), tmp_path / f"empty{suffix}")
    assert by_highs(tmp_path / f"empty{suffix}") == 0
