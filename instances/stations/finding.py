"""The tables of readings and of positions among a source's files, and their columns' parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models.common.errors import InputError
from ..tabular.cells import Row, Sheet, sheets_in, unread_format
from ..tabular.clocks import holds_clocks
from ..tabular.dialect import Description, Dialect
from ..tabular.header import Places, Split, bare_key, prefixed_degrees, split
from ..tabular.layouts import READING_LAYOUTS, Layout, recognise
from ..tabular.numbers import looks_like_data
from ..tabular.sources import OTHER_TABLE_FILES, TABLE_FILES, File, Source
from ..tabular.time_columns import (
    CALENDAR,
    CALENDAR_HEADERS,
    content_of,
    find_time,
    time_parts,
    whole_time,
)
from ..tabular.times import holds_dates

AXES = ("x", "y", "lat", "lon")
# The likeliest header of each part comes first.
_HEADERS = {
    "station": "cell station station_id station_name site site_id sensor location_id locationid "
    "sensor_id id location location_name station_code site_code site_name mote moteid mote_id "
    "node node_id device device_id stn name",
    "time": "cycle date datetime timestamp utc datetimeutc datetime_utc date_utc date_time time",
    "x": "x utmx utm_x easting",
    "y": "y utmy utm_y northing",
    "lat": "lat latitude coordinates_latitude",
    "lon": "lon longitude lng long coordinates_longitude",
    "pollutant": "parameter pollutant variable species parameter_name pollutant_name "
    "parameter_code",
    "unit": "unit units",
    **CALENDAR_HEADERS,
}
_PART_OF = {name: part for part, names in _HEADERS.items() for name in names.split()}
_ROW_NUMBERS = ("", "no", "index", "row", "unnamed:_0")

_SUFFIXES = (*TABLE_FILES, *OTHER_TABLE_FILES, ".dat", ".data")


@dataclass(frozen=True)
class Found:
    """One table. `name` stands for its station if no column does."""

    split: Split
    parts: Places
    name: str


@dataclass(frozen=True)
class Finds:
    layout: Layout | None
    description: Description
    readings: list[Found]
    positions: Found | None


def find_tables(source: Source, described: Description, dialect: Dialect) -> Finds:
    """Position columns that the user names are sought in every table."""
    layout, files = recognise(source.files, READING_LAYOUTS) or (None, [])
    if layout:
        description = described.over(layout.description)
        readings = [
            _found(sheets_in(file, dialect, description), file, description) for file in files
        ]
        rest = [file for file in source.files if file not in files]
        positions = find_positions(rest, described, dialect, layout)
        return Finds(layout, description, readings, positions)

    groups = _groups(source.files, described, dialect, source.single)
    if source.single and len(groups) == 1:
        tables = [_found(*groups[0], described)]
    else:
        tables = [table for group in groups if (table := _if_fitting(*group, described))]
    timed = [table for table in tables if is_timed(table.parts)]
    # A date under any header, such as that of a station's opening, counts only as a last resort.
    named = [table for table in timed if _names_its_time(table, described)]
    unplaced = [table for table in timed if not is_placed(table.parts)]
    widest = sorted(tables, key=lambda table: -len(spare_columns(table.split, table.parts)))
    readings = named or unplaced or widest[:1]
    if not readings:
        if groups:
            # Read alone, the table says what is wrong with it.
            return Finds(None, described, [_found(*groups[0], described)], None)
        if foreign := next((file for file in source.files if file.foreign), None):
            raise InputError(f"{foreign.where}: {foreign.foreign}")
        raise InputError(f"{source.where}: there is no table of readings here")
    if len({frozenset(map(bare_key, table.split.names)) for table in readings}) > 1:
        # The folder's own table goes before any in its subfolders.
        top = {file.name.stem for file in source.files if len(file.name.parts) == 1}
        if len(readings := [table for table in readings if table.name in top]) != 1:
            cause = "several tables have a time column, and their headers differ"
            raise InputError(f"{source.where}: {cause}; name the one table of readings")
    used = {table.split.sheet.where for table in readings}
    others = [group for group in groups if group[0][0].where not in used]
    return Finds(None, described, readings, _positions_among(others, described))


def _names_its_time(table: Found, described: Description) -> bool:
    headed = any(headed_as(table.split, part) for part in ("time", *CALENDAR))
    return headed or "time" in described.parts


def find_positions(
    files: list[File], described: Description, dialect: Dialect, layout: Layout | None
) -> Found | None:
    """The first table that gives stations a position."""
    for file in files:
        if layout and layout.positions and file.head.lstrip()[:1].isdecimal():
            bare = Description(names=("station", "x", "y"))
            if len(files) == 1 or file.name.name == layout.positions:
                return _found(sheets_in(file, dialect, bare), file, bare)
    tables = [file for file in files if len(files) == 1 or _is_table(file)]
    return _positions_among(_groups(tables, Description(), dialect, True), described)


def _positions_among(groups: list[tuple[list[Sheet], File]], user: Description) -> Found | None:
    axes = {part: column for part, column in user.parts.items() if part in AXES}
    station = {part: column for part, column in user.parts.items() if part == "station"}
    for parts in (axes | station, axes, station, {}):
        for group in groups:
            table = _if_fitting(*group, Description(parts))
            if table and is_placed(table.parts) and "station" in table.parts:
                return table
    return None


def _is_table(file: File) -> bool:
    if isinstance(file.content, pd.DataFrame):
        return True
    return file.name.suffix.lower() in _SUFFIXES and not unread_format(file)


def _groups(
    files: list[File], description: Description, dialect: Dialect, whatever_name: bool
) -> list[tuple[list[Sheet], File]]:
    """The ways to see each table: a text file is one table, and so is each sheet."""
    groups = []
    for file in files:
        if whatever_name or _is_table(file):
            sheets = sheets_in(file, dialect, description)
            alone = [sheets] if sheets[0].delimiter else [[sheet] for sheet in sheets]
            groups += [(group, file) for group in alone]
    return groups


def _found(sheets: list[Sheet], file: File, description: Description) -> Found:
    table = split(sheets, description, score)
    try:
        parts = find_parts(table, description)
    except InputError:
        # The positions may stand in another table.
        rest = {part: column for part, column in description.parts.items() if part not in AXES}
        unplaced = replace(description, parts=rest)
        parts = find_parts(split(sheets, unplaced, score), unplaced)
    return Found(table, parts, table.sheet.name or file.name.stem)


def _if_fitting(sheets: list[Sheet], file: File, description: Description) -> Found | None:
    """None for a file such as a README, which may lie among the tables."""
    try:
        table = _found(sheets, file, description)
    except InputError:
        return None
    prose = table.split.sheet.delimiter == " " and not any(
        cell[:1].isdecimal() for row in table.split.sheet.head[table.split.start :] for cell in row
    )
    return None if prose or not (is_timed(table.parts) or "station" in table.parts) else table


def score(row: Row) -> int:
    """How many parts a row names."""
    return len({_PART_OF.get(bare_key(cell)) for cell in row} - {None})


def headed_as(split: Split, part: str) -> list[int]:
    """The columns whose header fits the part, the likeliest first."""
    keys = [bare_key(name) for name in split.names]
    return [k for name in _HEADERS[part].split() for k, found in enumerate(keys) if found == name]


def find_parts(split: Split, description: Description) -> Places:
    """Where each part stands: as it is described, by the headers, or else by what columns hold."""
    stated = {part: split.places(f"{part}_column", at) for part, at in description.parts.items()}
    taken = {place for places in stated.values() for place in places}
    free = {part: [k for k in headed_as(split, part) if k not in taken] for part in _HEADERS}
    parts: Places = {part: (free[part][0],) for part in _HEADERS if free[part]}
    if "time" in stated:
        parts = {part: places for part, places in parts.items() if part not in CALENDAR}
        times = stated.pop("time")
        timed = time_parts(split, times)
        # A format describes the columns as they are joined.
        joined = description.time_format and timed.keys() & {"time", "clock"}
        stated |= {"time": times} if joined else timed
        parts.pop("time", None)
    else:
        _settle_time(split, parts, free)
        if split.headed and not description.time_format:
            _check_time(split, parts, taken)
    if not (parts | stated).keys() & AXES:
        unused = ["" if k in taken else name for k, name in enumerate(split.names)]
        parts |= {axis: (k,) for axis, k in prefixed_degrees(unused).items()}
    if stated.keys() & AXES:
        unwanted = ("lat", "lon") if stated.keys() & {"x", "y"} else ("x", "y")
        parts = {part: places for part, places in parts.items() if part not in unwanted}
    parts = {part: places for part, places in (parts | stated).items() if places}
    for pair in (AXES[:2], AXES[2:]):
        if not parts.keys() >= set(pair):
            parts = {part: places for part, places in parts.items() if part not in pair}
    if "station" in parts and "station" not in stated and is_timed(parts):
        named = [k for k in free["station"] if not _numbers_rows(split, k, parts, free["station"])]
        del parts["station"]
        parts |= {"station": (named[0],)} if named else {}
    return parts


def is_timed(parts: Places) -> bool:
    return bool(parts.keys() & {"time", *CALENDAR})


def is_placed(parts: Places) -> bool:
    return bool(parts.keys() & AXES)


def spare_columns(split: Split, parts: Places) -> list[int]:
    """The columns that could hold readings, going by their headers."""
    taken = {place for places in parts.values() for place in places}
    return [
        k
        for k, name in enumerate(split.names)
        if k not in taken and bare_key(name) not in _ROW_NUMBERS
        if bare_key(name) not in _PART_OF or _is_short_for_calendar(name)
    ]


def _is_short_for_calendar(header: str) -> bool:
    """Such as MO or HR, which may as well be a station."""
    return _PART_OF.get(bare_key(header)) in CALENDAR and bare_key(header) not in CALENDAR


def _settle_time(split: Split, parts: Places, free: Mapping[str, list[int]]) -> None:
    """Keeps either one column of times, perhaps with its clock or hour, or a calendar's columns."""
    if "hour" not in parts:
        parts.pop("minute", None)
        parts.pop("second", None)
    elif len(free["month"]) > 1 and "minute" not in parts:
        # As in YY MM DD hh mm.
        parts["minute"] = (free["month"][-1],)
    clocks = [k for k in free["time"] if holds_clocks(split.first_cells(k))]
    whole = [k for k in free["time"] if k not in clocks]
    if not whole and "day" in parts and holds_dates(split.first_cells(parts["day"][0])):
        whole = list(parts["day"])
    if not whole and clocks and parts.keys() & {"day", "yearday"}:
        del parts["time"]
        dated = parts.keys() & {"year", "month"}
        parts.setdefault("clock" if dated and "hour" not in parts else "hour", (clocks[0],))
    elif whole:
        cells = split.first_cells(whole[0])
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
        if bare_key(split.names[places[0]]) != "mon":
            parts["time"] = places


def _check_time(split: Split, parts: Places, taken: set[int]) -> None:
    """Adds the half of the time that the headers have missed, or all of it."""
    taken = taken | {place for places in parts.values() for place in places}
    free = [k for k in range(len(split.names)) if k not in taken]
    if is_timed(parts):
        alone = len(parts.get("time", ())) == 1 and not parts.keys() & CALENDAR
        if not parts.keys() & {"time", *CALENDAR[:4]}:
            dates = [k for k in free[:100] if content_of(split, k) == "date"]
            parts |= {"time": (dates[0],)} if dates else {}
        elif alone and bare_key(split.names[parts["time"][0]]) != "cycle":
            parts.update(time_parts(split, whole_time(split, parts.pop("time")[0], free, False)))
        return
    # With a column for each date, the rows are stations.
    across = any(holds_dates(np.array([name], dtype=object)) for name in split.names[1:50])
    unnamed = 0 in free and bare_key(split.names[0]) in ("", "unnamed:_0")
    if across:
        if unnamed and "station" not in parts:
            parts["station"] = (0,)
    elif "station" in parts and (is_placed(parts) or any(map(looks_like_data, split.names))):
        # A list of stations may give dates, but a log repeats its stations.
        names = split.sample(parts["station"][:1]).iloc[:, 0]
        if 2 * names.nunique() <= len(names) and (found := find_time(split, free)):
            parts.update(time_parts(split, found))
    elif found := find_time(split, free):
        parts.update(time_parts(split, found))
    elif unnamed and not parts and content_of(split, 0) == "number":
        parts["time"] = (0,)


def _numbers_rows(split: Split, place: int, parts: Places, rivals: list[int]) -> bool:
    """Whether a column called `id` counts on from row to row, whatever the station and time."""
    if bare_key(split.names[place]) != "id" or len(first := split.first_cells(place)) < 4:
        return False
    numbers = pd.Series(pd.to_numeric(first, errors="coerce")).to_numpy(float)
    if np.mean(np.diff(numbers) > 0) < 0.9 or len(set(numbers)) < len(numbers) / 2:
        return False
    times = [k for part in ("time", *CALENDAR) for k in parts.get(part, ())]
    repeats = any(len(set(split.first_cells(k))) < len(first) for k in rivals if k != place)
    if not repeats and all(len(set(split.first_cells(k))) == 1 for k in times):
        return False
    whole = split.cells({"id": place}).columns["id"]
    return len(pd.unique(whole)) * (10 if repeats else 1) >= len(whole)
