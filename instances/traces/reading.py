"""From a source to its traces or check-ins, with a report of how it was read."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option, resolve
from ...models.core.labels import Labels, as_label, label_key
from ...models.core.raw_table import RawTable
from ..tabular import dialect as file_options
from ..tabular.clocks import DAY, are_clock_digits
from ..tabular.dialect import POSITION_UNITS, Description, Dialect, describing_options
from ..tabular.layouts import MOVEMENT_LAYOUTS, Layout, recognise
from ..tabular.positions import geographic_axes
from ..tabular.sources import OTHER_TABLE_FILES, TABLE_FILES, File, Kind, ReadReport, Source, opened
from ..tabular.text import read_bytes
from ..tabular.times import (
    UNIX_UNITS,
    from_day_numbers,
    outside_calendar,
    require_counts,
    seconds_of,
    unix_ticks,
)
from .movement import Movement, without_strays
from .movers import MOST_CLASHES, clashes
from .table import MovementTable, read_known, read_other

log = logging.getLogger("crowdopt")

_DATA_FILES = (*TABLE_FILES, ".dat", ".plt", ".gpx")
_PAPERWORK = re.compile(r"read_?me|^licen[cs]e|^citation", re.I)

OPTIONS = (
    *describing_options("user", "time", "lat", "lon", "x", "y", "place"),
    POSITION_UNITS,
    Option("strays", str, "drop", "what becomes of far-flung fixes", ("drop", "keep")),
    Option("files", str, None, "which files of a folder or archive to read, such as *TKY*"),
)
# GeoLife has 25 million.
MOST_ROWS = 30_000_000
_CHECKED_ROWS = 1_000_000
_REMEMBERED_BYTES = 30_000_000
_UNTIMELY = "with a time far outside the calendar"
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
        layout, files = _choose_files(found, options.get("files"), record)
        description = Description.of(options)
        if layout:
            description = description.over(layout.description)
            record.kind, record.layout = layout.kind, layout.name
            if layout.caveat and options.get("user_column") is None:
                log.warning("%s: %s", found.where, layout.caveat)
        log.info("reading %s", found.where)
        tables = _read_files(files, layout, description, dialect, use, found.single)
    record.files, record.rows = len(files), sum(len(table.raw) for table in tables)
    log.info("checking %s rows", f"{record.rows:,}")
    movement, origin = _gather(tables, _mover_names(files, layout), record, layout)
    del tables
    if "x" in (columns := movement.columns):
        axes = geographic_axes(columns["x"], columns["y"], options.get("position_units"), record)
        columns.update({new: columns.pop(old) for old, new in axes.items()})
    counted = description.time_format == "seconds"
    if not (movement.dated or counted):
        require_counts(columns["time"], record.where)
    movement = _sorted(_without_impossible(movement, origin, counted))
    if not (movement.dated or counted or description.clock_format):
        movement = _in_seconds(movement, use)
    if layout is None and _are_checkins(movement):
        record.kind = "checkins"
    _warn_of_clashes(movement)
    return _renumbered(movement if options.get("strays") == "keep" else without_strays(movement))


def _choose_files(
    source: Source, pattern: str | None, record: ReadReport
) -> tuple[Layout | None, list[File]]:
    files = source.files
    if pattern is not None:
        files = [f for f in files if fnmatch(str(f.name), pattern) or fnmatch(f.name.name, pattern)]
        if not files:
            raise InputError(f"{source.where}: no file matches {quoted(pattern)}")
    if source.single:
        return recognise(files, MOVEMENT_LAYOUTS) or (None, files)
    files = [file for file in files if not _PAPERWORK.search(file.name.stem)]
    tables = [file for file in files if file.name.suffix.lower() in _DATA_FILES]
    tables = tables or [file for file in files if file.name.suffix.lower() in OTHER_TABLE_FILES]
    layout, chosen = recognise(files, MOVEMENT_LAYOUTS) or (None, [])
    if layout and layout.extras:
        tables = [file for file in tables if not re.fullmatch(layout.extras, file.name.name)]
    empty = {file for file in (*tables, *chosen) if _is_empty(file, layout)}
    tables, chosen = ([f for f in group if f not in empty] for group in (tables, chosen))
    if layout and chosen and 3 * len(chosen) >= len(tables):
        # One odd row at the top does not cost a file its place among its like.
        shapes = {_shape(file) for file in chosen}
        members = {*chosen, *(file for file in tables if _shape(file) in shapes)}
        chosen, why = (
            [file for file in files if file in members],
            f"not in the {layout.name} layout",
        )
        if layout.apart and len(chosen) > 1:
            record.choices["files"] = [str(file.name) for file in chosen]
            chosen, why = (
                chosen[:1],
                f"other than {chosen[0].name.name} (--set files=NAME picks one)",
            )
    else:
        depth = min((len(file.name.parts) for file in tables), default=0)
        layout, why = None, "in subfolders"
        chosen = [file for file in tables if len(file.name.parts) == depth]
    if not chosen:
        if named := next((file for file in files if file.foreign), None):
            raise InputError(f"{named.where}: {named.foreign}")
        suffixes = ", ".join((*_DATA_FILES, *OTHER_TABLE_FILES))
        raise InputError(f"{source.where}: there are no trace files ({suffixes}) here")
    for group, cause in ((empty, "with no rows"), (set(tables) - set(chosen), why)):
        first = min((file.name for file in group), default="")
        record.leave_out(
            len(group), "files", f"{cause}{', such as' if len(group) > 1 else ':'} {first}"
        )
    return layout, chosen


def _mover_names(files: list[File], layout: Layout | None) -> list[str]:
    """Whose trace each file is, where no column says so."""
    names = [layout.entity_of(file) if layout else file.name.stem for file in files]
    if (layout and layout.entity) or len(set(names)) == len(names):
        return names
    shared = os.path.commonpath([file.name.parent for file in files])
    paths = [file.name.relative_to(Path(shared).as_posix()) for file in files]
    stems = [str(path.with_suffix("")) for path in paths]
    return stems if len(set(stems)) == len(stems) else list(map(str, paths))


def _is_empty(file: File, layout: Layout | None) -> bool:
    if not isinstance(file.content, Path) or file.content.stat().st_size > 1000:
        return False
    above = (layout.description.skip_rows or 0) if layout and layout.fits(file) else 0
    return not "".join(file.head.split("\n")[above:]).strip()


def _shape(file: File) -> tuple[object, ...]:
    """The folder, the suffix, and the first line with its numbers taken out."""
    line = file.head.lstrip().partition("\n")[0]
    return file.name.parent, file.name.suffix, re.sub(r"[-+.\d]+", "", line)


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
            tables.append(read_known(file, description, dialect, use))
        rows += len(tables[-1].raw)
        limits.require_at_most(MOST_ROWS, rows, f"{file.where} and the files before it: rows")
        log.debug("%d of %d files, %s rows", len(tables), len(files), f"{rows:,}")
    if key:
        _remembered.clear()
        _remembered[key] = list(tables)
    return tables


def _gather(
    tables: list[MovementTable], names: list[str], record: ReadReport, layout: Layout | None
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
        rivals = " or ".join(map(quoted, first.choices["user"][1:4]))
        log.warning(
            "%s: the movers are taken from %s%s; --set user_column=NAME picks another",
            *(record.where, quoted(first.titles["user"]), rivals and f", not {rivals}"),
        )
    labels = {"user": Labels(), "place": Labels()}
    pieces: dict[str, list[np.ndarray]] = {part: [] for part in ("user", *parts)}
    clocks: dict[tuple[bool, bool], str] = {}
    for table, name in filled:
        cells = dict(table.raw.columns)
        if layout and layout.literal_ids and "user" in cells:
            cells["user"] = _kept_apart(cells["user"])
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


def _kept_apart(cells: np.ndarray) -> np.ndarray:
    """Ids such as 1 and 1.0 are the same in an instance, so the second becomes `1.0 (2)`."""
    codes, names = pd.factorize(cells, use_na_sentinel=False)
    first: dict[str, Any] = {}
    apart = [n if first.setdefault(label_key(n), n) == n else f"{n} (2)" for n in names]
    return np.array(apart, dtype=object)[codes]


def _numbered(cells: np.ndarray, labels: Labels) -> np.ndarray:
    """Each id's number, or -1 for a blank."""
    codes, distinct = pd.factorize(cells)
    found = [as_label(cell) for cell in distinct]
    known = np.full(len(found) + 1, -1)
    filled = [k for k, label in enumerate(found) if label is not None]
    known[filled] = labels.number(label for label in found if label is not None)
    return known[codes]


def _without_impossible(
    movement: Movement, origin: list[tuple[RawTable, int]], counted: bool
) -> Movement:
    """A few bad rows are the usual noise. Many mean that the table is misread, and are refused.

    If `counted`, the times are stated to be seconds from any start.
    """
    columns, record = movement.columns, movement.read_report
    placing = [part for part in _RANGES if part in columns]
    faults = {"with no user": columns["user"] < 0, "with no time": ~np.isfinite(columns["time"])}
    if not counted:
        faults[_UNTIMELY] = outside_calendar(columns["time"], movement.dated)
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
                if why == _UNTIMELY:
                    fix = "give all times one unit, and name it as in --set time_format=seconds"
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
    steps = np.diff(times[:_CHECKED_ROWS])
    fine = (steps > 0).any() and np.median(steps[steps > 0]) < 0.5 and np.ptp(times) < 1000
    if (fine or use == "checkins") and (days := from_day_numbers(times)) is not None:
        log.warning("%s: times are read as a spreadsheet's day numbers", where)
        return replace(movement, columns=movement.columns | {"time": days}, dated=True)
    if not (ticks := unix_ticks(times)):
        if are_clock_digits(times[:100_000]):
            fix = "if 82000 means 08:20:00, add --set clock_format=hhmmss"
            log.warning("%s: times are read as seconds; %s", where, fix)
        return movement
    if ticks > 1:
        log.warning("%s: times are read as %s since 1970", where, UNIX_UNITS[ticks])
        movement = replace(movement, columns=movement.columns | {"time": (times / ticks).round(3)})
    return replace(movement, dated=True, zoned=True)


def _warn_of_clashes(movement: Movement) -> None:
    if movement.position is None or len(movement) < 2:
        return
    user, time = (movement.columns[name][:_CHECKED_ROWS] for name in ("user", "time"))
    if movement.read_report.kind == "checkins" and not (time % DAY).any():
        return
    east, north = (axis[:_CHECKED_ROWS] for axis in movement.position)
    if (share := clashes(user, time, east + 1j * north).mean()) > MOST_CLASHES:
        log.warning(
            "%s: in %.0f%% of the rows, a mover is in several places at once; if its id or part "
            "of the time stands in another column, name that with user_column or time_column",
            *(movement.read_report.where, 100 * share),
        )


def _are_checkins(movement: Movement) -> bool:
    """A trace is followed closely, whereas hours pass between many check-ins."""
    user, time = (movement.columns[name][:_CHECKED_ROWS] for name in ("user", "time"))
    gaps = np.diff(time)[user[1:] == user[:-1]]
    return "place" in movement.columns or (len(gaps) > 0 and bool((gaps > 3600).mean() > 0.25))
