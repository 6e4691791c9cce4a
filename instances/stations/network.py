"""A source of station readings as it is understood, before an instance is cut from it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option
from ..tabular.dialect import POSITION_UNITS, Description, Dialect, describing_options
from ..tabular.layouts import Layout
from ..tabular.positions import geographic_axes
from ..tabular.sources import ReadReport, opened
from ..tabular.times import outside_calendar, require_counts
from . import positions
from .finding import AXES, Finds, find_positions, find_tables
from .positions import exact_key, loose_key
from .table import read_rows

log = logging.getLogger("crowdopt")

# Loggers write numbers such as -999 where they have no reading.
_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 9) for decimals in range(4)
]
# The ends of 16-bit integers, and the fill values of NetCDF and of climate models.
_FILLS = [-32768.0, -32767.0, 32767.0, 65535.0, 9.96921e36, 1e20, -1e20, 1e30, -1e30]
_USUAL_MARKS = np.array([*_NINES, *(-nines for nines in _NINES), -200.0, -888.0, -8888.0, *_FILLS])

OPTIONS = (
    Option("value", str, None, "the column or pollutant to read, where there are several"),
    Option("coordinates", object, None, "a second table, with each station's position"),
    POSITION_UNITS,
    *describing_options("station", "time", "value", "pollutant", *AXES),
    Option("cycle_hours", float, None, "a cycle's length; readings are averaged", positive=True),
)


@dataclass(frozen=True)
class Network:
    """Stations and their readings.

    `cells` has a row a station: `cell`, with `x, y` or `lat, lon` if the source has positions.
    `readings` has `station` (a row of `cells`), `time`, `value` (NaN for none), and the `file` (of
    `files`) and `row` that it came from; perhaps also a `unit`, a `counter` of cycles, and the
    `offset` of local time in seconds. Times are seconds since 1970 if `dated`, in UTC if `zoned`,
    and else labels. With `end_stamped`, a time is the end of the span that its reading covers.
    `stations` counts those that the source names, and `quantity` is what was measured. If
    `guessed`, that is merely the first of `read_report.choices["value"]`.
    """

    read_report: ReadReport
    cells: pd.DataFrame
    readings: pd.DataFrame
    files: list[str]
    stations: int
    quantity: str
    dated: bool
    zoned: bool
    guessed: bool
    end_stamped: bool

    @property
    def placed(self) -> bool:
        return len(self.cells.columns) > 1

    @property
    def period(self) -> tuple[Any, Any]:
        """The first and last time: timestamps if `dated`, and else labels."""
        times = self.readings["time"].to_numpy()
        if self.dated:
            zone = "UTC" if self.zoned else None
            first, last = (round(time * 1000) for time in (times.min(), times.max()))
            return pd.Timestamp(first, unit="ms", tz=zone), pd.Timestamp(last, unit="ms", tz=zone)
        numbers = pd.Series(pd.to_numeric(times, errors="coerce")).to_numpy(float)
        ends = (0, -1) if np.isnan(numbers).any() else (numbers.argmin(), numbers.argmax())
        return times[ends[0]], times[ends[1]]


def read_network(
    source: Any, options: Mapping[str, Any] | None = None, dialect: Dialect | None = None
) -> Network:
    """Reads a file, folder, archive or DataFrame of readings, without building an instance.

    `options` holds values of `OPTIONS`. One station is enough, positions may be absent, and where
    several columns could be the value, the result lists them.
    """
    options, dialect = options or {}, dialect or Dialect()
    described = Description.of(options)
    with opened(source) as files:
        finds = find_tables(files, described, dialect)
    finds = _with_positions(finds, source, options.get("coordinates"), described, dialect)
    layout, names = finds.layout, [table.split.sheet.where for table in finds.readings]
    record = ReadReport(files.where, "readings", layout.name if layout else "table", len(names))
    tables = []
    for table in finds.readings:
        tables.append(read_rows(table, finds, options, dialect, record))
        limits.require_at_most(limits.TABLE_ROWS, record.rows, f"{record.where}: rows")
    tables = [replace(t, frame=t.frame.assign(file=k)) for k, t in enumerate(tables)]
    if not (tables := [table for table in tables if len(table.frame)]):
        raise InputError(f"{record.where}: the table has no rows")
    if len({(table.dated, table.zoned) for table in tables}) > 1:
        cause = "the files differ in whether their times are dates, or name a time zone"
        raise InputError(f"{record.where}: {cause}; try --set file_timezone=ZONE")

    rows = _complete(pd.concat([table.frame for table in tables], ignore_index=True), record)
    if described.time_format != "seconds":
        rows = _within_calendar(
            rows, tables[0].dated, bool(options.get("cycle_hours")), names, record
        )
    stations = len(set(map(loose_key, rows["station"].unique())))
    rows, quantity = _one_pollutant(rows, options.get("value"), layout, record)
    cells, rows = _stations(rows, finds, names, dialect, record)
    cells = _in_degrees(cells, options.get("position_units"), record)
    rows["value"] = _valid(rows["value"].to_numpy(), quantity, finds, record)
    if (endless := np.isinf(rows["value"].to_numpy())).any():
        row = rows.iloc[int(endless.argmax())]
        cause = "the reading is infinite; if that means none, use --set missing_values=inf,-inf"
        raise InputError(f"{names[int(row['file'])]}, row {int(row['row'])}: {cause}")
    first = tables[0]
    about = (first.dated, first.zoned, first.guessed, any(table.end_stamped for table in tables))
    return Network(record, cells, rows, names, stations, quantity, *about)


def _with_positions(
    finds: Finds, source: Any, coordinates: Any, described: Description, dialect: Dialect
) -> Finds:
    layout = finds.layout
    if coordinates is None and not finds.positions and layout and layout.positions:
        beside = Path(source).parent / layout.positions
        coordinates = beside if beside.is_file() else None
    if coordinates is None:
        return finds
    with opened(coordinates) as files:
        if not (found := find_positions(files.files, described, dialect, layout)):
            cause = "no header row names 'station' and 'x, y' or 'lat, lon'"
            fix = "name the columns with --set lat_column= and lon_column="
            raise InputError(f"{files.where}: {cause}; {fix}")
    return replace(finds, positions=found)


def _complete(rows: pd.DataFrame, record: ReadReport) -> pd.DataFrame:
    """The rows that name a station and a time."""
    for part in ("station", "time"):
        lacking = rows[part].isna().to_numpy()
        if rows[part].dtype == object:
            lacking = lacking | (rows[part].to_numpy() == "")
        if lacking.all():
            raise InputError(f"{record.where}: no row has a {part}; try --set {part}_column=")
        if lacking.any():
            first = rows["row"].iloc[int(lacking.argmax())]
            record.leave_out(lacking.sum(), "rows", f"without a {part}, from row {first} on")
            rows = rows.loc[~lacking]
    return rows


def _within_calendar(
    rows: pd.DataFrame, dated: bool, averaged: bool, files: list[str], record: ReadReport
) -> pd.DataFrame:
    """A few times far outside it are slips. Many are in another unit, and are refused."""
    if dated:
        far = outside_calendar(rows["time"].to_numpy(), True)
    else:
        codes, labels = pd.factorize(rows["time"].to_numpy())
        numbers = pd.Series(pd.to_numeric(labels, errors="coerce")).to_numpy(float)
        # Digits such as 2105170800 will do as the names of cycles, but not to measure them.
        if averaged:
            require_counts(numbers, record.where)
        far = outside_calendar(numbers[codes], False)
    if not far.any():
        return rows
    first, why = rows.iloc[int(far.argmax())], "with a time far outside the calendar"
    if far.mean() > 0.2:
        cause = f"this is the first of {far.sum():,} readings {why}"
        fix = "give all times one unit, and name it as in --set time_format=seconds"
        raise InputError(f"{files[int(first['file'])]}, row {int(first['row'])}: {cause}; {fix}")
    record.leave_out(far.sum(), "readings", f"{why}, first in row {int(first['row'])}")
    return rows.loc[~far]


def _one_pollutant(
    rows: pd.DataFrame, wanted: str | None, layout: Layout | None, record: ReadReport
) -> tuple[pd.DataFrame, str]:
    """The rows of the pollutant that is wanted, usual or commonest, and its name."""
    column = record.columns["value"]
    if "pollutant" not in rows:
        return rows, column
    codes, spelled = pd.factorize(rows["pollutant"].to_numpy(), use_na_sentinel=False)
    kinds, keys = pd.factorize(np.array([loose_key(name) for name in spelled], dtype=object))
    order = np.argsort(-np.bincount(kinds[codes]), kind="stable")
    names = {keys[k]: str(spelled[int((kinds == k).argmax())]) for k in order}
    if len(names) > 1:
        record.choices.setdefault("value", list(names.values()))
    if wanted and loose_key(wanted) not in (*names, loose_key(column)):
        fix = f"use --set value= with one of {', '.join(names.values())}"
        raise InputError(f"{record.where}: there are no readings of {quoted(wanted)}; {fix}")
    liked = (loose_key(wanted), loose_key(layout and layout.usual), *names)
    chosen = next(name for name in liked if name in names and (name or len(names) == 1))
    kept = (keys == chosen)[kinds[codes]]
    others = ", ".join([name for k, name in names.items() if k != chosen][:8])
    why = f"of {others}, since {names[chosen]} is read; --set value=NAME picks another"
    record.leave_out((~kept).sum(), "rows", why)
    return rows.loc[kept].drop(columns="pollutant"), names[chosen]


def _stations(
    rows: pd.DataFrame, finds: Finds, files: list[str], dialect: Dialect, record: ReadReport
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells, and the rows with their cell's number for a station."""
    forgiving, rows = finds.layout is not None, rows.reset_index(drop=True)
    axes = [axis for axis in AXES if axis in rows]
    if table := finds.positions:
        names, marks = list(rows["station"].unique()), finds.description.missing_values
        listed = positions.listed_in(table, names, marks, dialect)
        cells = positions.one_row_each(listed, [table.split.sheet.where], False)
        positions.one_spelling(rows, list(cells["cell"]), record.where)
        for axis in (axis for axis in AXES if axis in table.parts):
            record.columns[axis] = f"{table.split.title(table.parts[axis])} of {table.name}"
    else:
        positions.one_spelling(rows, [], record.where)
        cells = positions.one_row_each(rows, files, forgiving) if axes else pd.DataFrame()
        if not len(cells):
            names = [name for name in rows["station"].unique() if exact_key(name)]
            cells = pd.DataFrame({"cell": pd.Series(names, dtype=object)})
    numbers = positions.cell_numbers(rows, cells, record)
    if (numbers < 0).all():
        ours, theirs = (
            ", ".join(map(quoted, names.unique()[:3])) for names in (rows["station"], cells["cell"])
        )
        cause = f"none of the stations ({ours}) is among those with a position ({theirs})"
        fix = "name their column with --set station_column=, or the readings' with value="
        raise InputError(f"{record.where}: {cause}; {fix}")
    rows = rows.drop(columns=axes).assign(station=numbers)
    return cells, rows.loc[numbers >= 0].reset_index(drop=True)


def _in_degrees(cells: pd.DataFrame, units: str | None, record: ReadReport) -> pd.DataFrame:
    """Renames x and y to lat and lon where they hold degrees."""
    if "lat" in cells or "x" not in cells:
        return cells
    axes = geographic_axes(cells["x"].to_numpy(float), cells["y"].to_numpy(float), units, record)
    return cells.rename(columns=axes).loc[:, ["cell", "lat", "lon"]] if axes else cells


def _valid(values: np.ndarray, quantity: str, finds: Finds, record: ReadReport) -> np.ndarray:
    """The values, with NaN for marks and faults. Marks that the user names end the guessing."""
    marks = _marks_among(values)
    spelled = " or ".join(f"{mark:.10g}" for mark in marks)
    if marks and finds.description.missing_values:
        log.warning("%s: %s counts as a reading, as missing_values lacks it", record.where, spelled)
        marks = []
    marked = np.isin(values, marks)
    why = f"of {spelled}, taken to mean no reading; --set missing_values=NA keeps them"
    record.leave_out(marked.sum(), "values", why)
    if finds.layout and (bounds := finds.layout.plausible.get(loose_key(quantity))):
        low, high = bounds
        faulty = ~marked & ((values < low) | (values > high))
        beyond = f"below {low:g}" + (f" or above {high:g}" if np.isfinite(high) else "")
        record.leave_out(faulty.sum(), "values", f"of {quantity} {beyond}, which mark a fault")
        marked |= faulty
    return np.where(marked, np.nan, values)


def _marks_among(values: np.ndarray) -> list[float]:
    """The usual marks that occur, and that lie far from all other readings."""
    usual = np.isin(values, _USUAL_MARKS)
    others = values[~usual & np.isfinite(values)]
    if not usual.any() or not len(others):
        return []
    # A few wild readings below 0 must not make -999 look plausible.
    low, high = np.quantile(others, 0.01, method="lower"), others.max()
    found, counts = np.unique(values[usual], return_counts=True)
    reached = np.where(found < 0, low, high) / found
    # A lone 99 may well be a reading, and a mark that recurs needs a smaller gap.
    lone = np.where((found > 0) & (found < 999), -np.inf, 0.5)
    recurring = np.where((found > 0) & (found < 999), 0.5, 0.75)
    return found[reached < np.where(counts > 2, recurring, lone)].tolist()
