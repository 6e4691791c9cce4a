"""From a file of any kind to rows of cells."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from .delimited import DELIMITERS, split_rows
from .dialect import UNDESCRIBED, Description, Dialect
from .sources import File
from .syntaxes import SYNTAXES, Columns
from .text import read_text
from .workbook import Workbook, is_workbook

Row = Sequence[Any]

_HEADER_WITHIN = 50
_HEAD_CHARACTERS = 1_000_000
# Rows that are held for long make the garbage collector scan everything again and again.
_ROWS_AT_ONCE = 250
_MOST_REMEMBERED = 100_000


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, of which `head` holds the first few. Only text has a delimiter.

    A file that has no rows of its own has `typed` columns, whose names are the first row.
    """

    where: str
    delimiter: str | None
    head: list[Row]
    rows: Callable[[], Iterable[Row]]
    name: str = ""
    text: str | None = field(default=None, repr=False)
    typed: Columns | None = None

    @classmethod
    def of_rows(cls, where: str, rows: list[Row], **about: Any) -> Self:
        return cls(where, None, rows[:_HEADER_WITHIN], lambda: rows, **about)

    @classmethod
    def of_columns(cls, where: str, typed: Columns, first: pd.DataFrame | None = None) -> Self:
        """`first` spares reading whole columns for the sake of the first rows."""

        def rows(count: int | None = None) -> list[Row]:
            places = range(len(typed.names))
            columns = (typed.column(k).iloc[:count] for k in places)
            if count and first is not None:
                columns = (column for _, column in first.items())
            return [list(typed.names), *zip(*map(as_cells, columns), strict=True)]

        return cls(where, None, rows(_HEADER_WITHIN - 1), rows, typed=typed)

    @classmethod
    def of_workbook(cls, where: str, book: Workbook, name: str) -> Self:
        return cls.of_rows(f"{where}, sheet {name}", list(book.rows(name)), name=name)

    @classmethod
    def of_text(cls, where: str, text: str, delimiter: str) -> Self:
        head: list[Row] = []
        # A fault is reported when the rows are read, if this turns out to be the delimiter.
        with suppress(InputError):
            head.extend(
                islice(split_rows(text[:_HEAD_CHARACTERS], delimiter, where), _HEADER_WITHIN)
            )
        return cls(where, delimiter, head, lambda: split_rows(text, delimiter, where), text=text)


def sheets_in(file: File, dialect: Dialect, description: Description = UNDESCRIBED) -> list[Sheet]:
    """Every way to see the file as rows: one a sheet, or one a delimiter that is not ruled out."""
    if isinstance(file.content, pd.DataFrame):
        return [_frame_sheet(file.content, file.where)]
    if stored := file.parquet:
        if description.syntax:
            raise InputError(f"{file.where}: this layout is not read from Parquet; save it as CSV")
        typed = Columns(stored.names, stored.column, np.arange(1, stored.length + 1), "row")
        return [Sheet.of_columns(file.where, typed, stored.first_rows(_HEADER_WITHIN - 1))]
    if syntax := description.syntax or (file.is_geojson and "geojson"):
        return [Sheet.of_columns(file.where, SYNTAXES[syntax](file.content, file.where))]
    if cause := unread_format(file):
        raise InputError(f"{file.where}: {cause}")
    if is_workbook(file.content):
        book = Workbook(file.content)
        return [Sheet.of_workbook(file.where, book, name) for name in book.sheets]
    text = read_text(file.content, dialect.encoding, file.where, description.encoding)
    for old, new in description.rewrite:
        text = text.replace(old, new)
    return _text_sheets(file.where, text, description.delimiter)


def unread_format(file: File) -> str | None:
    """Why a file that no layout explains is no table, where its first bytes tell."""
    if file.foreign or file.is_geojson:
        return file.foreign
    if re.match(r"\s*<\?xml", file.head):
        return "this is XML, of which GPX and SUMO's floating-car data are read, as traces"
    if re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', file.head):
        return "this is JSON, and no GeoJSON; save its data as a CSV table"
    return None


def _text_sheets(where: str, text: str, delimiter: str | None) -> list[Sheet]:
    """The text as rows under the given delimiter, or under each that is usual."""
    if len(text) > limits.TABLE_ROWS:
        lines = max(text.count("\n"), text.count("\r"))
        limits.require_at_most(limits.TABLE_ROWS, lines - 1, f"{where}: rows")
    return [Sheet.of_text(where, text, mark) for mark in ([delimiter] if delimiter else DELIMITERS)]


def _frame_sheet(frame: pd.DataFrame, where: str) -> Sheet:
    if any(frame.index.names):
        frame = frame.reset_index()
    elif isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index(names="", allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Sheet.of_rows(where, [list(frame.columns), *cells])


def as_cells(column: pd.Series) -> np.ndarray:
    """A typed column as a workbook would give it, with "" for a blank."""
    if column.dtype == object:
        return np.where(column.isna(), "", column.to_numpy())
    codes, distinct = pd.factorize(column)
    if column.dtype == np.float32:
        # The shortest decimal is what was meant: 10.6, and not 10.600000381.
        distinct = np.asarray(distinct).astype(str).astype(float)
    return np.array([*distinct.tolist(), ""], dtype=object)[codes]


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def cells_below(sheet: Sheet, header: int, width: int, wanted: dict[str, int]) -> RawTable:
    """The columns at the `wanted` places, from the rows after `header` that are not empty."""
    limits.require_at_most(limits.TABLE_COLUMNS, width, f"{sheet.where}: columns")
    if typed := sheet.typed:
        return records(sheet, {n: as_cells(typed.column(k)) for n, k in wanted.items()}, header)
    parts: dict[str, list[np.ndarray]] = {name: [np.empty(0, object)] for name in wanted}
    numbers, rows = [np.empty(0, np.int64)], _filled_rows(sheet, header, width)
    # Equal cells become one object, which keeps long tables of few distinct ids small.
    seen: dict[Any, Any] = {}
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        numbers.append(np.array([number for number, _ in chunk]))
        if len(seen) > _MOST_REMEMBERED:
            seen.clear()
        for name, place in wanted.items():
            cells = (seen.setdefault(row[place], row[place]) for _, row in chunk)
            parts[name].append(np.fromiter(cells, dtype=object, count=len(chunk)))
    columns = {name: np.concatenate(part) for name, part in parts.items()}
    return RawTable(columns, sheet.where, np.concatenate(numbers))


def _filled_rows(sheet: Sheet, header: int, width: int) -> Iterator[tuple[int, Row]]:
    for number, row in enumerate(islice(sheet.rows(), header + 1, None), start=header + 2):
        if not row or (is_blank(row[0]) and all(map(is_blank, row))):
            continue
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        elif len(row) > width and sheet.delimiter and not all(map(is_blank, row[width:])):
            extra = next(cell for cell in row[width:] if not is_blank(cell))
            cause = f"the cell {quoted(extra)} is beyond the table's {width} columns"
            raise InputError(f"{sheet.where}, row {number}: {cause}")
        yield number, row


@dataclass(frozen=True)
class _Records(RawTable):
    record: str = "row"

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.where}, {self.record} {self.row_number(position)}: {cause}")


def records(sheet: Sheet, columns: Mapping[str, Any], header: int = 0) -> RawTable:
    """The table that whole `columns` of a sheet of typed columns make, below `header`."""
    assert sheet.typed is not None
    below = {name: cells[max(header, 0) :] for name, cells in columns.items()}
    numbers = sheet.typed.numbers[max(header, 0) :]
    return _Records(below, sheet.where, numbers, record=sheet.typed.record)
