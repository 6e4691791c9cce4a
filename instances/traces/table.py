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
from ..tabular.clocks import DAY
from ..tabular.columns import read_columns, read_ids
from ..tabular.dialect import Description, Dialect
from ..tabular.header import (
    Places,
    Split,
    find_header,
    fitting_sheets,
    header_places,
    known_columns,
    prefixed_degrees,
    split,
)
from ..tabular.numbers import starts_like_number
from ..tabular.sources import File, Kind
from ..tabular.time_columns import CALENDAR, find_time, time_parts, whole_time
from ..tabular.times import is_whole_in, seconds_of
from .movers import Fixes

log = logging.getLogger("crowdopt")

_USER_IDS = ("user_id", "userid", "user_name", "username", "worker", "participant", "trace")
USER = Column("user", "id", aliases=(*_USER_IDS, "id"))

_MOVERS = ("vehicle", "taxi", "cab", "car", "bus", "bike", "driver", "rider", "person", "device")
_MOVERS += ("worker", "participant", "agent", "trace", "track", "trajectory")
_MOVER_NAMES = [f"{noun}{end}" for end in ("_id", "id", "_no", "_name", "") for noun in _MOVERS]
_MOVER_NAMES += [f"{noun}{end}" for end in ("_num", "num", "_number", "no") for noun in _MOVERS]
_MOVER_NAMES += ["mmsi", "ship_id", "vessel_id", "imei", "icao24", "medallion", "subscriber_id"]
_MOVER_NAMES += ["individual_local_identifier", "veh_id", "vehid"]
# A bare `id` comes last, since it is as often the number of the row.
_USER_NAMES = tuple(dict.fromkeys(("user", *_USER_IDS, "uid", *_MOVER_NAMES, "id")))
_TIME_NAMES = ("timestamp", "datetime", "date_time", "seconds", "date", "t")
_TIME_NAMES += ("utc", "utc_time", "time_utc", "utctimestamp", "utc_timestamp", "unix_time", "ts")
_TIME_NAMES += ("gps_time", "checkin_time", "check_in_time", "recorded_at", "tracked_at")
_TIME_NAMES += ("created_at", "basedatetime", "base_date_time", "time_stamp", "timestep")
_DATE = {"year", "month", "day"}
_MOST_RIVALS = 12
_MEASURE = re.compile(r"\s*-?\d*[.,]\d*[1-9]\d*\s*")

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


def read_known(
    file: File, description: Description, dialect: Dialect, use: Kind | None
) -> MovementTable:
    """A file whose layout gives every part."""
    table = split(sheets_in(file, dialect, description), description, lambda row: 0)
    places = {part: at for part, at in _described(table, description).items() if at}
    _require_parts(table, places, use, need_user=False)
    raw = _read(table, places, description, dialect)
    return MovementTable(raw, {part: table.title(at) for part, at in places.items()}, {})


def read_other(
    file: File, description: Description, dialect: Dialect, use: Kind | None, alone: bool
) -> MovementTable:
    """A table of no known layout. `alone` is false for one of several files."""
    table = _split(file, description, dialect, use)
    places, choices = _described(table, description), {}
    if table.headed:
        places = _with_named(table, places, description.time_format)
    elif not places and table.names == ("time", "x", "y"):
        places = {part: (k,) for k, part in enumerate(table.names)}
    stated = "user" in description.parts
    taken = {k for at in places.values() for k in at}
    places = {part: at for part, at in places.items() if at}
    free = [k for k, name in enumerate(table.names) if k not in taken and name]
    spare = [table.names[k] for k in free]
    _require_parts(table, places, use, need_user=bool(use and alone and spare and not stated))

    raw = _read(table, places, description, dialect)
    if "user" in places and not stated:
        name = table.title(places["user"])
        if rivals := [other for other in spare if _BY_KEY.get(header_key(other)) == "user"]:
            choices["user"] = [name, *rivals]
        users = raw.columns["user"]
        if header_key(name) == "id" and (_counts_rows(users) or len(pd.unique(users)) == 1):
            if not alone or (use is None and not spare and _counts_rows(users)):
                del places["user"]
                raw = replace(raw, columns={n: c for n, c in raw.columns.items() if n != "user"})
            elif _counts_rows(users):
                _doubt_row_numbers(table, places["user"], free)
    if free and not stated and (found := _movers(table, raw, places, free, dialect)):
        places["user"], users = found
        raw = replace(raw, columns={**raw.columns, "user": users})
        choices["user"] = list(dict.fromkeys((table.title(places["user"]), *spare)))
    elif "user" not in places and alone and spare and not stated:
        if use:
            raise table.refusal("missing column 'user'", _user_fix(table, free))
        choices["user"] = spare
    return MovementTable(raw, {part: table.title(at) for part, at in places.items()}, choices)


def _movers(
    table: Split, raw: RawTable, places: Places, free: list[int], dialect: Dialect
) -> tuple[tuple[int], np.ndarray] | None:
    """The `free` column that tells movers apart where no header does, and its cells."""
    columns, user = raw.columns, places.get("user")
    if not (axes := next((p for p in grid.PLANAR_OR_GEOGRAPHIC if p[0] in columns), None)):
        return None
    time = columns["time"]
    time = seconds_of(time) if isinstance(time, pd.DatetimeIndex) else time
    with np.errstate(invalid="ignore"):
        fixes = Fixes(time, columns[axes[0]] + 1j * columns[axes[1]], columns.get("user"))
    # People check in at many places on one date.
    dates_alone = isinstance(columns["time"], pd.DatetimeIndex) and not (time[:1000] % DAY).any()
    if (user and dates_alone) or not (fixes.clashing or (fixes.jumpy and not user)):
        return None
    rivals = [k for k in free if not _is_measured(table.first_cells(k))]
    ids = read_ids(table, rivals[:_MOST_RIVALS], dialect)
    if (place := fixes.separating(ids)) is None or not user:
        return None if place is None else ((place,), ids[place])
    better = (place,) if fixes.are_within_movers(ids[place]) else (*user, place)
    cause = f"by {quoted(table.title(user))} alone, a mover is in several places at once"
    fix = " or ".join(table.option("user_column", at) for at in (better, user))
    raise table.refusal(cause, f"say what a mover is with {fix}")


def _is_measured(cells: np.ndarray) -> bool:
    """Many different fractions are a speed or the like, and no ids."""
    return len({str(cell) for cell in cells if _MEASURE.fullmatch(str(cell))}) > 25


def _read(table: Split, places: Places, description: Description, dialect: Dialect) -> RawTable:
    parts = {} if description.time_format else time_parts(table, places["time"])
    if parts.keys() & {"time", "clock"} or parts.keys() >= _DATE:
        places = {part: at for part, at in places.items() if part != "time"} | parts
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


def _with_named(table: Split, given: Places, time_format: str | None) -> Places:
    """Adds the parts that the header names."""
    taken = {k for at in given.values() for k in at}
    header = ["" if k in taken else name for k, name in enumerate(table.names)]
    # Positions that the user has named are not overruled by the other kind.
    closed = {*given, *(("x", "y") if "lat" in given else ("lat", "lon") if "x" in given else ())}
    rest = replace(_NAMED, columns=tuple(c for c in _NAMED.columns if c.name not in closed))
    named = header_places(header, rest, f"{table.sheet.where}, row {table.start}", real_data=True)
    places = {part: (k,) for part, k in named.items()} | given
    at = {header_key(name): k for k, name in enumerate(header)}
    if not places.keys() & {"x", "lat", "place"}:
        named |= prefixed_degrees(header)
        places = {part: (k,) for part, k in named.items()} | given
    free = [k for k in range(len(header)) if k not in taken and k not in named.values()]
    if "time" in named:
        if not is_whole_in(time_format, table.first_cells(named["time"])):
            places["time"] = whole_time(table, named["time"], free)
    elif "time" not in places and at.keys() >= _DATE:
        places["time"] = tuple(at[part] for part in CALENDAR if part in at.keys() - {"yearday"})
    elif "time" not in places and (found := find_time(table, free)):
        places["time"] = found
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
    # The rows may yet show which column holds the movers.
    if lacking and (lacking != ["user"] or not table.headed):
        cause = "missing column" if table.headed else "no header row names"
        raise table.refusal(f"{cause} {' and '.join(words)}", _fix(*lacking))


def _fix(*parts: str) -> str:
    options = " ".join(f"--set {part}_column=COLUMN" for part in parts)
    metres = " (for metres, x_column and y_column)" if "lat" in parts else ""
    return f"give names or numbers with {options}{metres}"


def _user_fix(table: Split, free: list[int]) -> str:
    named = " or ".join(table.option("user_column", (k,)) for k in free[:3])
    return f"name the movers, as in {named}, or say that it is one with --set user_column=none"


def _counts_rows(ids: np.ndarray) -> bool:
    """Whether ids never recur, or count up in a few long runs, as where files were joined."""
    sample = ids[:100_000]
    if len(sample) <= 20:
        return False
    numbers = np.asarray(pd.to_numeric(sample, errors="coerce"), dtype=float)
    breaks = int((np.diff(numbers) != 1).sum())
    # Movers that take turns count up too, but in more runs than there are movers.
    return len(pd.unique(sample)) == len(sample) or 10 * (breaks + 1) ** 2 < len(sample)


def _doubt_row_numbers(table: Split, user: tuple[int, ...], free: list[int]) -> None:
    if free:
        name, other = (quoted(table.title(at)) for at in (user, free[:1]))
        fix = " or ".join(table.option("user_column", at) for at in (free[:1], user))
        cause = f"the column {name} seems to number the rows"
        raise table.refusal(cause, f"name the movers' column, such as {other}, with {fix}")
    cause = "nearly every row has a user of its own; if those are row numbers, a column is missing"
    log.warning("%s: %s", table.sheet.where, cause)
