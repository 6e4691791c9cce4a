"""A table before validation, with enough of its origin to name a bad row."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..common import limits
from ..common.errors import InputError, quoted
from .near_misses import warn_of_near_misses
from .schema import Table


@dataclass(frozen=True)
class RawTable:
    """Cells by header. `rows` holds the file's row numbers; without it, rows count from 1.

    `unused` are the headers of the columns that were left behind on the way here.
    """

    columns: Mapping[Any, Any]
    where: str
    rows: np.ndarray | None = None
    decimal_commas: bool = False
    unused: tuple[Any, ...] = ()

    def __len__(self) -> int:
        return max(map(len, self.columns.values()), default=0)

    def row_number(self, position: int) -> int:
        return int(position + 1 if self.rows is None else self.rows[position])

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.where}, row {self.row_number(position)}: {cause}")


def as_raw_table(data: Any, table: Table, where: str) -> RawTable:
    """Takes a DataFrame, an object of columns, or rows as dicts or as tuples in column order."""
    if isinstance(data, RawTable):
        return data
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, where)
    if isinstance(data, Mapping):
        return _from_columns(data, where)
    if isinstance(data, Iterable) and not isinstance(data, str | bytes):
        return _from_rows(list(data), table, where)
    found = "nothing" if data is None else f"a value of type {type(data).__name__}"
    raise InputError(f"{where}: expected a DataFrame, a list of rows or columns, but found {found}")


def _from_frame(frame: pd.DataFrame, where: str) -> RawTable:
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{where}: the column {quoted(twice)} appears twice")
    if all(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return RawTable({name: frame[name] for name in frame.columns}, where)


def _from_columns(columns: Mapping[Any, Any], where: str) -> RawTable:
    first: Any = next(iter(columns.values()), None)
    if all(isinstance(c, Mapping) and c.keys() == first.keys() for c in columns.values()):
        # pandas writes each column as an object by row label.
        columns = {name: [cells[row] for row in first or ()] for name, cells in columns.items()}
    for name, cells in columns.items():
        if isinstance(cells, str | Mapping) or not hasattr(cells, "__len__"):
            raise InputError(f"{where}: the column {quoted(name)} must be a list")
    raw = RawTable(columns, where)
    for name, cells in columns.items():
        if len(cells) < len(raw):
            raise raw.error(len(cells), f"the column {quoted(name)} ends before the others")
    return raw


def _from_rows(rows: list[Any], table: Table, where: str) -> RawTable:
    names = [column.name for column in table.columns]
    for position, row in enumerate(rows):
        if isinstance(row, tuple | list | np.ndarray) and len(row) == len(names):
            rows[position] = dict(zip(getattr(row, "_fields", names), row, strict=True))
        elif not isinstance(row, Mapping):
            cause = f"a row must name its columns ({', '.join(names)}), but is {quoted(row)}"
            raise RawTable({}, where).error(position, cause)
    headers = dict.fromkeys(header for row in rows for header in row)
    limits.require_at_most(limits.TABLE_COLUMNS, len(headers), f"{where}: columns")
    warn_of_near_misses(table, headers, where)
    used = [header for header in headers if table.column_for(header)]
    columns = {name: [row.get(name) for row in rows] for name in used or headers}
    return RawTable(columns, where, unused=tuple(h for h in headers if h not in columns))
