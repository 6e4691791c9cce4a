"""`fixed-set` against brute force, and the regret that every `sparse` result reports."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from sklearn.dummy import DummyRegressor

from crowdopt.instances import generate, write
from crowdopt.models import evaluate
from crowdopt.solvers import solve
from crowdopt.solvers.sparse import exact, fixed_set
from crowdopt.solvers.sparse import exact as regret
from crowdopt.solvers.sparse.fixed_set import SetErrors
from support import rational
from support.sparse import instances


def sensing(instance, cells):
    return [
        (row.cycle, row.cell)
        for row in instance.rows("readings")
        if row.cell in cells and not np.isnan(row.value)
    ]


def assert_least(instance):
    result, ids = solve(instance, "fixed-set"), instance.ids("cell")
    for size in range(len(ids) + 1):
        scores = [evaluate(instance, sensing(instance, s)) for s in combinations(ids, size)]
        if costs := [score.objective for score in scores if score.feasible]:
            assert (result.status, result.objective, result.bound) == ("feasible", min(costs), None)
            assert result.metrics["size"] == result.metrics["size_at_least"] == size
            assert result.metrics["size_proved"] and result.metrics["set_regret"] == 0
            rows = set(result.solution.itertuples(index=False, name=None))
            assert rows == set(sensing(instance, result.metrics["cells"]))
            return
    assert result.status == "unknown" and "too few cycles" in result.message


@given(instances(["knn", "idw"]))
def test_the_set_is_the_least_and_then_the_cheapest(instance):
    assert_least(instance)


@pytest.mark.parametrize("kind", ["idw", "ridge", "svr", DummyRegressor()])
def test_stages_and_the_local_search_change_no_proof(kind, monkeypatch):
    monkeypatch.setattr(fixed_set, "_HEAD_START", 0)
    monkeypatch.setattr(SetErrors, "cost", lambda *_: np.inf)
    assert_least(generate("sparse", cells=5, cycles=6, missing=0.2, inference=kind, p=0.6))


@pytest.mark.parametrize("seed", range(10))
def test_errors_beside_epsilon_fall_as_the_evaluator_has_them(seed):
    assert_least(rational.awkward_sparse(seed))


def test_cut_short_it_has_a_set_and_claims_no_proof(monkeypatch):
    monkeypatch.setattr(fixed_set, "_MICROSECONDS", 2e5)
    monkeypatch.setattr(exact, "_MEASURING_MICROSECONDS", 0)
    monkeypatch.setattr(regret, "_COUNTING_MICROSECONDS", 0)
    hard = generate("sparse", cells=50, cycles=20, epsilon=0.25)
    at_once, later = solve(hard, "fixed-set", time_limit=0), solve(hard, "fixed-set")
    for result in (at_once, later):
        assert result.status == "feasible" and "not proved" in result.message
        assert not result.metrics["size_proved"] and result.metrics["count_regret"] is None
    assert at_once.metrics["set_regret"] is None and later.metrics["set_regret"] == 0
    size, least = later.metrics["size"], later.metrics["size_at_least"]
    assert 1 < least < size < 25 and later.metrics["set_unproved_cells"] == size - least


def test_regret_is_in_cells_a_cycle_and_has_columns(crowdopt, tmp_path):
    field = generate("sparse", cells=9, cycles=20, missing=0.1)
    by_set, by_count = solve(field, "fixed-set"), solve(field, "gpr", count="best")
    metrics = solve(field, "oo-ta").metrics
    assert metrics["set_regret"] == pytest.approx(metrics["TC"] - by_set.metrics["TC"])
    assert metrics["count_regret"] == pytest.approx(metrics["TC"] - by_count.metrics["TC"])
    write(field, tmp_path / "field.json")
    printed = crowdopt("compare", "field.json", "-m", "fixed-set").out
    assert "set regret" in printed and "count regret" in printed and by_set.knew == "hindsight"


def test_two_cells_do_on_piemonte_also_when_chosen_on_other_days(data):
    first = generate("sparse", source=data / "piemonte")
    later = generate("sparse", source=data / "piemonte", skip_cycles=100, cycles=82)
    for days in (first, later):
        found = solve(days, "fixed-set").metrics
        assert found["size"] == 2 and found["size_proved"]
        assert evaluate(first, sensing(first, found["cells"])).feasible
