"""GPS traces on a grid of regions, and their location entropies."""

import logging
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ..models.common import grid
from ..models.common.arrays import row_keys, totals
from ..models.common.errors import InputError
from ..models.common.options import Option
from ..models.definition.schema import Column, Table
from .files.cells import Row, cells_below, find_header, is_blank, readings_of
from .files.dialect import Dialect
from .files.table_sets import TABLE_FILES, list_folder
from .files.tables import known_columns, table_in, typed
from .files.text import read_bytes
from .generator import Request
from .sources import (
    TIME,
    USER,
    Records,
    check_records,
    from_day_numbers,
    from_milliseconds,
    load_records,
)

log = logging.getLogger("crowdopt")

_CAMPUS_RADIUS = 2000.0
OPTIONS = (
    Option("cell_size", float, 300.0, "a region's side in metres", positive=True),
    Option(
        "radius",
        float,
        None,
        "keeps traces that stay within this many metres of the origin; inf keeps all "
        "(default: 2000 where that keeps at least half of them, else inf)",
        positive=True,
        infinite=True,
    ),
)

_POSITION = (Column("x", optional=True), Column("y", optional=True), grid.LATITUDE, grid.LONGITUDE)
_TABLE = Table("traces", (USER, TIME, *_POSITION), alternatives=grid.PLANAR_OR_GEOGRAPHIC)
_ONE_TRACE = Table("trace", (TIME, *_POSITION), alternatives=grid.PLANAR_OR_GEOGRAPHIC)
_TRACE_FILES = (*TABLE_FILES, ".dat")


@dataclass(frozen=True)
class Traces:
    """Records sorted by user and time. `user` and `region` index `users` and `regions`."""

    users: np.ndarray
    regions: np.ndarray
    user: np.ndarray
    time: np.ndarray
    region: np.ndarray

    def entropies(self) -> tuple[np.ndarray, np.ndarray]:
        """TLD of each region and WLD of each user (Eq. 1, natural logarithm)."""
        visits, count = np.unique(self.user * len(self.regions) + self.region, return_counts=True)
        user, region = np.divmod(visits, len(self.regions))
        return _entropy(region, count, len(self.regions)), _entropy(user, count, len(self.users))


def _entropy(group: np.ndarray, count: np.ndarray, groups: int) -> np.ndarray:
    share = count / totals(group, count, groups)[group]
    return totals(group, -share * np.log(share), groups)


def load_traces(request: Request) -> Traces:
    """Reads a folder with one trace a file, or one table of user, time and position."""
    source = request.source
    if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
        users, columns = _read_folder(Path(source), request.dialect)
    else:
        records = load_records(source, _TABLE, request.dialect)
        users, columns = records.labels["user"], records.columns
    x, y = _metres(columns)
    extent = np.zeros(len(users))
    np.maximum.at(extent, columns["user"], np.maximum(np.abs(x), np.abs(y)))
    kept = _normal_traces(extent, request["radius"])

    rows = np.flatnonzero(kept[columns["user"]])
    rows = rows[np.lexsort((columns["time"][rows], columns["user"][rows]))]
    cells = grid.region_of(np.column_stack((x[rows], y[rows])), request["cell_size"])
    _, first, region = np.unique(row_keys(*cells.T), return_index=True, return_inverse=True)
    user = (np.cumsum(kept) - 1)[columns["user"][rows]]
    where = "the source table" if isinstance(source, pd.DataFrame) else str(source)
    return Traces(users[kept], cells[first], user, _seconds(columns["time"][rows], where), region)


def _seconds(times: np.ndarray, where: str) -> np.ndarray:
    """Seconds of the day share a range with day numbers, but take longer steps or span more."""
    steps = np.diff(times)
    fine = (steps > 0).any() and np.median(steps[steps > 0]) < 0.5 and np.ptp(times) < 1000
    days = from_day_numbers(times, where) if fine else None
    return from_milliseconds(times, where) if days is None else days


def _metres(columns: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Planar positions as they are; lat, lon as metres from their median."""
    if "x" in columns and "y" in columns:
        return columns["x"], columns["y"]
    x, y = grid.project(columns["lat"], columns["lon"])
    return x - np.median(x), y - np.median(y)


def _normal_traces(extent: np.ndarray, radius: float | None) -> np.ndarray:
    if radius is None:
        radius = _CAMPUS_RADIUS if (extent <= _CAMPUS_RADIUS).mean() >= 0.5 else np.inf
        if dropped := int((extent > radius).sum()):
            log.warning(
                "left out %d of %d traces that go over %g m from the origin; "
                "--set radius=inf keeps them",
                *(dropped, len(extent), radius),
            )
    if not (extent <= radius).any():
        raise InputError(f"no trace stays within {radius:g} m of the origin; raise the radius")
    return extent <= radius


def _read_folder(folder: Path, dialect: Dialect) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    files = [
        file
        for file in list_folder(folder)
        if file.suffix.lower() in _TRACE_FILES and not file.stem.lower().startswith("readme")
    ]
    if not files:
        raise InputError(f"{folder}: there are no trace files ({', '.join(_TRACE_FILES)}) here")
    return _read_files(tuple(files), dialect, tuple(hash(read_bytes(file)) for file in files))


@lru_cache(maxsize=1)
def _read_files(
    files: tuple[Path, ...], dialect: Dialect, contents: tuple[int, ...]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Cached by `contents`, since a sweep builds many instances on the same traces."""
    traces = [_read_trace(file, dialect).columns for file in files]
    for file, trace in zip(files, traces, strict=True):
        if trace.keys() != traces[0].keys():
            raise InputError(f"{file}: its columns differ from those of {files[0].name}")
    columns = {name: np.concatenate([trace[name] for trace in traces]) for name in traces[0]}
    columns["user"] = np.repeat(np.arange(len(files)), [len(trace["time"]) for trace in traces])
    return np.array([file.stem for file in files], dtype=object), columns


def _read_trace(file: Path, dialect: Dialect) -> Records:
    """A file under a header, or in the KAIST layout: seconds, x and y with no header."""
    sheets = readings_of(file, dialect.encoding)
    first_row = find_header(sheets, _is_three_numbers)
    headed = find_header(sheets, lambda row: known_columns(_ONE_TRACE, row) > 1)
    if headed:
        return check_records(table_in(sheets, str(file), _ONE_TRACE, dialect), _ONE_TRACE)
    if first_row is None:
        raise InputError(f"{file}: expected rows of seconds, x and y")
    sheet, index = first_row
    # Rows above may be a title, but one that starts like a number is a damaged record.
    above = [k for k, row in enumerate(sheet.head[:index]) if row and _starts_as_number(row[0])]
    for k, row in enumerate(sheet.head[: min([*above, index])]):
        words = [str(cell) for cell in row if not is_blank(cell)]
        if len(words) == 3 and not any(map(_starts_as_number, words)):
            if sheet.delimiter != " " or known_columns(_ONE_TRACE, row):
                raise InputError(
                    f"{sheet.where}, row {k + 1}: a header must name time and x, y or lat, lon"
                )
            log.warning("%s: row %d is taken for a title above seconds, x and y", file, k + 1)
    raw = cells_below(sheet, min([*above, index]) - 1, 3, {"time": 0, "x": 1, "y": 2})
    return check_records(typed(raw, _ONE_TRACE, dialect, sheet.delimiter), _ONE_TRACE)


def _is_three_numbers(row: Row) -> bool:
    cells = [str(cell).strip() for cell in row if not is_blank(cell)]
    return len(cells) == 3 and all(_starts_as_number(c) and not set(c) & set("\t;") for c in cells)


def _starts_as_number(cell: object) -> bool:
    return str(cell).strip().lstrip("+-−.,")[:1].isdigit()
