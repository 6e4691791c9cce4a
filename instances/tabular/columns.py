"""From a table whose header is found to typed columns: ids, numbers and times."""

import datetime as dt
import io
import logging
import math
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.raw_table import RawTable
from ...models.core.schema import Column, Table
from .cells import as_cells, records
from .delimited import ONE_SPACE, from_text_cell
from .dialect import UNDESCRIBED, Description, Dialect
from .header import Split
from .numbers import blank_meanings, has_decimal_commas, number_or_nan, parse_numbers
from .times import is_count, read_times

log = logging.getLogger("crowdopt")

_ROWS_AT_ONCE = 50_000


def read_columns(
    split: Split,
    table: Table,
    places: Mapping[str, Sequence[int]],
    dialect: Dialect,
    description: Description = UNDESCRIBED,
    *,
    exact: bool = False,
    labels: bool = False,
) -> RawTable:
    """The table's columns that have `places`; several places are joined, as a rule with spaces.

    Numbers are floats, and times are as `read_times` gives them, which also explains `labels`.
    The places of a calendar's parts, such as `year`, go into the column `time`. A missing value is
    NaN, NaT or an empty id. `exact` forgoes the fast path, which may misread a float's last bit.
    """
    kinds = {column.name: column.kind for column in table.columns if column.name in places}
    calendar = [part for part in places if part not in kinds]
    marks, delimiter = description.missing_values, split.sheet.delimiter
    keys = {n: [n, *(f"{n} {k}" for k in range(1, len(places[n])))] for n in (*kinds, *calendar)}
    wanted = {key: at for n in keys for key, at in zip(keys[n], places[n], strict=True)}

    def is_plain(name: str) -> bool:
        if kinds[name] == "id" or len(places[name]) > 1:
            return False
        if kinds[name] != "time":
            return True
        form, first = description.time_format, split.first_cells(places[name][0])[:1]
        return (bool(form) or not labels) and any(
            is_count(str(c).strip(), description) for c in first
        )

    numeric = {places[name][0] for name in kinds if is_plain(name)}
    if split.sheet.typed:
        timed = [name for name in kinds if kinds[name] == "time" and len(places[name]) == 1]
        raw = _typed_cells(split, wanted, numeric, timed)
    else:
        raw = None if exact else _plain_cells(split, wanted, numeric, marks, dialect)
        raw = raw or split.cells(wanted)
    cells = {}
    for name in keys:
        joiner = (kinds.get(name) == "id" and description.id_joiner) or " "
        cells[name] = _blanked(_joined([raw.columns[key] for key in keys[name]], joiner), marks)
    raw = replace(raw, columns=cells)

    spelled = {name: kind for name, kind in kinds.items() if cells[name].dtype == object}
    for name, kind in spelled.items():
        if kind == "id" or (kind == "time" and labels):
            cells[name] = _trimmed(cells[name], delimiter)
    numbers = [name for name, kind in spelled.items() if kind not in ("id", "time")]
    commas = delimiter not in (None, ",") and has_decimal_commas(raw, numbers)
    columns: dict[str, Any] = {name: cells[name] for name in kinds}
    columns |= parse_numbers(raw, numbers, dialect, delimiter, blank_meanings(table))
    for name in ["time"] if calendar else [name for name in kinds if kinds[name] == "time"]:
        parts = replace(raw, columns={n: cells[n] for n in (name, *calendar) if n in cells})
        columns[name] = read_times(parts, name, dialect, description, delimiter, labels)
    return replace(raw, columns=columns, decimal_commas=commas)


def read_ids(split: Split, places: Sequence[int], dialect: Dialect) -> dict[int, np.ndarray]:
    """These columns as they are spelled, in the rows that `read_columns` gives."""
    if not (wanted := {str(place): (place,) for place in places}):
        return {}
    schema = Table("ids", tuple(Column(name, "id") for name in wanted))
    raw = read_columns(split, schema, wanted, dialect)
    return {place: raw.columns[str(place)] for place in places}


def _trimmed(column: np.ndarray, delimiter: str | None) -> np.ndarray:
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    if all(isinstance(cell, str) and cell.isalnum() for cell in cells):
        return column
    trimmed = np.empty(len(cells), dtype=object)
    for k, cell in enumerate(cells):
        if isinstance(cell, str):
            cell = from_text_cell(cell.strip()) if delimiter else cell.strip()
        trimmed[k] = cell
    return trimmed[codes]


def _joined(columns: list[np.ndarray], joiner: str) -> np.ndarray:
    if len(columns) == 1:
        return columns[0]
    return reduce(lambda left, right: left + joiner + right, map(_as_text, columns))


def _as_text(cells: np.ndarray) -> np.ndarray:
    """A workbook holds a day as its midnight, and a year as a float."""
    if pd.api.types.infer_dtype(cells) == "string":
        return cells
    plain = (cell.date() if isinstance(cell, dt.datetime) else cell for cell in cells)
    return np.array([str(cell).removesuffix(".0") for cell in plain], dtype=object)


def _blanked(cells: np.ndarray, marks: Collection[str]) -> np.ndarray:
    if not marks or isinstance(cells, pd.DatetimeIndex):
        return cells
    numbers = [number for mark in marks if not math.isnan(number := number_or_nan(mark))]
    if cells.dtype != object:
        return np.where(np.isin(cells, numbers), np.nan, cells)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = (str(cell).strip() for cell in distinct)
    marked = [text in marks or number_or_nan(text) in numbers for text in texts]
    return np.where(np.array(marked, dtype=bool)[codes], "", cells)


def _typed_cells(
    split: Split, wanted: Mapping[str, int], numeric: Collection[int], timed: Collection[str]
) -> RawTable:
    """As `Split.cells`, but numbers and times that the file stores as such stay so."""
    assert split.sheet.typed is not None
    columns: dict[str, Any] = {}
    for name, place in wanted.items():
        column = split.sheet.typed.column(place)
        if place in numeric and (column.dtype.kind in "iu" or column.dtype == np.float64):
            columns[name] = column.to_numpy(np.float64)
        elif name in timed and column.dtype.kind == "M":
            columns[name] = pd.DatetimeIndex(column)
        else:
            columns[name] = as_cells(column)
    return records(split.sheet, columns)


def _plain_cells(
    split: Split,
    wanted: Mapping[str, int],
    numeric: Collection[int],
    marks: Collection[str],
    dialect: Dialect,
) -> RawTable | None:
    """The fast path: as `Split.cells`, but with floats at the `numeric` places.

    It is for text as programs write it, and gives None for any other.
    """
    sheet, width = split.sheet, len(split.names)
    first = sheet.head[split.start : split.start + 1]
    if sheet.text is None or sheet.delimiter is None or not first or len(first[0]) != width:
        return None
    # Among semicolons, 1.234 may be a thousand and more, but 52.51234 may not.
    points = dialect.decimal == "point" or (
        dialect.decimal is None
        and (sheet.delimiter != ";" or any(_has_sure_point(first[0][k]) for k in numeric))
    )
    if not points or not sheet.delimiter.isascii():
        return None
    parts: dict[str, list[np.ndarray]] = {name: [] for name in wanted}
    numbers, done = [], split.start
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            for chunk in _chunks(split, sheet.text, set(wanted.values()) - set(numeric), marks):
                rows = np.arange(done + 1, done + len(chunk) + 1)
                every = [column.to_numpy() for _, column in chunk.items()]
                cells = {name: every[place] for name, place in wanted.items()}
                for name in (name for name, place in wanted.items() if place in numeric):
                    if cells[name].dtype.kind not in "iuf" and not numbers:
                        return None
                    cells[name] = _floats(RawTable(cells, sheet.where, rows), name, dialect)
                filled = _filled(every)
                for name, column in cells.items():
                    parts[name].append(column[filled])
                numbers.append(rows[filled])
                done += len(chunk)
                if len(chunk) == _ROWS_AT_ONCE:
                    log.debug("%s rows", f"{done:,}")
    except (pd.errors.ParserError, pd.errors.ParserWarning, pd.errors.EmptyDataError):
        return None
    # Fewer rows than lines: a quoted cell runs on, perhaps over rows that it has swallowed.
    if '"' in sheet.text and done != sheet.text.count("\n") + (not sheet.text.endswith("\n")):
        return None
    columns = {name: np.concatenate(part) for name, part in parts.items()}
    return RawTable(columns, sheet.where, np.concatenate(numbers))


def _has_sure_point(cell: str) -> bool:
    decimals = cell.strip().partition(".")[2]
    return decimals.isdecimal() and len(decimals) != 3


def _chunks(
    split: Split, text: str, texts: Collection[int], marks: Collection[str]
) -> Iterable[pd.DataFrame]:
    places, delimiter = range(len(split.names)), split.sheet.delimiter
    return pd.read_csv(
        io.BytesIO(text.encode("utf-8", "replace")),
        sep=" " if delimiter == ONE_SPACE else delimiter,
        header=None,
        names=list(places),
        index_col=False,
        skiprows=split.start,
        skip_blank_lines=False,
        skipinitialspace=delimiter != ONE_SPACE,
        dtype=dict.fromkeys(texts, object),
        keep_default_na=False,
        na_values={k: ["", "NA", "NaN", *marks] for k in places if k not in texts},
        chunksize=_ROWS_AT_ONCE,
        low_memory=False,
    )


def _floats(raw: RawTable, name: str, dialect: Dialect) -> np.ndarray:
    """An odd cell far down a long file is read, or refused, without starting again."""
    if raw.columns[name].dtype.kind in "iuf":
        return raw.columns[name].astype(np.float64, copy=False)
    return parse_numbers(raw, [name], replace(dialect, decimal="point"), None)[name]


def _filled(columns: list[np.ndarray]) -> np.ndarray | slice:
    """The rows that are not empty. Numbers go first, since they are the quickest to test."""
    if any(c.dtype.kind in "iu" for c in columns):
        return slice(None)
    rows = empty = np.arange(len(columns[0]))
    for cells in sorted(columns, key=lambda c: c.dtype == object):
        cells = cells[empty]
        empty = empty[pd.isna(cells) | (cells == "" if cells.dtype == object else False)]
        if not len(empty):
            return slice(None)
    return ~np.isin(rows, empty)
