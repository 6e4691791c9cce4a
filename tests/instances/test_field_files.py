"""Data files as the field has them: each gives what its twin gives, or is named."""

import gzip
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import generate, read, read_movement
from crowdopt.instances.stations.network import read_network
from crowdopt.models import InputError
from crowdopt.models.common import limits
from support.cases import ROOT
from support.same import assert_same

FILES = ROOT / "tests" / "samples" / "files"
OTHER = FILES / "unknown-formats"
TWIN = OTHER / "twin_traces.csv"


def assert_same_paths(one, other, parts=("user", "time", "lat", "lon")):
    for part in parts:
        np.testing.assert_allclose(one.columns[part], other.columns[part], rtol=0, atol=1e-5)


def written(folder, text, name="a.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("date-column-ignored/log.csv", "twin.csv"),
        ("date-column-ignored/log_iso_date.csv", "twin.csv"),
        ("epoch-microseconds/micro.csv", "twin.csv"),
        ("inspect-next/ais.csv", "twin_traces.csv"),
        ("usual-column-names/boats.csv", "twin_traces.csv"),
        ("usual-column-names/tracked_at.csv", "twin_traces.csv"),
    ],
)
def test_traces_give_their_twin(name, twin):
    movement, expected = read_movement(FILES / name), read_movement((FILES / name).with_name(twin))
    assert_same_paths(movement, expected)
    assert movement.period == expected.period and movement.period[0].startswith("2021-05-17T08:00")
    assert movement.read_report.kind == expected.read_report.kind


def test_geojson_points_are_fixes():
    assert_same_paths(read_movement(OTHER / "pts.geojson"), read_movement(pd.read_csv(TWIN)[:36]))


def test_clocks_without_a_date_are_one_day(caplog):
    movement, twin = read_movement(FILES / "usual-column-names/shenzhen.csv"), read_movement(TWIN)
    assert_same_paths(movement, twin, ("user", "lat", "lon"))
    assert movement.period == (8 * 3600, 8 * 3600 + 660) and "name no date" in caplog.text


def test_sumo_output_is_in_metres_in_both_forms():
    xml, csv = (read_movement(p) for p in (OTHER / "fcd.xml", FILES / "usual-column-names/fcd.csv"))
    assert_same_paths(xml, csv, ("user", "time", "x", "y"))
    assert len(csv.users) == 8 and {"0.1", "0.10"} <= set(csv.users) and not csv.dated


def test_sumo_ids_stay_apart_and_short_steps_stay_seconds(tmp_path):
    movers = '<vehicle id="1" {0}/><vehicle id="1.0" {0}/><person id="1" {0}/>'
    steps = (f'<timestep time="{28800 + k / 10}">{movers}</timestep>' for k in range(5))
    text = f"<fcd-export>{''.join(steps)}</fcd-export>".format('x="500" y="700"')
    movement = read_movement(written(tmp_path, text, "a.xml"))
    assert movement.users.tolist() == ["1", "1.0 (2)", "person 1"]
    assert movement.period == (28800, 28800.4)


def test_porto_has_a_fix_every_15_seconds_with_longitude_first():
    movement = read_movement(OTHER / "porto.csv", user_column="TRIP_ID")
    assert_same_paths(movement, read_movement(TWIN), ("user", "lat", "lon"))
    first = movement.columns["time"][movement.columns["user"] == 0]
    assert first.tolist() == [1621238400 + 15 * k for k in range(12)]
    assert read_movement(OTHER / "porto.csv").users.tolist() == [str(29000 + k) for k in range(4)]


def test_porto_tells_of_empty_trips_and_refuses_a_broken_path(tmp_path, caplog):
    head = 'TAXI_ID,TIMESTAMP,MISSING_DATA,POLYLINE\n1,1621238400,True,"[[-8.6,41.1]]"\n'
    assert len(read_movement(written(tmp_path, head + '2,1621238400,False,"[]"\n'))) == 1
    assert "1 of the trips have no fixes" in caplog.text and "lacking fixes" in caplog.text
    for path in ("[[-8.6,41.1],[-8.6]]", "[" * 5000 + "]" * 5000):
        with pytest.raises(InputError, match="row 3: POLYLINE"):
            read_movement(written(tmp_path, f'{head}2,1621238400,False,"{path}"\n'))


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("pollutant-rows-wide/sites.csv", {"pollutant_column": "type", "value": "PM2.5"}),
        ("pollutant-rows-wide/sites.csv", {"value": "PM2.5"}),
        ("numeric-station-header/speed.csv", {}),
    ],
)
def test_wide_readings_give_their_twin(name, settings):
    source = FILES / name
    places = source.with_name("positions.csv")
    twin = generate("sparse", source=source.with_name("twin.csv"), coordinates=places)
    assert_same(generate("sparse", source=source, coordinates=places, **settings), twin)


def test_pollutants_are_never_averaged():
    sites = FILES / "pollutant-rows-wide"
    wide = pd.read_csv(sites / "sites.csv").rename(columns={"type": "was"})
    long = wide.melt(["date", "hour", "was"], var_name="station")
    settings = {"coordinates": sites / "positions.csv", "cycle_hours": 24}
    twin = generate("sparse", source=sites / "twin.csv", **settings)
    coded = wide.assign(was=wide["was"].map({"PM2.5": 9, "PM10": 10, "AQI": 2}))
    hours = generate("sparse", source=coded, coordinates=settings["coordinates"])
    assert hours.readings[0].tolist() == [11, 14, 17, 20, 23, 25]
    for table in (wide, long):
        assert_same(generate("sparse", source=table, value="PM2.5", **settings), twin)
        mixed = generate("sparse", source=table, pollutant_column="none", **settings)
        assert (mixed.readings > twin.readings).all()


def hourly(**columns):
    table = pd.read_csv(FILES / "usual-column-names/twin_stations.csv", parse_dates=["time"])
    return table.assign(**columns)


@pytest.mark.parametrize(
    ("header", "names", "other"),
    [
        ("component", ("a", "b"), lambda table: table[:1]),
        ("item_code", (8, 9), lambda table: table[:-1]),
        ("was", ("NO2", "CO"), lambda t: t[:-1].assign(time=t["time"] + pd.Timedelta("5s"))),
    ],
    ids=["rare", "numbered", "later"],
)
def test_another_pollutant_is_left_out(header, names, other):
    table = pd.concat(
        [hourly(**{header: names[0]}), other(hourly(**{header: names[1]}, value=500))]
    )
    for settings in ({}, {"cycle_hours": 2}):
        twin = generate("sparse", source=hourly(), **settings)
        assert_same(generate("sparse", source=table, **settings), twin)


def test_sensors_of_one_station_are_averaged_if_that_is_asked_for(caplog):
    table = pd.concat([hourly(channel="A", value=1), hourly(channel="B", value=3)])
    assert (generate("sparse", source=table, cycle_hours=1).readings == 2).all()
    assert "differ in 'channel', and are averaged" in caplog.text


def test_short_headers_are_not_taken_for_half_a_time():
    days = pd.Timestamp("2021-05-17") + pd.to_timedelta(hourly()["time"].dt.hour, "D")
    daily = hourly(date=days.dt.date).drop(columns="time")
    warm = daily.assign(T=np.arange(36) % 11 - 3.5)
    assert_same(generate("sparse", source=warm), generate("sparse", source=daily))
    steps = pd.DataFrame({"user": "a", "time": [0, 3, 9], "x": [0, 5, 9], "y": 0, "dt": [3, 6, 1]})
    assert read_movement(steps).period == (0, 9)


def test_a_date_and_an_hour_under_other_headers():
    table = hourly()
    time = table.pop("time").dt
    knmi = table.assign(YYYYMMDD=time.strftime("%Y%m%d"), HH=time.hour)
    knmi = knmi.rename(columns={"station": "STN", "lat": "SITE_LATITUDE", "lon": "SITE_LONGITUDE"})
    assert_same(generate("sparse", source=knmi), generate("sparse", source=hourly()))


def test_a_station_of_the_epa_is_its_state_county_and_site():
    names = FILES / "usual-column-names"
    twin = generate("sparse", source=names / "twin_stations.csv")
    assert_same(generate("sparse", source=names / "aqs_hourly.csv"), twin)


def test_sensors_at_any_phase_fill_their_cycles():
    readings = generate("sparse", source=FILES / "cadence-split/sensors", value="P2").readings
    twin = generate("sparse", source=FILES / "cadence-split/twin", value="P2").readings
    assert readings.shape == (20, 6)
    np.testing.assert_array_equal(readings, twin)


@pytest.mark.parametrize("step", [37, 147, 275, 300, 3600])
@pytest.mark.parametrize("seed", range(5))
def test_any_cadence_gives_nearly_full_cycles(step, seed):
    rng = np.random.default_rng(seed)
    seconds = rng.integers(0, step, 6) + step * np.arange(40)[:, None] + rng.integers(0, 2, (40, 6))
    station = np.tile(np.arange(6), 40)
    time = pd.Timestamp("2021-05-17 08:00") + pd.to_timedelta(seconds.ravel(), unit="s")
    table = pd.DataFrame({"station": station, "time": time, "x": 500 * station, "y": 0})
    readings = generate("sparse", source=table.assign(value=rng.random(240))).readings
    assert len(readings) <= 41 and np.isfinite(readings).sum() >= 228


@pytest.mark.parametrize("settings", [{}, {"timezone": "Asia/Bangkok"}])
def test_a_stamp_of_openaq_ends_its_hour(settings):
    source = FILES / "openaq-days/readings.csv"
    days = generate("sparse", source=source, cycle_hours=24, **settings)
    assert days.readings[:, 0].tolist() == [10, 100, 10]
    period = {"start": "2023-01-02 00:00+07:00", "end": "2023-01-03 00:00+07:00"}
    day = generate("sparse", source=source, cycle_hours=24, **period, **settings)
    assert day.readings[:, 0].tolist() == [100]


@pytest.mark.parametrize("clock", ["{}", "{:02}:00"])
def test_hours_from_1_to_24_make_one_day(clock, tmp_path):
    rows = (
        f"{s},2023-01-0{day},{clock.format(hour)},{500 * s},0,{10 * day + s}\n"
        for s in (1, 2)
        for day in (1, 2)
        for hour in range(1, 25)
    )
    path = written(tmp_path, "station,date,hour,x,y,value\n" + "".join(rows))
    days = generate("sparse", source=path, cycle_hours=24)
    assert days.readings.tolist() == [[11, 12], [21, 22]]


def test_a_reading_varies_with_station_and_time():
    table = pd.read_csv(FILES / "inspect-next/ghcn.csv")
    assert read_network(table).quantity == "TMAX"
    twice = pd.concat([table.assign(POC=1), table.assign(POC=2)])
    twice = twice.assign(week=twice["DATE"].str[-1], n=range(len(twice)), TMAX2=twice.pop("TMAX"))
    assert read_network(twice).quantity == "TMAX2"


def test_movers_under_an_unknown_header_are_found(caplog):
    table = pd.read_csv(FILES / "inspect-next/ais.csv").rename(columns={"MMSI": "Rumpf"})
    for shift in (0, 3):
        times = pd.to_datetime(table["BaseDateTime"]) + shift * pd.to_timedelta(
            table["Rumpf"] % 8, "s"
        )
        movement = read_movement(table.assign(BaseDateTime=times))
        assert len(movement.users) == 8 and "taken from 'Rumpf'" in caplog.text


def test_movers_are_found_in_a_folder_of_days(tmp_path):
    table = pd.read_csv(TWIN, parse_dates=["time"]).rename(columns={"user": "Callsign"})
    table["time"] += pd.to_timedelta(table.index // 12 * 3, "s")
    for day in (0, 1):
        later = table.assign(time=table["time"] + pd.Timedelta(days=day))
        later.to_csv(tmp_path / f"{day}.csv", index=False)
    assert len(read_movement(tmp_path).users) == 8


@pytest.mark.parametrize(
    ("spelled", "advice"),
    [
        ({"time": "%y%m%d%H%M"}, {"time_format": "%y%m%d%H%M"}),
        ({"time": "%d%m%Y%H%M%S"}, {"time_format": "%d%m%Y%H%M%S"}),
        ({"date": "%Y-%m-%d", "time": 1000}, {"clock_format": "milliseconds"}),
        ({"date": "%Y-%m-%d", "ACT_TIME": 1}, {"time_column": "date+ACT_TIME"}),
    ],
)
def test_numbers_that_hide_the_time_are_refused_with_what_reads_them(spelled, advice):
    time = pd.Series(pd.date_range("2021-05-17 08:00", periods=40, freq="7min"))
    time = pd.concat([time, time + pd.Timedelta(days=1)], ignore_index=True)
    seconds = (time - time.dt.normalize()).dt.seconds
    table = pd.DataFrame({"user": "a", "x": time.index * 50, "y": 0})
    times = {
        n: seconds * f if isinstance(f, int) else time.dt.strftime(f) for n, f in spelled.items()
    }
    with pytest.raises(
        InputError, match=re.escape("--set {}={}".format(*next(iter(advice.items()))))
    ):
        read_movement(table.assign(**times))
    movement = read_movement(table.assign(**times), **advice)
    assert_same_paths(movement, read_movement(table.assign(time=time)), ("time", "x"))


def test_a_mover_in_several_places_at_once_is_never_passed_in_silence(caplog):
    table = pd.read_csv(TWIN).rename(columns={"user": "hull"})
    fleets = table.assign(user=table["hull"] < "m4")
    with pytest.raises(InputError, match=r"several places at once.*--set user_column=hull"):
        read_movement(fleets)
    assert len(read_movement(fleets, user_column="hull").users) == 8 and not caplog.text
    read_movement(fleets.drop(columns="hull"))
    assert "in several places at once" in caplog.text


def test_a_single_trace_is_not_split_by_its_other_columns(caplog):
    one = pd.read_csv(TWIN).query("user == 'm0'").drop(columns="user")
    assert len(read_movement(one.assign(mode=["walk"] * 6 + ["bus"] * 6)).users) == 1
    assert not caplog.text


def test_a_count_that_runs_over_midnight_is_not_added_to_the_date():
    seconds = np.arange(0, 7200, 90)
    days = (pd.Timestamp("2021-05-17 23:00") + pd.to_timedelta(seconds, unit="s")).date
    table = pd.DataFrame({"user": "a", "date": days, "time": seconds, "x": seconds, "y": 0})
    assert read_movement(table).columns["time"].tolist() == seconds.tolist()
    assert read_movement(table, time_format="seconds").columns["time"].tolist() == seconds.tolist()


def test_a_date_that_may_belong_to_the_time_is_not_passed_over():
    log = pd.read_csv(FILES / "date-column-ignored/log.csv", dtype=str)
    twin = read_movement(FILES / "date-column-ignored/twin.csv")
    with pytest.raises(InputError, match=r"--set time_column=Datum\+time or"):
        read_movement(renamed := log.rename(columns={"date": "Datum"}))
    assert_same_paths(read_movement(renamed, time_column="Datum+time"), twin)
    counted = read_movement(log.assign(date=log["date"].str[-2:]).rename(columns={"date": "day"}))
    assert np.ptp(counted.columns["time"]) == np.ptp(twin.columns["time"])
    with pytest.raises(InputError, match="time_format"):
        read_movement(log.assign(date=log["date"].str[2:]))


def test_a_slip_among_compact_dates_does_not_make_them_numbers(tmp_path):
    log = (FILES / "date-column-ignored/log.csv").read_text()
    with pytest.raises(InputError, match="row 62: time '1212631080' is not a date"):
        read_movement(written(tmp_path, log + "total,1212631080,000000,1,1"))
    floats = read_movement(written(tmp_path, re.sub(r"(2021051\d),", r"\1.0,", log)))
    assert_same_paths(floats, read_movement(FILES / "date-column-ignored/twin.csv"))
    sites = (FILES / "pollutant-rows-wide/twin.csv").read_text()
    with pytest.raises(InputError, match="row 2: time 'soon' is not a date"):
        read_network(written(tmp_path, sites.replace("20210517", "soon", 1)))


def test_porto_may_be_saved_by_a_spreadsheet(tmp_path):
    trips = pd.read_csv(OTHER / "porto.csv").rename(columns=str.title).to_csv(sep=";")
    saved = read_movement(written(tmp_path, f"Trips\n\n{trips}"))
    assert_same_paths(saved, read_movement(OTHER / "porto.csv"))


def test_times_outside_the_calendar_are_left_out_or_refused():
    table = pd.read_csv(FILES / "epoch-microseconds/micro.csv")
    table.loc[3, "timestamp"] = 0
    movement = read_movement(table)
    assert movement.period[0].startswith("2021") and "calendar" in str(
        *movement.read_report.left_out
    )
    table.loc[:20, "timestamp"] //= 1000
    with pytest.raises(InputError, match=r"row 2: .*far outside the calendar"):
        read_movement(table)


def test_parquet_is_read_by_type_whatever_its_name(tmp_path):
    table, twin = pd.read_csv(TWIN, parse_dates=["time"]), read_movement(TWIN)
    table = table.assign(tags=[[1, 2]] * len(table))
    table.set_index("time").to_parquet(path := tmp_path / "part-0")
    assert_same_paths(read_movement(path), twin)
    (packed := tmp_path / "a.parquet.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert_same_paths(read_movement(packed), twin)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="Parquet file is damaged"):
        read_movement(path)


def test_a_frame_of_numbered_stations_is_read_however_it_is_saved(tmp_path):
    folder = FILES / "numeric-station-header"
    frame = pd.read_csv(folder / "speed.csv", index_col=0, parse_dates=True)
    places = shutil.copy(folder / "positions.csv", tmp_path)
    twin = generate("sparse", source=folder / "twin.csv", coordinates=places)
    frame.astype("float32").to_parquet(tmp_path / "speed.parquet")
    assert_same(generate("sparse", source=tmp_path), twin)
    frame.to_excel(tmp_path / "speed.xlsx")
    frame.T.to_csv(tmp_path / "across.csv")
    for source in (frame, tmp_path / "speed.xlsx", tmp_path / "across.csv"):
        assert_same(generate("sparse", source=source, coordinates=places), twin)


def test_the_taxi_trips_of_new_york_are_check_ins(tmp_path, caplog):
    pickups = pd.date_range("2024-01-01", periods=400, freq="90min")
    trips = {"VendorID": np.arange(400) % 2 + 1, "tpep_pickup_datetime": pickups}
    trips |= {"tpep_dropoff_datetime": pickups + pd.Timedelta("9min"), "DOLocationID": 7}
    trips |= {"PULocationID": np.arange(400) % 5 + 130, "fare_amount": 9.5}
    pd.DataFrame(trips).to_parquet(path := tmp_path / "yellow.parquet")
    movement = read_movement(path)
    assert (movement.read_report.kind, len(movement), len(movement.places)) == ("checkins", 400, 5)
    assert movement.period[0] == "2024-01-01T00:00:00" and "name no taxi" in caplog.text
    assert generate("pstasker", source=path).sizes["participants"] == 2
    with pytest.raises(InputError, match="missing column 'x, y' or 'lat, lon'"):
        generate("office", source=path)


def test_geojson_gives_positions_of_stations_and_only_points(tmp_path):
    folder = FILES / "pollutant-rows-wide"
    features = [
        {
            "type": "Feature",
            "properties": {"station": row.station, "more": {"a": 1}},
            "geometry": {"type": "Point", "coordinates": [row.lon, row.lat, 12]},
        }
        for row in pd.read_csv(folder / "positions.csv").itertuples()
    ]
    path = written(tmp_path, json.dumps({"features": features}), "a.json")
    one, other = (
        generate("sparse", source=folder / "twin.csv", coordinates=places)
        for places in (path, folder / "positions.csv")
    )
    assert_same(one, other)
    features[1]["geometry"]["type"] = "LineString"
    with pytest.raises(InputError, match="feature 2: its geometry is 'LineString'"):
        read_movement(written(tmp_path, json.dumps({"features": features}), "a.json"))


@pytest.mark.parametrize("limit", ["TABLE_ROWS", "FILE_BYTES"])
@pytest.mark.parametrize("name", ["porto.csv", "fcd.xml", "pts.geojson", "a.parquet"])
def test_the_limits_of_size_hold(name, limit, tmp_path, monkeypatch):
    pd.read_csv(TWIN).to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(limits, limit, 30)
    with pytest.raises(InputError, match="over the limit of 30"):
        read_movement((tmp_path if name == "a.parquet" else OTHER) / name)


def test_parquet_is_held_to_its_unpacked_size(tmp_path, monkeypatch):
    pd.read_csv(TWIN).assign(note="x" * 100_000).to_parquet(path := tmp_path / "a.parquet")
    monkeypatch.setattr(limits, "FILE_BYTES", 2 * path.stat().st_size)
    with pytest.raises(InputError, match="unpacked bytes"):
        read_movement(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<fcd-export>" + "<a>" * 50 + "</a>" * 50 + "</fcd-export>", "levels of nesting"),
        ('{"type": "Feature", "geometry": ' + "[" * 50 + "]" * 50 + "}", "levels of nesting"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><fcd-export>&a;</fcd-export>', "declares XML entities"),
    ],
)
def test_the_limits_of_nesting_hold(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_movement(written(tmp_path, text, "a.txt"))


@pytest.mark.parametrize("reader", [read, read_movement, read_network])
@pytest.mark.parametrize(
    ("data", "name"),
    [
        ((OTHER / "ns2.tcl").read_bytes(), "ns-2"),
        ((OTHER / "Records.json").read_bytes(), "Takeout"),
        (b"\x89HDF\r\n\x1a\n" + bytes(200), "HDF5"),
        (b'<?xml version="1.0"?>\n<kml xmlns="k"></kml>', "KML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_format_that_is_not_read_is_named(data, name, reader, tmp_path):
    (path := tmp_path / "a.dat").write_bytes(data)
    with pytest.raises(InputError, match=f"{name}.*does not read"):
        reader(path)
