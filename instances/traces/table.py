"""One file of movement data: which of its columns plays which part."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models.common import grid
from ...models.common.errors import quoted
from ...models.core.raw_table import RawTable
from ...models.core.schema import Column, Table, header_key
from ..tabular.cells import Row, Sheet, is_blank, sheets_in
from ..tabular.columns import read_columns
from ..tabular.dialect import Description, Dialect
from ..tabular.header import (
    CALENDAR,
    Places,
    Split,
    as_calendar,
    date_and_clock,
    find_header,
    fitting_sheets,
    header_places,
    known_columns,
    split,
)
from ..tabular.numbers import starts_like_number
from ..tabular.sources import File, Kind

log = logging.getLogger("crowdopt")

_USER_IDS = ("user_id", "userid", "user_name", "username", "worker", "participant", "trace")
USER = Column("user", "id", aliases=(*_USER_IDS, "id"))

_MOVERS = ("vehicle", "taxi", "cab", "car", "bus", "bike", "driver", "rider", "person", "device")
_MOVERS += ("worker", "participant", "agent", "trace", "track", "trajectory")
_MOVER_NAMES = [f"{noun}{end}" for end in ("_id", "id", "_no", "_name", "") for noun in _MOVERS]
# A bare `id` comes last, since it is as often the number of the row.
_USER_NAMES = tuple(dict.fromkeys(("user", *_USER_IDS, "uid", *_MOVER_NAMES, "id")))
_TIME_NAMES = ("timestamp", "datetime", "date_time", "seconds", "date", "t")
_TIME_NAMES += ("utc", "utc_time", "time_utc", "utctimestamp", "utc_timestamp", "unix_time", "ts")
_TIME_NAMES += ("gps_time", "checkin_time", "check_in_time", "recorded_at", "created_at")
_DATE = {"year", "month", "day"}

PLACE = Column("place", "id", optional=True, aliases=("subarea", "venue", "tower"))
_TIME = Column("time", "time", optional=True, aliases=_TIME_NAMES)
_POSITION = (Column("x", optional=True), Column("y", optional=True), grid.LATITUDE, grid.LONGITUDE)
_NAMED = Table(
    "traces",
    (Column("user", "id", optional=True, aliases=_USER_NAMES[1:]), _TIME, *_POSITION, PLACE),
)
_ALL = replace(_NAMED, columns=(*_NAMED.columns, Column("offset", optional=True)))
_BY_KEY = {header_key(n): c.name for c in _NAMED.columns for n in (c.name, *c.aliases)}


@dataclass(frozen=True)
class MovementTable:
    """Typed columns by part, what the file calls them, and the rivals for a part."""

    raw: RawTable
    titles: dict[str, str]
    choices: dict[str, list[str]]


def read_known(file: File, description: Description, dialect: Dialect) -> MovementTable:
    """A file whose layout gives every part."""
    table = split(sheets_in(file, dialect, description), description, lambda row: 0)
    places = _described(table, description)
    raw = _read(table, places, description, dialect)
    return MovementTable(raw, {part: table.title(at) for part, at in places.items()}, {})


def read_other(
    file: File, description: Description, dialect: Dialect, use: Kind | None, alone: bool
) -> MovementTable:
    """A table of no known layout. `alone` is false for one of several files."""
    table = _split(file, description, dialect, use)
    places, choices = _described(table, description), {}
    if table.headed:
        places = _with_named(table, places)
    elif not places and table.names == ("time", "x", "y"):
        places = {part: (k,) for k, part in enumerate(table.names)}
    taken = {k for at in places.values() for k in at}
    spare = [name for k, name in enumerate(table.names) if k not in taken and name]
    _require_parts(table, places, use, need_user=bool(use and alone and spare))

    raw = _read(table, places, description, dialect)
    if "user" in places and "user" not in description.parts:
        name = table.title(places["user"])
        if rivals := [other for other in spare if _BY_KEY.get(header_key(other)) == "user"]:
            choices["user"] = [name, *rivals]
        users = raw.columns["user"]
        if header_key(name) == "id" and (_counts_rows(users) or len(pd.unique(users)) == 1):
            if not alone or (use is None and not spare and _counts_rows(users)):
                del places["user"]
                raw = replace(raw, columns={n: c for n, c in raw.columns.items() if n != "user"})
            elif _counts_rows(users):
                _doubt_row_numbers(table, name, spare)
    elif "user" not in places and alone and spare:
        choices["user"] = spare
    return MovementTable(raw, {part: table.title(at) for part, at in places.items()}, choices)


def _read(table: Split, places: Places, description: Description, dialect: Dialect) -> RawTable:
    calendar = {} if description.time_format else as_calendar(table, places["time"])
    if calendar.keys() >= _DATE:
        places = {part: at for part, at in places.items() if part != "time"} | calendar
    return read_columns(table, _ALL, places, dialect, description)


def _described(table: Split, description: Description) -> Places:
    return {part: table.places(f"{part}_column", at) for part, at in description.parts.items()}


def _split(file: File, description: Description, dialect: Dialect, use: Kind | None) -> Split:
    needs = replace(_NAMED, name="log" if use == "checkins" else "traces")
    needs = replace(needs, alternatives=(("time", "x"), ("time", "lat"), ("time", "place")))
    sheets = fitting_sheets(sheets_in(file, dialect, description), file.where, needs)

    def score(row: Row) -> int:
        # One word such as `t` also turns up in titles and among data.
        return named if len(row) > 1 and (named := known_columns(_NAMED, row)) > 1 else 0

    bare = not description.parts and not description.header and description.skip_rows is None
    if bare and not find_header(sheets, score) and (three := _three_numbers(sheets)):
        return three
    return split(sheets, description, score)


def _three_numbers(sheets: Sequence[Sheet]) -> Split | None:
    """The KAIST layout: seconds, x and y with no header."""
    if (first_row := find_header(sheets, _is_three_numbers)) is None:
        return None
    sheet, index = first_row
    # Rows above may be a title, but one that starts like a number is a damaged record.
    above = [k for k, row in enumerate(sheet.head[:index]) if row and starts_like_number(row[0])]
    start = min([*above, index])
    for k, row in enumerate(sheet.head[:start]):
        words = [str(cell) for cell in row if not is_blank(cell)]
        if len(words) == 3 and not any(map(starts_like_number, words)):
            if sheet.delimiter != " " or known_columns(_NAMED, row):
                raise Split(sheet, k + 1, tuple(words), True).refusal(
                    "a header must name time and x, y or lat, lon", _fix("time", "lat", "lon")
                )
            log.warning(
                "%s: row %d is taken for a title above seconds, x and y", sheet.where, k + 1
            )
    return Split(sheet, start, ("time", "x", "y"), False)


def _is_three_numbers(row: Row) -> bool:
    cells = [str(cell).strip() for cell in row if not is_blank(cell)]
    plain = all(starts_like_number(c) and not re.search(r"[\t;|]|,.*,", c) for c in cells)
    return len(cells) == 3 and plain


def _with_named(table: Split, given: Places) -> Places:
    """Adds the parts that the header names."""
    taken = {k for at in given.values() for k in at}
    header = ["" if k in taken else name for k, name in enumerate(table.names)]
    # Positions that the user has named are not overruled by the other kind.
    closed = {*given, *(("x", "y") if "lat" in given else ("lat", "lon") if "x" in given else ())}
    rest = replace(_NAMED, columns=tuple(c for c in _NAMED.columns if c.name not in closed))
    named = header_places(header, rest, f"{table.sheet.where}, row {table.start}", real_data=True)
    places = {part: (k,) for part, k in named.items()} | given
    at = {header_key(name): k for k, name in enumerate(header)}
    if "time" in named:
        halves = date_and_clock(table, named["time"])
        places["time"] = halves if taken.isdisjoint(halves) else places["time"]
    elif "time" not in places and at.keys() >= _DATE:
        places["time"] = tuple(at[part] for part in CALENDAR if part in at.keys() - {"yearday"})
    for pair in grid.PLANAR_OR_GEOGRAPHIC:
        if not all(part in places for part in pair):
            places = {p: k for p, k in places.items() if p not in pair or p in given}
    return places


def _require_parts(table: Split, places: Places, use: Kind | None, need_user: bool) -> None:
    lacking = [part for part in ("user", "time")[not need_user :] if part not in places]
    words = [f"'{part}'" for part in lacking]
    placed = any(all(part in places for part in pair) for pair in grid.PLANAR_OR_GEOGRAPHIC)
    if not placed and (use == "traces" or "place" not in places):
        words.append("'place' or 'lat, lon'" if use == "checkins" else "'x, y' or 'lat, lon'")
        pair = ("x", "y") if {"x", "y"} & places.keys() else ("lat", "lon")
        lacking += [part for part in pair if part not in places]
    if lacking:
        cause = "missing column" if table.headed else "no header row names"
        raise table.refusal(f"{cause} {' and '.join(words)}", _fix(*lacking))


def _fix(*parts: str) -> str:
    return f"give names or numbers with {' '.join(f'--set {p}_column=COLUMN' for p in parts)}"


def _counts_rows(ids: np.ndarray) -> bool:
    """Whether ids never recur, or count up in a few long runs, as where files were joined."""
    sample = ids[:100_000]
    if len(sample) <= 20:
        return False
    numbers = np.asarray(pd.to_numeric(sample, errors="coerce"), dtype=float)
    breaks = int((np.diff(numbers) != 1).sum())
    # Movers that take turns count up too, but in more runs than there are movers.
    return len(pd.unique(sample)) == len(sample) or 10 * (breaks + 1) ** 2 < len(sample)


def _doubt_row_numbers(table: Split, name: str, spare: list[str]) -> None:
    if spare:
        fix = (
            f"name the movers with --set user_column=, such as {quoted(spare[0])}, or {name} itself"
        )
        raise table.refusal(f"the column {quoted(name)} seems to number the rows", fix)
    cause = "nearly every row has a user of its own; if those are row numbers, a column is missing"
    log.warning("%s: %s", table.sheet.where, cause)
