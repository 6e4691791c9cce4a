"""Finds a table in a file: its delimiter, its header row, and the cells under each header."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from .delimited import DELIMITERS, split_rows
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
    """Rows of cells, from text (by some delimiter) or from a workbook (delimiter None)."""

    where: str
    delimiter: str | None
    head: list[Row]
    rows: Callable[[], Iterable[Row]]
    name: str = ""
    text: str | None = field(default=None, repr=False)

    @classmethod
    def of_workbook(cls, path: Path, book: Workbook, name: str) -> Self:
        rows: list[Row] = list(book.rows(name))
        return cls(f"{path}, sheet {name}", None, rows[:_HEADER_WITHIN], lambda: rows, name)

    @classmethod
    def of_text(cls, where: str, text: str, delimiter: str) -> Self:
        head: list[Row] = []
        # A fault is reported when the rows are read, if this turns out to be the delimiter.
        with suppress(InputError):
            head.extend(
                islice(split_rows(text[:_HEAD_CHARACTERS], delimiter, where), _HEADER_WITHIN)
            )
        return cls(where, delimiter, head, lambda: split_rows(text, delimiter, where), text=text)


def readings_of(path: Path, encoding: str | None) -> list[Sheet]:
    """Every way to see the file as rows: one a sheet, or one a delimiter."""
    if is_workbook(path):
        book = Workbook(path)
        return [Sheet.of_workbook(path, book, name) for name in book.sheets]
    return text_sheets(str(path), read_text(path, encoding))


def text_sheets(where: str, text: str, delimiter: str | None = None) -> list[Sheet]:
    """The text as rows under the given delimiter, or under each that is usual."""
    if len(text) > limits.TABLE_ROWS:
        lines = max(text.count("\n"), text.count("\r"))
        limits.require_at_most(limits.TABLE_ROWS, lines - 1, f"{where}: rows")
    return [Sheet.of_text(where, text, mark) for mark in ([delimiter] if delimiter else DELIMITERS)]


def find_header(sheets: Sequence[Sheet], score: Callable[[Row], int]) -> tuple[Sheet, int] | None:
    """The first row with the best score above 0, and the sheet that it is in."""
    scored = [
        (score(row), -index, -k)
        for k, sheet in enumerate(sheets)
        for index, row in enumerate(sheet.head)
    ]
    best, index, k = max(scored, default=(0, 0, 0))
    return (sheets[-k], -index) if best > 0 else None


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def cells_below(sheet: Sheet, header: int, width: int, wanted: dict[str, int]) -> RawTable:
    """The columns at the `wanted` places, from the rows after `header` that are not empty."""
    limits.require_at_most(limits.TABLE_COLUMNS, width, f"{sheet.where}: columns")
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
