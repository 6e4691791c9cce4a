"""The typed columns of a split table, under its time format, time zone and missing-value marks."""

import datetime as dt
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from ...models.core.schema import Table
from ..tabular.dialect import Dialect
from ..tabular.tables import typed
from ..tabular.times import parse_formatted
from .description import Description, zone_named
from .plain import plain_cells
from .records import DAY, SPREADSHEET_1970
from .splitting import Split

# Seconds in a unit, and the unit's number on 1 January 1970.
_COUNTED = {"unix": (1, 0), "unix_ms": (0.001, 0), "days": (DAY, SPREADSHEET_1970)}
_NO_TIME = ("", "NA", "N/A", "#N/A", "NaN", "NaT", "nan", "null", "NULL", "None")


def read_columns(
    split: Split,
    table: Table,
    places: Mapping[str, Sequence[int]],
    description: Description,
    dialect: Dialect,
) -> RawTable:
    """The table's columns that have `places`; several places are joined with spaces.

    Numbers are floats, and times are floats or a DatetimeIndex. A missing value is NaN, NaT or
    an empty id.
    """
    kinds = {column.name: column.kind for column in table.columns if column.name in places}
    marks = description.missing_values
    formatted = description.time_format not in (None, "seconds", *_COUNTED)
    keys = {n: [n, *(f"{n} {k}" for k in range(1, len(places[n])))] for n in kinds}
    wanted = {key: at for n in kinds for key, at in zip(keys[n], places[n], strict=True)}
    numeric = {
        places[name][0]
        for name, kind in kinds.items()
        if kind != "id" and len(places[name]) == 1
        if kind != "time" or (not formatted and _counts_time(split, places[name][0], description))
    }
    raw = plain_cells(split, wanted, numeric, marks, dialect) or split.cells(wanted)
    columns = {name: _joined([raw.columns[key] for key in keys[name]]) for name in kinds}
    raw = replace(raw, columns=columns)
    return typed_columns(raw, table, split.sheet.delimiter, description, dialect)


def typed_columns(
    raw: RawTable, table: Table, delimiter: str | None, description: Description, dialect: Dialect
) -> RawTable:
    """The second half of `read_columns`, for cells that are already at hand."""
    marks = description.missing_values
    columns: dict[str, Any] = {name: _blanked(c, marks) for name, c in raw.columns.items()}
    timed = [c.name for c in table.columns if c.kind == "time" and c.name in columns]
    spelled = {n: cells for n, cells in columns.items() if cells.dtype == object and n not in timed}
    raw = typed(replace(raw, columns=spelled), table, dialect, delimiter)
    for name in timed:
        alone = replace(raw, columns={name: columns[name]})
        columns[name] = _times(alone, table, delimiter, description, dialect)
    return replace(raw, columns={**columns, **raw.columns})


def _counts_time(split: Split, place: int, description: Description) -> bool:
    """Whether the first time is a plain number, and no date such as 20120403."""
    row = split.sheet.head[split.start : split.start + 1]
    cell = str(row[0][place]).strip() if row and place < len(row[0]) else ""
    compact = cell.isdecimal() and len(cell) >= 8 and cell.startswith(("19", "20"))
    return not math.isnan(_number(cell)) and (not compact or description.time_format is not None)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _joined(columns: list[np.ndarray]) -> np.ndarray:
    if len(columns) == 1:
        return columns[0]
    return reduce(lambda left, right: left + " " + right, map(_as_text, columns))


def _as_text(cells: np.ndarray) -> np.ndarray:
    """A workbook holds a day as its midnight, and a year as a float."""
    if pd.api.types.infer_dtype(cells) == "string":
        return cells
    plain = (cell.date() if isinstance(cell, dt.datetime) else cell for cell in cells)
    return np.array([str(cell).removesuffix(".0") for cell in plain], dtype=object)


def _blanked(cells: np.ndarray, marks: Collection[str]) -> np.ndarray:
    if not marks:
        return cells
    numbers = [number for mark in marks if not math.isnan(number := _number(mark))]
    if cells.dtype != object:
        return np.where(np.isin(cells, numbers), np.nan, cells)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = (str(cell).strip() for cell in distinct)
    marked = [text in marks or _number(text.replace(",", ".")) in numbers for text in texts]
    return np.where(np.array(marked, dtype=bool)[codes], "", cells)


def _times(
    raw: RawTable, table: Table, delimiter: str | None, description: Description, dialect: Dialect
) -> np.ndarray | pd.DatetimeIndex:
    ((name, times),) = raw.columns.items()
    form = description.time_format
    if times.dtype == object:
        filled = ~pd.Series(times, dtype=object).isin((*_NO_TIME, " ")).to_numpy()
        rows = np.asarray(raw.rows)
        given = (
            raw if filled.all() else replace(raw, columns={name: times[filled]}, rows=rows[filled])
        )
        if form in (None, "seconds", *_COUNTED):
            kind = "time" if form is None else "number"
            column = next(replace(c, kind=kind) for c in table.columns if c.name == name)
            try:
                alone = Table(table.name, (column,))
                times = typed(given, alone, dialect, delimiter).columns[name]
            except InputError as error:
                fix = "; if it is a time, say how it is written, as in --set time_format=%d%m%Y"
                raise InputError(f"{error}{'' if '--set' in str(error) else fix}") from None
        else:
            times = parse_formatted(given, name, str(form))
        if not filled.all():
            spread = pd.Series(times, np.flatnonzero(filled)).reindex(range(len(filled)))
            dated = isinstance(times, pd.DatetimeIndex)
            times = pd.DatetimeIndex(spread) if dated else spread.to_numpy(float)
    if form in _COUNTED:
        unit, origin = _COUNTED[form]
        seconds = (np.asarray(times) - origin) * unit
        if (far := np.abs(seconds) > 9e9).any():
            cell = quoted(f"{times[int(far.argmax())]:.15g}")
            raise raw.error(int(far.argmax()), f"{name} {cell} does not fit time_format={form}")
        times = pd.DatetimeIndex(np.rint(seconds * 1000).astype("datetime64[ms]"))
        times = times if form == "days" else times.tz_localize("UTC")
    if isinstance(times, pd.DatetimeIndex) and times.tz is None and description.file_timezone:
        return in_utc(times, description.file_timezone)
    return times


def in_utc(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """Clock times of a zone. An hour that the clocks repeat is taken as its second passing."""
    winter = np.zeros(len(times), dtype=bool)
    return times.tz_localize(zone_named(zone), winter, "shift_forward").tz_convert("UTC")
