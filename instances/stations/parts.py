"""Which column of a station table plays which part."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.schema import header_key
from ..tabular.cells import Row, is_blank
from ..tabular.times import holds_clocks, holds_dates
from ..traces.splitting import Split, is_numeric

Parts = dict[str, tuple[int, ...]]

AXES = ("x", "y", "lat", "lon")
CALENDAR = ("year", "month", "day", "yearday", "hour", "minute", "second")
# The likeliest header of each part comes first.
_HEADERS = {
    "station": "cell station station_id station_name site site_id sensor location_id locationid "
    "sensor_id id location location_name station_code site_code site_name mote moteid mote_id "
    "node node_id device device_id name",
    "time": "cycle date datetime timestamp utc datetimeutc datetime_utc date_utc date_time time",
    "x": "x utmx utm_x easting",
    "y": "y utmy utm_y northing",
    "lat": "lat latitude coordinates_latitude",
    "lon": "lon longitude lng long coordinates_longitude",
    "pollutant": "parameter pollutant variable species",
    "unit": "unit units",
    "year": "year yr yyyy yy",
    "month": "month mo mon mm",
    "day": "day dy dd",
    "yearday": "doy day_of_year yday",
    "hour": "hour hr hh",
    "minute": "minute min mi mn",
    "second": "second sec ss",
}
_PART_OF = {name: part for part, names in _HEADERS.items() for name in names.split()}
_ROW_NUMBERS = ("", "no", "index", "row", "unnamed:_0")
_UNIT = re.compile(r"(?<=\S)\s?[(\[][^()\[\]]{1,20}[)\]]\s*$")
_NO_VALUE = ("na", "n/a", "nan", "null", "none", "#n/a", "-", "–", "—", "true", "false")


def key(header: object) -> str:
    """A header without its case, spacing and unit."""
    return header_key(_UNIT.sub("", str(header)).removeprefix("#"))


def score(row: Row) -> int:
    """How many parts a row names."""
    return len({_PART_OF.get(key(cell)) for cell in row} - {None})


def headed_as(split: Split, part: str) -> list[int]:
    """The columns whose header fits the part, the likeliest first."""
    keys = [key(name) for name in split.names]
    return [k for name in _HEADERS[part].split() for k, found in enumerate(keys) if found == name]


def find_parts(split: Split, given: Mapping[str, str]) -> Parts:
    """Where each part stands, as it is `given` or else by the headers."""
    stated = {part: split.places(f"{part}_column", column) for part, column in given.items()}
    taken = {place for places in stated.values() for place in places}
    free = {part: [k for k in headed_as(split, part) if k not in taken] for part in _HEADERS}
    parts: Parts = {part: (free[part][0],) for part in _HEADERS if free[part]}
    if "time" in stated:
        parts = {part: places for part, places in parts.items() if part not in CALENDAR}
        times = stated.pop("time")
        stated |= _as_calendar(split, times) or {"time": times}
        parts.pop("time", None)
    else:
        _settle_time(split, parts, free)
    if stated.keys() & AXES:
        unwanted = ("lat", "lon") if stated.keys() & {"x", "y"} else ("x", "y")
        parts = {part: places for part, places in parts.items() if part not in unwanted}
    parts |= stated
    for pair in (AXES[:2], AXES[2:]):
        if not parts.keys() >= set(pair):
            parts = {part: places for part, places in parts.items() if part not in pair}
    if "station" in parts and "station" not in stated and is_timed(parts):
        named = [k for k in free["station"] if not _numbers_rows(split, k, parts, free["station"])]
        del parts["station"]
        parts |= {"station": (named[0],)} if named else {}
    return parts


def is_timed(parts: Parts) -> bool:
    return bool(parts.keys() & {"time", *CALENDAR})


def is_placed(parts: Parts) -> bool:
    return bool(parts.keys() & AXES)


def spare_columns(split: Split, parts: Parts) -> list[int]:
    """The columns that could hold readings, going by their headers."""
    taken = {place for places in parts.values() for place in places}
    return [
        k
        for k, name in enumerate(split.names)
        if k not in taken and key(name) not in _ROW_NUMBERS
        if key(name) not in _PART_OF or _is_short_for_calendar(name)
    ]


def first_cells(split: Split, place: int) -> np.ndarray:
    """The column's first few cells that are not blank."""
    rows = split.sheet.head[split.start :]
    cells = [row[place] for row in rows if place < len(row) and not is_blank(row[place])]
    return np.array(cells, dtype=object)


def is_text(cells: np.ndarray) -> bool:
    """Whether most cells are words. A few are typing mistakes, which the reader names."""
    filled = [c for c in cells if not is_blank(c) and str(c).strip().lower() not in _NO_VALUE]
    return 2 * sum(not _is_number(cell) for cell in filled) > len(filled)


def _is_short_for_calendar(header: str) -> bool:
    """Such as MO or HR, which may as well be a station."""
    return _PART_OF.get(key(header)) in CALENDAR and key(header) not in CALENDAR


def _is_number(cell: Any) -> bool:
    text = "".join(str(cell).replace("'", "").replace("’", "").split())
    return is_numeric(text) and ":" not in text


def _settle_time(split: Split, parts: Parts, free: Mapping[str, list[int]]) -> None:
    """Keeps either one column of times, perhaps with its clock or hour, or a calendar's columns."""
    if "hour" not in parts:
        parts.pop("minute", None)
        parts.pop("second", None)
    elif len(free["month"]) > 1 and "minute" not in parts:
        # As in YY MM DD hh mm.
        parts["minute"] = (free["month"][-1],)
    clocks = [k for k in free["time"] if holds_clocks(first_cells(split, k))]
    whole = [k for k in free["time"] if k not in clocks]
    if not whole and "day" in parts and holds_dates(first_cells(split, parts["day"][0])):
        whole = list(parts["day"])
    if not whole and clocks and parts.keys() & {"day", "yearday"}:
        del parts["time"]
        parts.setdefault("hour", (clocks[0],))
    elif whole:
        cells = first_cells(split, whole[0])
        days = holds_dates(cells) and all(
            ":" not in str(cell).removesuffix(" 00:00:00") for cell in cells
        )
        parts["time"] = (whole[0], clocks[0]) if clocks and days else (whole[0],)
        hourly = days and not clocks and "hour" in parts
        hourly = hourly and (
            "station" in parts or not _is_short_for_calendar(split.names[parts["hour"][0]])
        )
        for part in CALENDAR[:4] if hourly else CALENDAR:
            parts.pop(part, None)
    if "time" not in parts and len(alone := parts.keys() & CALENDAR) == 1:
        places = parts.pop(alone.pop())
        if key(split.names[places[0]]) != "mon":
            parts["time"] = places


def _as_calendar(split: Split, places: tuple[int, ...]) -> Parts:
    """Columns joined by the user, if they are a year, month and so on."""
    named = {_PART_OF.get(key(split.names[k]), ""): (k,) for k in places}
    if len(named) == len(places) > 1 and named.keys() <= set(CALENDAR):
        return named
    first = [str(cell).strip() for k in places for cell in first_cells(split, k)[:1]]
    if 3 <= len(first) <= 6 and all(map(str.isdecimal, first)) and int(first[0]) > 31:
        order = (part for part in CALENDAR if part != "yearday")
        return {part: (k,) for part, k in zip(order, places, strict=False)}
    return {}


def _numbers_rows(split: Split, place: int, parts: Parts, rivals: list[int]) -> bool:
    """Whether a column called `id` counts on from row to row, whatever the station and time."""
    if key(split.names[place]) != "id" or len(first := first_cells(split, place)) < 4:
        return False
    numbers = pd.Series(pd.to_numeric(first, errors="coerce")).to_numpy(float)
    if np.mean(np.diff(numbers) > 0) < 0.9 or len(set(numbers)) < len(numbers) / 2:
        return False
    times = [k for part in ("time", *CALENDAR) for k in parts.get(part, ())]
    repeats = any(len(set(first_cells(split, k))) < len(first) for k in rivals if k != place)
    if not repeats and all(len(set(first_cells(split, k))) == 1 for k in times):
        return False
    whole = split.cells({"id": place}).columns["id"]
    return len(pd.unique(whole)) * (10 if repeats else 1) >= len(whole)
