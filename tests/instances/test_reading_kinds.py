"""Whole kinds of misread in station tables, and public sets as untidy as the real ones."""

import gzip

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import generate
from crowdopt.instances.stations.network import read_network
from crowdopt.models import InputError
from support.same import assert_same

PLACES = pd.DataFrame({"station": ["St. Ann", "B2", "C"], "x": [0, 5, 9], "y": [0, 7, 1]})


def clean(step="1h", cycles=8):
    times = pd.date_range("2023-03-31 21:00", periods=cycles, freq=step).repeat(3)
    stations = list(PLACES["station"]) * cycles
    return pd.DataFrame({"time": times, "station": stations, "value": np.arange(3.0 * cycles) % 7})


def built(table, **settings):
    return generate("sparse", source=table, **{"coordinates": PLACES, **settings})


def written(tmp_path, text, name="d.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize("mark", [-9999, -99.9, -999.99, 9999, -200, 32767])
def test_marks_are_no_readings(mark, caplog):
    marked, blank = clean(), clean()
    marked.loc[4, "value"], blank.loc[4, "value"] = mark, np.nan
    assert_same(built(marked), built(blank))
    assert f"left out 1 value of {mark}" in caplog.text
    assert mark in built(marked, missing_values="NA").readings


def test_nines_among_their_like_are_readings():
    table = clean().assign(value=lambda t: t["value"] + 995)
    assert not np.isnan(built(table).readings).any()


@pytest.mark.parametrize(
    "columns",
    [
        {"minute": "%M", "Day": "%d", "hour": "%H", "year": "%Y", "month": "%m"},
        {"YY": "%y", "Mon": "%b", "DD": "%d", "time": "%H:%M"},
        {"date": "%Y-%m-%d", "hour": "%H", "min": "%M"},
        {"year": "%Y", "doy": "%j", "hr": "%H", "minute": "%M"},
    ],
)
def test_split_dates_are_joined(columns):
    table = clean("30min")
    parts = {name: table["time"].dt.strftime(form) for name, form in columns.items()}
    assert_same(built(table.drop(columns="time").assign(**parts)), built(table))


@pytest.mark.parametrize(("step", "seconds"), [("1h", 200), ("10min", 20), ("1min", 4)])
def test_clocks_may_be_early_or_late(step, seconds):
    table = clean(step)
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-seconds, seconds, 24), unit="s")
    assert_same(built(table.assign(time=table["time"] + jitter)), built(table))


def test_a_cycle_length_averages():
    instance = built(clean(cycles=4), cycle_hours=24)
    assert instance.labels("cycle").tolist() == ["2023-03-31", "2023-04-01"]
    assert instance.readings[0].tolist() == pytest.approx([3, 5 / 3, 8 / 3])


@pytest.mark.parametrize("other", ["ST. ANN", "St Ann", "St.  Ann", "Ｓｔ． Ａｎｎ"])
def test_a_station_spelled_otherwise_is_the_same(other, caplog):
    table = clean()
    table.loc[3, "station"] = other
    assert_same(built(table), built(clean()))
    assert "is taken for 'St. Ann'" in caplog.text


def test_a_row_number_is_no_station():
    table = clean().rename(columns={"station": "name"}).assign(id=np.arange(24) % 12)
    assert_same(built(table), built(clean()))


def test_degrees_in_x_and_y(caplog):
    places = PLACES.assign(x=[10.4888, 10.3671, 10.3697], y=[51.2589, 51.2817, 51.2346])
    assert built(clean(), coordinates=places).tables["cells"]["lat"][0] == 51.2589
    assert "are read as lon and lat" in caplog.text
    assert "x" in built(clean(), coordinates=places, position_units="metres").tables["cells"]


def test_any_table_can_be_described(tmp_path):
    rows = clean().merge(PLACES).itertuples(index=False)
    lines = [f"{v}|{t:%d%m%Y}|{t:%Hh}|{s}|{x}|{y}|7" for t, s, v, x, y in rows]
    path = written(tmp_path, "\n".join(lines))
    with pytest.raises(InputError, match=r"row 1: .* split as 1=.*station_column"):
        generate("sparse", source=path)
    columns = {"value": 1, "time": "2+3", "station": 4, "x": 5, "y": 6}
    settings = {f"{part}_column": column for part, column in columns.items()}
    assert_same(
        generate("sparse", source=path, time_format="%d%m%Y %Hh", **settings), built(clean())
    )


def test_a_file_a_station(tmp_path):
    for name, rows in clean().groupby("station"):
        rows.drop(columns="station").to_csv(tmp_path / f"{name}.csv", index=False)
    written(tmp_path, "Each station has a name and a time of day.\n", "README.txt")
    assert_same(built(tmp_path), built(clean()))


def test_several_value_columns_are_listed():
    network = read_network(clean().rename(columns={"value": "a"}).assign(b=1, note="dry"))
    assert network.guessed and network.read_report.choices == {"value": ["a", "b"]}


def test_intel_lab_with_its_faults(tmp_path, caplog):
    lines = [
        f"2004-03-0{day} 01:0{epoch}:1{mote % 10}.5 {epoch} {mote} {19 + mote + day} 38 45 2.69"
        for day in (1, 2)
        for epoch in (1, 2)
        for mote in (1, 2, 65407)
    ]
    lines += [
        lines[0],
        "2004-03-02 01:03:11.2 3 1 122.153 -3.9 11.0 2.03",
        "2004-03-02 01:03:12 3 2 20 38 11.0 2.6",
        "2004-03-02 01:03:14.1 3     ",
        "2004-03-0",
    ]
    (tmp_path / "data.txt.gz").write_bytes(gzip.compress("\r\n".join(lines).encode()))
    written(tmp_path, "1 21.5 23\n2 24.5 20\n", "mote_locs.txt")
    instance = generate("sparse", source=tmp_path / "data.txt.gz")
    expected = [[21, 22], [21, 22], [22, 23], [22, 23], [np.nan, 20]]
    np.testing.assert_array_equal(instance.readings, expected)
    for part in ("2 rows without a station", "no position: '65407'", "above 50", "starts again"):
        assert part in caplog.text


@pytest.mark.parametrize(
    "header",
    [
        "location_id,location,sensors_id,datetime,lat,lon,parameter,units,value",
        "location_id,location_name,timezone,datetimeUtc,latitude,longitude,parameter,unit,value",
        "locationId,location,city,utc,latitude,longitude,parameter,unit,value",
    ],
)
def test_openaq_editions_world_wide(header, tmp_path, caplog):
    spots = {1: "28.6,77.2", 2: "28.7,77.1", 3: "28.5,77.3", 4: "51.5,-0.1", 5: "0,0"}
    lines = [
        f"{k},Park,9,2020-01-01T0{hour}:00:00+05:30,{spot},{name},µg/m³,{k * hour - 2}"
        for k, spot in spots.items()
        for hour in (1, 2)
        for name in ("pm25", "o3")
    ]
    path = written(tmp_path, "\n".join([header, *lines, lines[-10]]))
    instance = generate("sparse", source=path)
    np.testing.assert_array_equal(instance.readings, [[np.nan, 0, 1], [0, 2, 4]])
    assert "1 station with 2 readings, outside the busiest area" in caplog.text
    london = generate("sparse", source=path, center="51.5,0", value="O3", start="2019-12-31 20:00")
    assert london.readings.tolist() == [[6]] and "degenerate" in caplog.text


def test_a_huge_table_is_cut_to_its_busiest_cycles(monkeypatch, caplog):
    monkeypatch.setattr("crowdopt.instances.stations.instance._HUGE", 20)
    table = clean().drop([0, 4, 10])
    assert_same(built(table, cycles=3), built(clean(), skip_cycles=4, cycles=3))
    assert "5 cycles outside the busiest period" in caplog.text


def test_stations_may_be_named_like_parts_of_a_date():
    wide = pd.DataFrame({"date": ["2020-01-01"], "MO": [1], "HR": [2], "MN": [4]})
    places = PLACES.assign(station=["MO", "HR", "MN"])
    assert built(wide, coordinates=places).readings.tolist() == [[1, 2, 4]]
