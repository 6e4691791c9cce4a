"""From a file of any kind to rows of cells."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Self
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from .delimited import DELIMITERS, split_rows
from .dialect import UNDESCRIBED, Description, Dialect
from .sources import File
from .text import read_bytes, read_text
from .workbook import Workbook, is_workbook

Row = Sequence[Any]

GPX_COLUMNS = {"time": "trkpt/time", "lat": "trkpt@lat", "lon": "trkpt@lon"}

_HEADER_WITHIN = 50
_HEAD_CHARACTERS = 1_000_000
# Rows that are held for long make the garbage collector scan everything again and again.
_ROWS_AT_ONCE = 250
_MOST_REMEMBERED = 100_000


@dataclass(frozen=True)
class Sheet:
    """Rows of cells, of which `head` holds the first few. Only text has a delimiter.

    In a file that has no rows of its own, `record` is what messages call one.
    """

    where: str
    delimiter: str | None
    head: list[Row]
    rows: Callable[[], Iterable[Row]]
    name: str = ""
    text: str | None = field(default=None, repr=False)
    record: str | None = None

    @classmethod
    def of_rows(cls, where: str, rows: list[Row], **about: Any) -> Self:
        return cls(where, None, rows[:_HEADER_WITHIN], lambda: rows, **about)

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
    if description.syntax:
        return [_SYNTAXES[description.syntax](file.content, file.where)]
    if is_workbook(file.content):
        book = Workbook(file.content)
        return [Sheet.of_workbook(file.where, book, name) for name in book.sheets]
    text = read_text(file.content, dialect.encoding, file.where, description.encoding)
    for old, new in description.rewrite:
        text = text.replace(old, new)
    return _text_sheets(file.where, text, description.delimiter)


def _text_sheets(where: str, text: str, delimiter: str | None) -> list[Sheet]:
    """The text as rows under the given delimiter, or under each that is usual."""
    if len(text) > limits.TABLE_ROWS:
        lines = max(text.count("\n"), text.count("\r"))
        limits.require_at_most(limits.TABLE_ROWS, lines - 1, f"{where}: rows")
    return [Sheet.of_text(where, text, mark) for mark in ([delimiter] if delimiter else DELIMITERS)]


def _frame_sheet(frame: pd.DataFrame, where: str) -> Sheet:
    frame = frame.reset_index() if any(frame.index.names) else frame
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Sheet.of_rows(where, [list(frame.columns), *cells])


def _gpx_sheet(path: Path, where: str) -> Sheet:
    """The track points. Waypoints and routes are plans, and no fixes."""
    rows: list[Row] = [tuple(GPX_COLUMNS.values())]
    data = io.BytesIO(read_bytes(path).lstrip())
    try:
        for _, element in iterparse(data):
            if element.tag.rpartition("}")[2] == "trkpt":
                time = element.findtext(f"{element.tag.removesuffix('trkpt')}time", "")
                rows.append((time.strip(), element.get("lat", ""), element.get("lon", "")))
                element.clear()
    except DefusedXmlException:
        raise InputError(f"{where}: it declares XML entities, which GPX has no use for") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where}: this is not well-formed GPX: {error}") from None
    return Sheet.of_rows(where, rows, record="track point")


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
    if sheet.record:
        return _Records(columns, sheet.where, np.concatenate(numbers) - 1, record=sheet.record)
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


_SYNTAXES = {"gpx": _gpx_sheet}
