"""Validation, immutability, coverage and the evaluators of `gap` and `office`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from crowdopt.instances import from_tables
from crowdopt.models import InputError, evaluate
from support.assignment import as_plain_gap, gap, knapsack, office, office_instances
from support.cases import case


def test_an_instance_cannot_be_changed():
    source = pd.DataFrame({"agent": ["a"], "capacity": [1.0]})
    instance = from_tables("gap", {"agents": source, "pairs": []})
    source.loc[0, "capacity"] = 7
    copy = instance.tables["agents"]
    copy.loc[0, "capacity"] = 8
    for one in (instance, pickle.loads(pickle.dumps(instance))):
        assert one.tables["agents"]["capacity"].tolist() == [1]
        with pytest.raises(ValueError, match="read-only"):
            one.columns("agents")["capacity"][0] = 9
    with pytest.raises(AttributeError):
        instance.name = "other"
    with pytest.raises(TypeError):
        instance.parameters["sense"] = "min"


def test_ids_come_back_as_typed_and_match_across_spellings():
    agents = [("007", 1), ("NA", 1), ("Zoë", 1), (1, 1), ("7", 1)]
    pairs = [(agent, "j", 1, 1) for agent in ("007", "NA", "Zoe\u0308", "1.0", 7.0)]
    instance = from_tables("gap", {"agents": agents, "pairs": pairs})
    assert instance.tables["pairs"]["agent"].tolist() == ["007", "NA", "Zoë", 1, "7"]


@pytest.mark.parametrize(
    ("agents", "pairs", "message"),
    [
        ([("a", 1), ("a", 2)], [], "table agents, row 2: duplicate of row 1 (agent 'a')"),
        ([("a", -1)], [], "row 1: capacity must be at least 0, but is -1"),
        ([("a", float("nan"))], [], "row 1: capacity is empty or NaN"),
        ([("a", float("inf"))], [], "row 1: capacity must be finite"),
        ([("a", "lots")], [], "row 1: capacity must be a number, not 'lots'"),
        ([("a", [1])], [], "row 1: capacity must be a number"),
        ([(None, 1)], [], "row 1: agent is empty"),
        ([(["a"], 1)], [], "row 1: agent must be text or a number"),
        ([{"agent": "a"}], [], "missing column 'capacity'"),
        ({"agent": ["a", "b"], "capacity": [1]}, [], "row 2: the column 'capacity' ends before"),
        ([("a", 1)], [("a", 1, 1, 1), ("b", 1, 1, 1)], "table pairs, row 2: unknown agent 'b'"),
        ([("a", 1)], [("a", 1, 1, 1), ("a", 1.0, 2, 2)], "row 2: duplicate of row 1"),
    ],
)
def test_bad_tables_are_refused_with_row_and_cause(agents, pairs, message):
    with pytest.raises(InputError) as error:
        from_tables("gap", {"agents": agents, "pairs": pairs})
    assert message in str(error.value)


@given(office_instances())
def test_coverage_equals_a_plain_double_loop(instance):
    pairs = instance.pairs
    workers, tasks = instance.labels("worker")[pairs.agent], instance.labels("task")[pairs.job]
    found = list(zip(workers, tasks, pairs.value, pairs.weight, strict=True))
    assert found == as_plain_gap(instance)[1]


def test_coverage_needs_no_workers_by_tasks_matrix():
    count = np.arange(200_000)
    place = {"x": count * 10**6, "y": -count}
    tables = {
        "workers": {"worker": count, **place, "budget": count},
        "tasks": {"task": count, "type": count * 0, **place, "value": count},
        "skills": {"worker": count, "type": count * 0, "expertise": count, "cost": count},
    }
    assert (from_tables("office", tables).pairs.job == count).all()


@pytest.mark.parametrize("lon", [127.36, 179.999])
def test_lat_lon_stand_in_for_regions(lon):
    east = (lon + np.degrees(np.array([590, 610]) / (6_371_009 * 0.5)) + 180) % 360 - 180
    tables = {
        "workers": [{"worker": "w", "lat": 60, "lon": lon, "budget": 9}],
        "tasks": {
            "task": ["near", "far"],
            "type": [0, 0],
            "lat": [60, 60],
            "lon": east,
            "value": [1, 1],
        },
        "skills": [("w", 0, 1, 1)],
    }
    assert from_tables("office", tables, cell_size=300).pairs.job.tolist() == [0]
    with pytest.raises(InputError, match="cell_size"):
        from_tables("office", tables)


def test_each_broken_office_constraint_is_named():
    instance = office(
        [("w", 0, 0, 1, 1), ("v", 0, 0, 1, 1)],
        [("t", "a", 0, 0, 2), ("far", "a", 0, 2, 4), ("odd", "b", 0, 0, 1)],
        [("w", "a", 0.5, 0.6), ("v", "a", 1, 0.6)],
    )
    evaluation = evaluate(instance, [("w", "t"), ("w", "far"), ("w", "odd"), ("v", "t")])
    assert [v.constraint for v in evaluation.violations] == [
        "range",
        "skill",
        "budget",
        "at_most_once",
    ]
    assert evaluate(instance, [("w", "t")]).objective == 1


def test_each_broken_gap_constraint_is_named():
    instance = gap([1, 1], [(0, "a", 1, 1), (0, "b", 1, 1)], assign="exactly_once")
    found = evaluate(instance, [(1, "a")]).violations
    assert [violation.constraint for violation in found] == ["allowed_pair", "exactly_once"]


def test_constraints_hold_within_one_part_in_a_billion():
    assert evaluate(case("gap-tolerance"), [("a", 0), ("a", 1)]).feasible
    assert not evaluate(case("gap-tolerance"), [("a", 2)]).feasible
    assert not evaluate(knapsack([1], [2e-12], 1e-12), [(0, 0)]).feasible
