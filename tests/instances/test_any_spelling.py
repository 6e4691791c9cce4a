"""One set of traces and one of readings, in every mix of time spelling, column order and layout.

Each gives the same instance, or a refusal whose advice leads to it.
"""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from crowdopt.instances import generate, read_movement
from crowdopt.models import InputError
from support.same import assert_same

PLACES = pd.DataFrame({"station": ["701", "702", "703"], "lat": [35.38, 35.31, 35.2], "lon": -80.7})
CLOCK_FORMATS = {"%H%M%S": "hhmmss", "%H%M": "hhmm"}


def text(form):
    return lambda time: time.dt.strftime(form)


def number(form):
    return lambda time: time.dt.strftime(form).astype(int)


def unix(ticks):
    return lambda time: time.astype("datetime64[s]").astype("int64") * ticks


def since_midnight(time):
    return (time - time.dt.normalize()).dt.seconds


WHOLE = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p")
WHOLE += ("%d %b %Y %H:%M", "%Y%m%d%H%M%S", "%Y%m%d %H%M%S", "%Y%m%dT%H%M", "%Y%m%d %H:%M:%S")
WHOLE += ("%Y%m%d%H%M%S000",)
MOMENTS = [*map(text, WHOLE), *(unix(10**power) for power in (0, 3, 6, 9)), lambda time: time]
DATES = [*map(text, ("%Y-%m-%d", "%Y%m%d", "%d.%m.%Y")), number("%Y%m%d")]
# Each with the clock_format that is true of it.
CLOCKS = [(text(form), None) for form in ("%H:%M:%S", "%H:%M", "%I:%M %p")]
CLOCKS += [(kind(form), name) for form, name in CLOCK_FORMATS.items() for kind in (text, number)]
CLOCKS += [(since_midnight, "seconds"), (lambda time: since_midnight(time) // 60, "minutes")]
HALVES = [("date", "time"), ("Date Local", "Time Local"), ("gps_date", "gps_time"), ("day", "time")]
DAY = {"year": number("%Y"), "month": number("%m"), "day": number("%d")}
HOUR = {"hour": number("%H"), "minute": number("%M")}


@st.composite
def spellings(draw):
    """Functions of the time by header, and the true `clock_format`."""
    pick = lambda options: draw(st.sampled_from(options))  # noqa: E731
    (clock, form), (date, time) = pick(CLOCKS), pick(HALVES)
    names = ["time", "timestamp", "tracked_at", "BaseDateTime", "pos_timestamp"]
    return pick(
        [
            ({pick(names): pick(MOMENTS)}, None),
            ({date: pick(DATES), time: clock}, form),
            ({"date": pick(DATES), **HOUR}, None),
            ({**DAY, **HOUR}, None),
            ({**DAY, "time": clock}, form),
        ]
    )


def times(step, count):
    """Three days, each of which starts at the same time, so that a lost date folds them."""
    days = pd.date_range("2021-05-17 08:00", periods=3, freq="D")
    return pd.Series([day + k * pd.Timedelta(step) for day in days for k in range(count)])


def traces(step, count):
    time = times(step, count)
    walk = np.arange(len(time)) / 2048
    paths = (
        {"user": f"m{k}", "time": time, "lat": 30.5 + walk, "lon": 104 + k / 256} for k in range(3)
    )
    return pd.concat(map(pd.DataFrame, paths), ignore_index=True)


def readings(step, count):
    table = pd.merge(times(step, count).rename("time"), PLACES["station"], how="cross")
    return table.assign(value=np.arange(len(table)) % 7 + 0.5)


def saved(table, layout, folder):
    path = folder / f"data.{layout}"
    if layout == "frame":
        return table
    if layout == "parquet":
        table.to_parquet(path)
    elif layout == "xlsx":
        table.to_excel(path, index=False)
    elif layout == "geojson":
        rows = json.loads(table.to_json(orient="records", date_format="iso"))
        spots = ([row.pop("lon", 1), row.pop("lat", 1)] for row in rows)
        features = [
            {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}, "properties": row}
            for at, row in zip(spots, rows, strict=True)
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    else:
        table.to_csv(path, index=False, sep={"tsv": "\t", "txt": ";"}.get(layout, ","))
    return path


def respelled(table, columns, order):
    table = table.drop(columns="time").assign(**{n: f(table["time"]) for n, f in columns.items()})
    return table[order(list(table.columns))]


def advised(read, form):
    """What `read` gives, if need be with the true `clock_format` that its refusal offers."""
    try:
        return read()
    except InputError as error:
        assert form in re.findall(r"--set clock_format=(\w+)", str(error)), error
    return read(clock_format=form)


EXAMPLES = 2 * settings().max_examples
GRIDS = st.sampled_from([("20min", 9), ("1h", 3), ("7min", 12), ("1min", 4)])
LAYOUTS = st.sampled_from(["csv", "tsv", "txt", "frame", "parquet", "xlsx", "geojson"])


@settings(max_examples=EXAMPLES)
@given(GRIDS, spellings(), LAYOUTS, st.randoms(use_true_random=False))
def test_traces(tmp_path_factory, grid, spelling, layout, random):
    table = respelled(traces(*grid), spelling[0], lambda names: random.sample(names, len(names)))
    source = saved(table, layout, tmp_path_factory.mktemp("traces"))
    movement = advised(lambda **options: read_movement(source, **options), spelling[1])
    expected = read_movement(traces(*grid))
    assert movement.dated and movement.users.tolist() == expected.users.tolist()
    for part, column in expected.columns.items():
        np.testing.assert_allclose(movement.columns[part], column, rtol=0, atol=1e-9)


@cache
def plain_instance(grid):
    return generate("sparse", source=readings(*grid), coordinates=PLACES)


@settings(max_examples=EXAMPLES)
@given(
    GRIDS,
    spellings(),
    LAYOUTS,
    st.sampled_from(["long", "wide", "long by pollutant", "wide by pollutant"]),
    st.randoms(use_true_random=False),
)
def test_readings(tmp_path_factory, grid, spelling, layout, shape, random):
    table, options = readings(*grid), {"coordinates": PLACES}
    if "pollutant" in shape:
        table = pd.concat([table.assign(type="NO2", value=99.5), table.assign(type="PM10")])
        options["value"] = "PM10"
    if "wide" in shape:
        down = [name for name in table if name not in ("station", "value")]
        table = table.pivot(index=down, columns="station", values="value").reset_index()
        layout = layout.replace("geojson", "csv")
    table = table.reset_index(drop=True)
    table = respelled(table, spelling[0], lambda names: random.sample(names, len(names)))
    source = saved(table, layout, tmp_path_factory.mktemp("readings"))
    built = advised(
        lambda **more: generate("sparse", source=source, **options, **more), spelling[1]
    )
    expected = plain_instance(grid)
    if str(built.labels("cycle")[0]).isdecimal():
        # Cycles keep the names that the table gives them, if those are numbers.
        assert str(built.labels("cycle")[0]).startswith("1621238400")
        np.testing.assert_array_equal(built.readings, expected.readings)
        assert built.tables["cells"].equals(expected.tables["cells"])
    else:
        assert_same(built, expected)
