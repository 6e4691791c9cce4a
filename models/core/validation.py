"""Turns a raw table into checked NumPy columns, with ids as numbers."""

import math
from collections.abc import Mapping, MutableMapping, Sequence
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.arrays import row_keys
from ..common.errors import InputError, quoted
from .labels import Labels, as_label
from .near_misses import is_error_mark, suggestion, warn_of_marks, warn_of_near_misses
from .raw_table import RawTable
from .schema import Column, Table

Columns = dict[str, np.ndarray]


def validate(raw: RawTable, table: Table, labels: MutableMapping[str, Labels]) -> Columns:
    """The table's columns. New ids join `labels`, unless another table has defined them."""
    limits.require_at_most(limits.TABLE_ROWS, len(raw), f"{raw.where}: rows")
    cells = _cells_by_column(raw, table)
    columns: Columns = {}
    for column in table.columns:
        if column.name not in cells:
            if column.kind == "id":
                columns[column.name] = np.full(len(raw), -1)
            elif column.default is not None:
                columns[column.name] = _numbers(raw, column, np.full(len(raw), np.nan))
        elif column.kind == "id":
            domain = labels.setdefault(column.domain, Labels())
            columns[column.name] = _ids(raw, column, cells[column.name], domain)
        else:
            columns[column.name] = _numbers(raw, column, cells[column.name])
    _require_unique(raw, table, columns, cells)
    if (kind := table.defined_id) and kind in labels:
        labels[kind].defined_in = labels[kind].defined_in or f"the {table.name} table"
    return columns


def defining_first(tables: Sequence[Table]) -> list[Table]:
    """The tables in their order, except that one which defines an id goes before its uses."""
    ordered: list[Table] = []

    def place(table: Table, waiting: tuple[Table, ...]) -> None:
        if table not in ordered and table not in waiting:
            for column in table.columns:
                if source := next((t for t in tables if t.defined_id == column.domain), None):
                    place(source, (*waiting, table))
            ordered.append(table)

    for table in tables:
        place(table, ())
    return ordered


def require_complete(
    where: str, table: Table, columns: Columns, labels: Mapping[str, np.ndarray]
) -> None:
    known = [labels[column.domain] for column in table.key_ids]
    if len(columns[table.key[0]]) < math.prod(map(len, known)):
        present = set(zip(*(columns[name].tolist() for name in table.key), strict=True))
        lacking = next(row for row in product(*map(range, map(len, known))) if row not in present)
        parts = zip(table.key, known, lacking, strict=True)
        row = ", ".join(f"{name} {quoted(ids[k])}" for name, ids, k in parts)
        raise InputError(f"{where}: there is no row for {row}, and every combination needs one")


def _cells_by_column(raw: RawTable, table: Table) -> dict[str, Any]:
    cells = {}
    for header, values in raw.columns.items():
        if column := table.column_for(header):
            if column.name in cells:
                raise InputError(f"{raw.where}: the column '{column.name}' appears twice")
            cells[column.name] = _as_vector(values)
    if not len(raw) and table.missing(cells):
        # An empty list of rows has no header to check.
        first_choice = table.alternatives[0] if table.alternatives else ()
        return {c.name: np.empty(0) for c in table.columns if c.required or c.name in first_choice}
    if missing := table.missing(cells):
        found = ", ".join(map(quoted, list(raw.columns)[:12]))
        raise InputError(f"{raw.where}: missing column {' and '.join(missing)} (found {found})")
    if len(cells) < len(raw.columns):
        warn_of_near_misses(table, raw.columns, raw.where)
    return cells


def _as_vector(values: Any) -> Any:
    if isinstance(values, pd.Series):
        return values.array if isinstance(values.dtype, pd.CategoricalDtype) else values.to_numpy()
    if isinstance(values, np.ndarray | pd.Categorical) and values.ndim == 1:
        return values
    return np.fromiter(values, dtype=object, count=len(values))


def _ids(raw: RawTable, column: Column, cells: Any, domain: Labels) -> np.ndarray:
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:
        nested = next(k for k, cell in enumerate(cells) if not pd.api.types.is_hashable(cell))
        raise raw.error(nested, f"{column.name} must be text or a number") from None
    found = [
        as_label(cell)
        for cell in (distinct if distinct.dtype == object else pd.Series(distinct).astype(object))
    ]
    if column.optional and any(marks := [is_error_mark(label) for label in found]):
        rows = np.flatnonzero(np.array([*marks, False])[codes])
        where = f"{raw.where}, row {raw.row_number(int(rows[0]))}"
        warn_of_marks(where, column.name, cells[rows[0]], len(rows), "blank")
        found = [None if mark else label for label, mark in zip(found, marks, strict=True)]
    blank = np.array([label is None for label in found] + [True])[codes]
    if blank.any() and not column.optional:
        raise raw.error(int(blank.argmax()), f"{column.name} is empty")
    known = np.full(len(found) + 1, -1)
    filled = [k for k, label in enumerate(found) if label is not None]
    known[filled] = domain.number(label for label in found if label is not None)
    numbers = known[codes]
    if (unknown := (numbers < 0) & ~blank).any():
        row = int(unknown.argmax())
        cause = f"unknown {column.name} {quoted(cells[row])}: it is not in {domain.defined_in}"
        raise raw.error(row, cause + suggestion(cells[row], domain.to_array()))
    return numbers


def _numbers(raw: RawTable, column: Column, cells: Any) -> np.ndarray:
    values = _as_floats(raw, column, np.asarray(cells))
    if column.default is not None:
        values[np.isnan(values)] = column.default
    elif np.isnan(values).any() and not column.may_be_blank:
        raise raw.error(int(np.isnan(values).argmax()), f"{column.name} is empty or NaN")
    whole = column.kind == "integer"
    largest = limits.WHOLE_NUMBER if whole else limits.MAGNITUDE
    rules = (
        (np.abs(values) > largest, f"be finite and within ±{largest:.0e}"),
        (column.positive & (values <= 0), "be above 0"),
        (values < column.minimum, f"be at least {column.minimum:g}"),
        (values > column.maximum, f"be at most {column.maximum:g}"),
        (whole & (values != np.floor(values)), "be a whole number"),
    )
    for broken, wanted in rules:
        if broken.any():
            row = int(broken.argmax())
            raise raw.error(row, f"{column.name} must {wanted}, but is {values[row]:.12g}")
    return values.astype(np.int64) if whole else values


def _as_floats(raw: RawTable, column: Column, cells: np.ndarray) -> np.ndarray:
    if cells.dtype.kind in "iufb":
        return cells.astype(np.float64)
    try:
        if pd.api.types.infer_dtype(cells) in ("integer", "floating", "mixed-integer-float"):
            return cells.astype(np.float64)
    except (TypeError, OverflowError):
        pass  # The loop below names the row.
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = _as_float(cell)
        except (TypeError, ValueError, OverflowError):
            raise raw.error(row, f"{column.name} must be a number, not {quoted(cell)}") from None
    return values


def _as_float(cell: Any) -> float:
    if isinstance(cell, Real):
        return float(cell)
    if cell is None or cell is pd.NA or (isinstance(cell, str) and not cell.strip()):
        return np.nan
    if isinstance(cell, str) and "_" in cell:
        raise ValueError(cell)
    return float(cell)


def _require_unique(raw: RawTable, table: Table, columns: Columns, cells: dict[str, Any]) -> None:
    if not table.key or not len(raw):
        return
    keys = row_keys(*(columns[name] for name in table.key))
    if (keys[1:] > keys[:-1]).all():
        return
    repeated = pd.Index(keys).duplicated()
    if repeated.any():
        row = int(repeated.argmax())
        first = raw.row_number(int((keys == keys[row]).argmax()))
        key = ", ".join(f"{name} {quoted(as_label(cells[name][row]))}" for name in table.key)
        raise raw.error(row, f"duplicate of row {first} ({key})")
