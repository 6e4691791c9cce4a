"""Traces and station readings agree on what the same cells mean."""

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import generate, read_movement
from crowdopt.models import InputError

OFFSETS = np.array([[0.0123, 0.0456], [-0.0781, 0.0112], [0.0344, -0.0629]])


def table(spots=OFFSETS * 5000, **times):
    """Three ids, each at its own spot on two days. It serves as traces and as readings."""
    times = times or {"time": ["2023-06-13", "2023-06-14"]}
    x, y = np.tile(spots, (2, 1)).T
    columns = {name: np.repeat(cells, 3) for name, cells in times.items()}
    return pd.DataFrame({"id": list("abcabc"), **columns, "x": x, "y": y, "value": range(6)})


def as_traces(rows, **settings):
    """The first time, and the first position by its axes' names."""
    movement = read_movement(rows, **settings)
    axes = movement.columns.keys() - {"user", "time"}
    return movement.period[0][:10], {axis: movement.columns[axis][0] for axis in axes}


def as_readings(rows, **settings):
    tables = generate("sparse", source=rows, **settings).tables
    position = tables["cells"].drop(columns="cell").iloc[0].dropna()
    return tables["readings"]["cycle"][0][:10], position.to_dict()


both_readers = pytest.mark.parametrize("read", [as_traces, as_readings])


@both_readers
@pytest.mark.parametrize(
    ("spots", "axes", "warning"),
    [
        (OFFSETS + np.array([-0.2, 4.6]), ("lon", "lat"), "hold degrees"),
        ((OFFSETS + np.array([-0.2, 4.6])).round(2), ("lon", "lat"), "hold degrees"),
        (OFFSETS + np.array([39.9, 116.3]), ("lat", "lon"), "hold degrees"),
        (OFFSETS * 41 + (10, 51), ("lon", "lat"), "hold degrees"),
        (OFFSETS * 401 + (40, 30), ("x", "y"), "read as metres"),
        (OFFSETS * 5 + 0.5, ("x", "y"), "read as metres"),
        ((OFFSETS * 400).round(), ("x", "y"), None),
        (OFFSETS * 5001, ("x", "y"), None),
    ],
    ids=["Ghana", "coarse", "swapped", "country", "hall", "unit square", "whole", "campus"],
)
def test_x_and_y_have_one_unit_and_a_doubt_is_told(read, spots, axes, warning, caplog):
    assert read(table(spots))[1] == dict(zip(axes, spots[0], strict=True))
    said = [message for message in caplog.messages if "position_units" in message]
    assert [warning in message for message in said] == ([True] if warning else [])


@both_readers
@pytest.mark.parametrize(("units", "axes"), [("metres", {"x", "y"}), ("degrees", {"lon", "lat"})])
@pytest.mark.parametrize("spots", [OFFSETS + np.array([-0.2, 4.6]), OFFSETS * 5 + 0.5])
def test_stated_units_end_the_guessing(read, units, axes, spots, caplog):
    assert read(table(spots), position_units=units)[1].keys() == axes
    assert "position_units" not in caplog.text


def spelled(form, first, second):
    """A table of 13 June in one year and 14 June in another, and the settings that it needs."""
    if form == "columns":
        return table(year=[first, second], month=[6, 6], day=[13, 14]), {}
    settings = {"time_format": "%d/%m/%y"} if form == "format" else {"date_order": "dmy"}
    return table(time=[f"13/06/{first}", f"14/06/{second}"]), settings


every_form = pytest.mark.parametrize("form", ["date", "format", "columns"])


@both_readers
@every_form
@pytest.mark.parametrize(
    ("short", "year", "warned"),
    [("55", 1955, True), ("49", 2049, True), ("05", 2005, False), ("69", 1969, False)],
)
def test_a_two_digit_year_lies_between_1950_and_2049(read, form, short, year, warned, caplog):
    rows, settings = spelled(form, short, short)
    assert read(rows, **settings)[0] == f"{year}-06-13"
    assert (f"the year {short} is read as {year}" in caplog.text) == warned


@both_readers
@every_form
def test_years_that_the_rule_would_tear_apart_are_refused(read, form):
    rows, settings = spelled(form, "49", "50")
    with pytest.raises(InputError, match=r"row 5: .*2049 and 1950.*four digits"):
        read(rows, **settings)


@both_readers
@pytest.mark.parametrize("form", ["date", "columns"])
def test_a_year_of_four_digits_is_taken_as_it_is(read, form, caplog):
    rows, settings = spelled(form, "2055", "2055")
    assert read(rows, **settings)[0] == "2055-06-13" and "the year" not in caplog.text


@both_readers
def test_a_year_of_three_digits_is_refused(read):
    with pytest.raises(InputError, match="row 2: '123' is no year"):
        read(spelled("columns", "123", "123")[0])


@both_readers
@pytest.mark.parametrize("day", [31, 1.5])
def test_a_day_that_does_not_exist_is_refused(read, day):
    with pytest.raises(InputError, match=f"row 5: there is no date 2023-6-{day}"):
        read(table(year=[2023, 2023], month=[6, 6], day=[13, day]))


@both_readers
def test_a_row_whose_date_is_marked_missing_is_left_out(read, caplog):
    assert read(table(time=["2023-06-13", "NA"]))[0] == "2023-06-13"
    assert "left out 3 rows" in caplog.text


def test_a_fault_in_gpx_names_its_track_point(tmp_path):
    point = '<trkpt lat="{}" lon="10"><time>2023-06-13T08:00:00Z</time></trkpt>'
    (path := tmp_path / "a.gpx").write_text(f"<gpx>{point.format(51)}{point.format('x')}</gpx>")
    with pytest.raises(InputError, match="track point 2: lat 'x' is not a number"):
        read_movement(path)


def test_the_names_in_the_first_manual_still_work():
    from crowdopt.instances.data.movement_reading import read_movement as documented

    assert documented(table()).understanding == read_movement(table()).read_report
