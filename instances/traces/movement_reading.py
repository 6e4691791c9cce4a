"""From a source to its traces or check-ins, with a record of how it was understood."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option, resolve
from ...models.core.labels import Labels, as_label
from ...models.core.raw_table import RawTable
from ..tabular import dialect as file_options
from ..tabular.dialect import Dialect
from ..tabular.read_report import Kind, ReadReport
from ..tabular.text import read_bytes
from .description import Description, describing_options
from .fixes import settle_units, without_strays
from .layout import Layout
from .movement import Movement
from .movement_files import choose_files, mover_names
from .movement_layouts import GPX
from .movement_table import MovementTable, read_gpx, read_known, read_other
from .opening import File, opened
from .records import from_day_numbers, from_milliseconds, seconds_of

log = logging.getLogger("crowdopt")

OPTIONS = (
    *describing_options("user", "time", "lat", "lon", "x", "y", "place"),
    Option("position_units", str, None, "what x and y hold", ("metres", "degrees")),
    Option("strays", str, "drop", "what becomes of far-flung fixes", ("drop", "keep")),
    Option("files", str, None, "which files of a folder or archive to read, such as *TKY*"),
)
# GeoLife has 25 million.
MOST_ROWS = 30_000_000
_REMEMBERED_BYTES = 30_000_000
_RANGES = {"lat": (-90, 90), "lon": (-180, 360), "x": (-1e100, 1e100), "y": (-1e100, 1e100)}

# A sweep builds many instances on the same folder of traces.
_remembered: dict[object, list[MovementTable]] = {}


def read_movement(source: Any, **settings: Any) -> Movement:
    """Reads traces or check-ins without building an instance. A single trace will do.

    Parameters
    ----------
    source
        A file, a folder, an archive or a DataFrame.
    settings
        The options that describe a table, such as `user_column` and `time_format`.

    Returns
    -------
    Movement
        The rows that are kept. Its `read_report` gives the kind, the layout, the part that each
        column plays, the rows in the source, and what was left out.
    """
    options = resolve((*OPTIONS, *file_options.OPTIONS), settings, "setting")
    return load_movement(source, options, Dialect.of(settings))


def load_movement(
    source: Any, options: Mapping[str, Any], dialect: Dialect, use: Kind | None = None
) -> Movement:
    """`read_movement`, for a generator that will `use` the data as traces or as check-ins."""
    with opened(source) as found:
        record = ReadReport(found.where, "traces")
        layout, files = choose_files(found, options.get("files"), record)
        description = Description.of(options)
        if layout:
            description = description.over(layout.description)
            record.kind, record.layout = layout.kind, layout.name
        log.info("reading %s", found.where)
        tables = _read_files(files, layout, description, dialect, use, found.single)
    record.files, record.rows = len(files), sum(len(table.raw) for table in tables)
    log.info("checking %s rows", f"{record.rows:,}")
    movement, origin = _gather(tables, mover_names(files, layout), record)
    del tables
    settle_units(movement.columns, options.get("position_units"), record)
    movement = _sorted(_without_impossible(movement, origin))
    if not movement.dated and description.time_format != "seconds":
        movement = _in_seconds(movement, use)
    if layout is None and _are_checkins(movement):
        record.kind = "checkins"
    return _renumbered(movement if options.get("strays") == "keep" else without_strays(movement))


def _read_files(
    files: list[File],
    layout: Layout | None,
    description: Description,
    dialect: Dialect,
    use: Kind | None,
    alone: bool,
) -> list[MovementTable]:
    paths, key = [file.content for file in files if isinstance(file.content, Path)], None
    if not alone and sum(path.stat().st_size for path in paths) < _REMEMBERED_BYTES:
        contents = tuple(hash(read_bytes(path)) for path in paths)
        key = (tuple(file.where for file in files), contents, repr(description), dialect, use)
        if key in _remembered:
            return list(_remembered[key])
    tables, rows = [], 0
    for file in files:
        if layout is None:
            tables.append(read_other(file, description, dialect, use, alone))
        else:
            tables.append((read_gpx if layout is GPX else read_known)(file, description, dialect))
        rows += len(tables[-1].raw)
        limits.require_at_most(MOST_ROWS, rows, f"{file.where} and the files before it: rows")
        log.debug("%d of %d files, %s rows", len(tables), len(files), f"{rows:,}")
    if key:
        _remembered.clear()
        _remembered[key] = list(tables)
    return tables


def _gather(
    tables: list[MovementTable], names: list[str], record: ReadReport
) -> tuple[Movement, list[tuple[RawTable, int]]]:
    """The files' rows in one set of columns, and each file's row numbers and length."""
    filled = [(table, name) for table, name in zip(tables, names, strict=True) if len(table.raw)]
    if not filled:
        raise InputError(f"{record.where}: the table has no rows")
    first = filled[0][0]
    unused = {"lat", "lon"} if "x" in first.titles and "y" in first.titles else set()
    parts = [part for part in first.titles if part not in {"user", *unused}]
    record.columns = {"user": first.titles.get("user", "the file's path")}
    record.columns |= {part: first.titles[part] for part in parts}
    record.choices |= first.choices
    if "user" in first.choices and first.titles.get("user", "user").casefold() != "user":
        rivals = " or ".join(map(quoted, first.choices["user"][1:]))
        log.warning(
            "%s: the movers are taken from %s, not %s; --set user_column=NAME picks another",
            *(record.where, quoted(first.titles["user"]), rivals),
        )
    labels = {"user": Labels(), "place": Labels()}
    pieces: dict[str, list[np.ndarray]] = {part: [] for part in ("user", *parts)}
    clocks: dict[tuple[bool, bool], str] = {}
    for table, name in filled:
        cells = dict(table.raw.columns)
        if cells.keys() - {"user"} != first.titles.keys() - {"user"}:
            raise InputError(
                f"{table.raw.where}: its columns differ from those of {first.raw.where}"
            )
        if dated := isinstance(times := cells["time"], pd.DatetimeIndex):
            cells["time"] = seconds_of(times)
        if not np.isnan(cells["time"]).all():
            clocks.setdefault((dated, dated and times.tz is not None), table.raw.where)
        for part, piece in pieces.items():
            if part not in cells:
                piece.append(np.repeat(labels[part].number([name]), len(table.raw)))
            else:
                piece.append(
                    _numbered(cells[part], labels[part]) if part in labels else cells[part]
                )
    if len(clocks) > 1:
        one, other, *_ = clocks.values()
        fix = "if only the zone is lacking, add --set file_timezone=ZONE"
        raise InputError(f"{other}: its times are not of the same kind as those of {one}; {fix}")
    columns = {part: np.concatenate(piece) for part, piece in pieces.items()}
    users, places = (domain.to_array() for domain in labels.values())
    origin = [(replace(table.raw, columns={}), len(table.raw)) for table, _ in filled]
    return Movement(record, columns, users, places, *next(iter(clocks), (False, False))), origin


def _numbered(cells: np.ndarray, labels: Labels) -> np.ndarray:
    """Each id's number, or -1 for a blank."""
    codes, distinct = pd.factorize(cells)
    found = [as_label(cell) for cell in distinct]
    known = np.full(len(found) + 1, -1)
    filled = [k for k, label in enumerate(found) if label is not None]
    known[filled] = labels.number(label for label in found if label is not None)
    return known[codes]


def _without_impossible(movement: Movement, origin: list[tuple[RawTable, int]]) -> Movement:
    """A few bad rows are the usual noise. Many mean that the table is misread, and are refused."""
    columns, record = movement.columns, movement.read_report
    placing = [part for part in _RANGES if part in columns]
    faults = {"with no user": columns["user"] < 0, "with no time": ~np.isfinite(columns["time"])}
    if placing:
        one, other = (columns[part] for part in placing)
        faults["with no position"] = np.isnan(one) | np.isnan(other)
        for part in placing:
            low, high = _RANGES[part]
            why = f"with {part} outside {low:g} to {high:g}"
            faults[why] = (columns[part] < low) | (columns[part] > high)
        if movement.geographic:
            faults["at latitude 0, longitude 0"] = (np.abs(one) < 1e-3) & (np.abs(other) < 1e-3)
    else:
        faults["with no place"] = columns["place"] < 0
    good = np.ones(len(movement), dtype=bool)
    for why, flags in faults.items():
        if count := int(np.count_nonzero(flags := flags & good)):
            good &= ~flags
            raw, row = _source_row(origin, int(flags.argmax()))
            if count > len(good) * (0.2 if "outside" in why else 0.5) or not good.any():
                parts = ", ".join(f"{part}={quoted(name)}" for part, name in record.columns.items())
                fix = "if that is wrong, name the columns, as in --set lat_column=COLUMN"
                cause = f"this is the first of {count:,} rows {why}, of {len(good):,}"
                raise raw.error(row, f"{cause}. The columns are read as {parts}; {fix}")
            file = "" if raw.where == record.where else f" of {raw.where}"
            record.leave_out(count, "rows", f"{why}, first in row {raw.row_number(row)}{file}")
    if good.all():
        return movement
    return replace(movement, columns={name: column[good] for name, column in columns.items()})


def _source_row(origin: list[tuple[RawTable, int]], row: int) -> tuple[RawTable, int]:
    ends = np.cumsum([length for _, length in origin])
    raw, length = origin[file := int(np.searchsorted(ends, row, side="right"))]
    return raw, int(row - ends[file] + length)


def _sorted(movement: Movement) -> Movement:
    """By mover and time, with each row's place in the source as `row`."""
    columns = movement.columns
    present = np.bincount(columns["user"], minlength=len(movement.users)) > 0
    if not present.all():
        columns["user"] = (np.cumsum(present) - 1)[columns["user"]]
    # Complex numbers sort by both parts at once, and a merge sort is quick on runs in order.
    keys = np.empty(len(movement), dtype=complex)
    keys.real, keys.imag = columns["user"], columns["time"]
    order = np.argsort(keys, kind="stable")
    del keys
    for name in columns:
        columns[name] = columns[name][order]
    return replace(movement, columns=columns | {"row": order}, users=movement.users[present])


def _renumbered(movement: Movement) -> Movement:
    """Numbers movers by their first row that is kept, as if the others had never been there."""
    columns = dict(movement.columns)
    order = np.argsort(np.minimum.reduceat(columns.pop("row"), movement.starts))
    if (np.diff(order) < 0).any():
        columns["user"] = np.argsort(order)[columns["user"]]
        rows = np.argsort(columns["user"], kind="stable")
        columns = {name: column[rows] for name, column in columns.items()}
    return replace(movement, columns=columns, users=movement.users[order])


def _in_seconds(movement: Movement, use: Kind | None) -> Movement:
    """Plain numbers that are a spreadsheet's days or Unix times become dates."""
    times, where = movement.columns["time"], movement.read_report.where
    # Seconds of the day share a range with day numbers, but take longer steps or span more.
    steps = np.diff(times[:1_000_000])
    fine = (steps > 0).any() and np.median(steps[steps > 0]) < 0.5 and np.ptp(times) < 1000
    days = from_day_numbers(times, where) if fine or use == "checkins" else None
    times = from_milliseconds(times, where) if days is None else days
    unix = days is None and bool(times.min() > 3e8 and times.max() < 9e9)
    columns = movement.columns | {"time": times}
    return replace(movement, columns=columns, dated=unix or days is not None, zoned=unix)


def _are_checkins(movement: Movement) -> bool:
    """A trace is followed closely, whereas hours pass between many check-ins."""
    user, time = (movement.columns[name][:1_000_000] for name in ("user", "time"))
    gaps = np.diff(time)[user[1:] == user[:-1]]
    return "place" in movement.columns or (len(gaps) > 0 and bool((gaps > 3600).mean() > 0.25))
