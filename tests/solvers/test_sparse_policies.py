"""A user's online policy for `sparse`: what it sees, what it may answer, and where it runs."""

import gc
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

from crowdopt.benchmarks import bench, compare, stress
from crowdopt.instances import from_tables, generate, write
from crowdopt.models import Instance
from crowdopt.models.sparse.inference import infer
from crowdopt.solvers import MethodError, online, solve

FIELD = generate("sparse", cells=7, cycles=8, missing=0.15)
# The ids are not the indices, and the later cycle comes first in the table.
PAIR = from_tables(
    "sparse",
    {
        "cells": {"cell": [2, 0, "far"], "x": [0, 1, 5], "y": [0, 0, 0]},
        "readings": [(20, 2, 3), (20, 0, 4), (10, 2, 1), (10, 0, 2), (10, "far", 9)],
    },
    epsilon=5,
)


@online
def until_sure(state, margin=1.0):
    if len(state.sensed) and state.leave_one_out().mean() < margin * state.parameters["epsilon"]:
        return None
    return state.rng.permutation(np.flatnonzero(state.available))[:1]


def once_a_cycle(answer):
    return online(lambda state: None if len(state.sensed) else answer)


def test_a_policy_is_called_again_with_what_it_sensed():
    states = []

    def one_by_one(state):
        states.append(state)
        return np.flatnonzero(state.available)[:1] if len(state.sensed) < 2 else None

    result = solve(PAIR, online(one_by_one))
    assert (result.status, result.objective, result.knew) == ("feasible", 4, "online")
    assert [state.cycle for state in states] == [0, 0, 0, 1, 1, 1]
    state = states[4]
    np.testing.assert_array_equal(state.values, [3, np.nan, np.nan])
    np.testing.assert_array_equal(state.history, [[1, 2, np.nan]])
    assert state.available.tolist() == [False, True, False]
    assert state.tables["readings"].to_numpy().tolist() == [[0, 2, 1], [0, 0, 2], [1, 2, 3]]
    assert list(state.tables["cells"]) == ["cell", "x", "y", "available", "value"]
    arrays = state.positions, state.available, state.values, state.history, state.sensed
    assert not any(array.flags.writeable for array in arrays)


@pytest.mark.parametrize(
    "answer",
    [
        *(1, np.int64(1), [1], np.array([1]), np.array([False, True, False])),
        *("0", {"cell": 0}, {"cell": [0]}, [{"cell": 0}]),
        *(pd.DataFrame({"cell": [0], "x": [1]}), pd.Series([0], name="cell")),
    ],
)
def test_numbers_are_indices_and_a_column_holds_ids(answer):
    assert solve(PAIR, once_a_cycle(answer)).solution["cell"].tolist() == [0, 0]


@pytest.mark.parametrize("answer", [None, [], {}, np.zeros(3, bool), pd.DataFrame({"cell": []})])
def test_nothing_ends_the_cycle(answer):
    assert solve(PAIR.replace(p=0), online(lambda _: answer)).objective == 0


@pytest.mark.parametrize(
    ("policy", "cycle", "cause"),
    [
        (online(lambda _: 0), 10, "cell '2' is sensed twice"),
        (once_a_cycle([1, 1]), 10, "cell '0' is sensed twice"),
        (once_a_cycle("far"), 20, "cell 'far' has no reading"),
        (once_a_cycle("near"), 10, "'near'"),
        *((once_a_cycle(odd), 10, "not a cell's index") for odd in (3, -1, 0.5, True, [[0]])),
    ],
)
def test_a_wrong_cell_is_invalid_and_names_the_cycle(policy, cycle, cause):
    result = solve(PAIR, policy)
    assert result.status == "invalid"
    assert result.message.startswith(f"in cycle '{cycle}', ") and cause in result.message


def test_a_policy_that_raises_is_not_merely_invalid():
    with pytest.raises(MethodError, match="read-only"):
        solve(PAIR, online(lambda state: state.values.fill(0)))


@pytest.mark.parametrize("kind", ["knn", "svr", DummyRegressor()])
def test_the_state_infers_as_the_problem_does_and_holds_no_other_reading(kind):
    instance, states = FIELD.replace(inference=kind), []

    def three(state):
        states.append(state)
        return None if len(state.sensed) else np.flatnonzero(state.available)[:3]

    online(three)(instance)
    assert np.isnan(states[0].infer()).all() and not len(states[0].leave_one_out())
    sensed, values = states[1].sensed, states[1].values
    assert states[1].infer() == pytest.approx(infer(instance, sensed, values[sensed]))
    others = [np.delete(sensed, k) for k in range(3)]
    guesses = [infer(instance, rest, values[rest])[sensed[k]] for k, rest in enumerate(others)]
    assert states[1].leave_one_out() == pytest.approx(np.abs(guesses - values[sensed]))

    unsensed = np.setdiff1d(instance.readings, [state.values for state in states])
    reached, queue = {}, [states[1], states[1].tables]
    while queue:
        item = queue.pop()
        if id(item) in reached or isinstance(item, type | ModuleType | FunctionType):
            continue
        reached[id(item)] = item
        queue += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
        assert not (isinstance(item, Instance) and item.sizes["readings"])
    arrays = [x for x in reached.values() if isinstance(x, np.ndarray) and x.dtype == float]
    assert len(unsensed) and arrays and not any(np.isin(x, unsensed).any() for x in arrays)


def test_unsensed_readings_and_later_cycles_change_no_decision():
    sensed, tables = solve(FIELD, until_sure, margin=3).solution, dict(FIELD.tables)
    readings = tables["readings"]
    unsensed = readings.merge(sensed, how="left", indicator=True)["_merge"] == "left_only"
    readings.loc[unsensed | (readings["cycle"] >= 5), "value"] *= 50
    other = solve(from_tables("sparse", tables, **FIELD.parameters), until_sure, margin=3).solution
    assert other.query("cycle < 5").equals(sensed.query("cycle < 5")) and not other.equals(sensed)


def test_a_policy_runs_in_compare_sweeps_and_stress(tmp_path):
    table = compare(FIELD, [until_sure], seeds=2, margin=0)
    assert table["objective"].tolist() == [FIELD.sizes["readings"]] * 2

    write(FIELD, tmp_path / "field.json")
    (tmp_path / "mine.py").write_text(
        "from crowdopt.solvers import online\nevery = online(lambda state: state.available)"
    )
    (tmp_path / "suite.toml").write_text('files = ["field.json"]\nmethods = ["mine.py:every"]')
    swept = bench(tmp_path / "suite.toml", out=tmp_path / "out", jobs=1)
    assert FIELD.sizes["readings"] in swept["objective"].tolist()

    found = stress("sparse", f"{tmp_path}/mine.py:every", ratio=1.5, trials=8, time_limit=None)
    assert found.violated and found.objective > 1.5 * found.optimum
