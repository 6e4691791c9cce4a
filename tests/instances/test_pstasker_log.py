"""Profiling participants from a log."""

import pandas as pd
import pytest

from crowdopt.benchmarks import compare
from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError, evaluate

# 2 March 2020 was a Monday, and New York moved its clocks on the 8th.
LOG = pd.DataFrame(
    [
        ("ann", "2020-03-02T14:30Z", "park"),
        ("ann", "2020-03-02T14:30Z", "park"),
        ("ann", "2020-03-02T15:00Z", "park"),
        ("ann", "2020-03-09T12:30Z", "park"),
        ("ann", "2020-03-04T04:00Z", "flat"),
        ("bo", "2020-03-02T12:30Z", "park"),
        ("bo", "2020-03-03T20:00Z", "flat"),
        ("ann", "2020-03-03T20:00Z", "flat"),
        ("ann", "2020-03-16T13:00Z", "park"),
        ("bo", "2020-03-22T13:00Z", "park"),
    ],
    columns=["user", "time", "place"],
)
SETTINGS = {
    "source": LOG,
    "timezone": "America/New_York",
    "tasks": 1,
    "sensors": 1,
    "availability": 1,
}


def test_rates_are_records_a_week_in_local_time():
    tables = generate("pstasker", **SETTINGS).tables
    assert tables["visits"].iloc[:, :4].to_numpy().tolist() == [
        ["ann", "park", "1 Mon 08h", 1.5],
        ["ann", "flat", "2 Tue 14h", 0.5],
        ["bo", "flat", "2 Tue 14h", 0.5],
    ]
    assert tables["later_visits"].iloc[:, :3].to_numpy().tolist() == [["ann", "park", "1 Mon 08h"]]


def test_later_utility_is_the_objective_of_the_following_weeks_records():
    instance = generate("pstasker", later_rates=True, **SETTINGS)
    tables = {name: table.copy() for name, table in instance.tables.items()}
    assert tables["later_rates"].iloc[:, :4].to_numpy().tolist() == [
        ["ann", "park", "1 Mon 08h", 1]
    ]
    tables["tasks"]["min_samples"] = 0
    plan = tables["pairs"].query("participant == 'ann'").head(1)
    scored = evaluate(from_tables("pstasker", tables), plan)
    moved = evaluate(from_tables("pstasker", tables | {"visits": tables["later_rates"]}), plan)
    assert 0 < scored.metrics["later_utility"] == pytest.approx(moved.objective)
    assert scored.metrics["later_cells_covered"] == moved.metrics["cells_covered"] == 1


def test_completion_is_higher_at_home():
    park, flat, _ = generate("pstasker", completion=0.4, **SETTINGS).tables["visits"]["completion"]
    assert 1.1 <= flat / park <= 1.5


def test_completion_is_learnt_from_participation_records():
    past = pd.DataFrame(
        {"user": "ann", "place": ["park", "zoo"], "completed": [4, 1], "received": [4, 6]}
    )
    instance = generate("pstasker", participation=past, seed=1, **SETTINGS)
    assert instance.tables["visits"]["completion"].tolist()[:2] == [1, 0.5]
    task, weight = (
        instance.tables["tasks"].iloc[0],
        instance.tables["cells"].query("subarea == 'park'")["weight"].iloc[0],
    )
    expected = (
        (task["min_samples"] <= 1)
        / task["max_samples"]
        * weight
        / instance.tables["cells"]["weight"].sum()
    )
    assert evaluate(instance, [("ann", "t0")]).metrics["realised_utility"] == pytest.approx(
        expected
    )


def test_sparse_cells_get_a_warning(caplog):
    generate("pstasker", **SETTINGS)
    assert "cannot reach their minimum" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"timezone": "Mars/Base"}, "unknown timezone"),
        ({"training_weeks": 9}, "the log has 3"),
        ({"sightings": 5}, "for synthetic mobility"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        generate("pstasker", **(SETTINGS | settings))


def test_new_york_has_gaps_realised_utility_and_thresholds_that_matter(data, caplog):
    instance = generate(
        "pstasker", source=data / "nyc" / "checkins.csv", timezone="America/New_York"
    )
    table = compare(instance, time_limit=2)
    assert not caplog.text and table["gap"].between(0, 0.5).all()
    assert all(m["realised_utility"] > 0 and m["cells_wasted"] > 100 for m in table["metrics"])
