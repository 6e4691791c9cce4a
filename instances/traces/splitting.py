"""A file split into columns as it is described, and the refusals that show that split."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from ...models.core.schema import Table, header_key
from ..tabular.cells import Row, Sheet, cells_below, find_header, is_blank, readings_of, text_sheets
from ..tabular.dialect import Dialect
from ..tabular.tables import known_columns
from ..tabular.text import read_text
from ..tabular.workbook import is_workbook
from .description import Description
from .opening import File
from .records import sheets_of

_NUMERIC = re.compile(r"[-+−.,]*\d[\d.,:/TZe+\- ]*", re.I)


@dataclass(frozen=True)
class Split:
    """The data start at the row `start`, from 0. Without a header, `names` may be numbers."""

    sheet: Sheet
    start: int
    names: tuple[str, ...]
    headed: bool

    def refusal(self, cause: str, fix: str) -> InputError:
        """The error, with the first row as it was split and the option that would settle it."""
        index = self.start - self.headed
        row = self.sheet.head[index] if index < len(self.sheet.head) else ()
        cells = ", ".join(f"{k + 1}={quoted(cell)}" for k, cell in enumerate(row[:20]))
        if len(row) == 1 and self.sheet.delimiter:
            fix = f"name the delimiter with --set delimiter=MARK, and {fix}"
        shown = f"The row was split as {cells}{', …' if len(row) > 20 else ''}"
        return InputError(f"{self.sheet.where}, row {index + 1}: {cause}. {shown}; {fix}")

    def places(self, option: str, column: str) -> tuple[int, ...]:
        """Where the column that `option` gives stands: one place, or several for `a+b`."""
        if (whole := self._place(column)) is not None:
            return (whole,)
        places = []
        for name in column.split("+"):
            if (place := self._place(name)) is None:
                fix = f"give --set {option}= a name, or a number from 1 to {len(self.names)}"
                raise self.refusal(f"there is no column {quoted(name)}", fix)
            places.append(place)
        return tuple(places)

    def _place(self, name: str) -> int | None:
        keys = [header_key(known) for known in self.names]
        if name.strip() and header_key(name) in keys:
            return keys.index(header_key(name))
        number = int(name) if re.fullmatch(r"\s*[0-9]{1,6}\s*", name) else 0
        return number - 1 if 1 <= number <= len(keys) else None

    def title(self, places: Sequence[int]) -> str:
        """What `ReadReport.columns` calls these columns."""
        return " + ".join(
            self.names[k] if self.headed and self.names[k] else f"column {k + 1}" for k in places
        )

    def cells(self, wanted: Mapping[str, int]) -> RawTable:
        """The columns at the `wanted` places, as they are spelled."""
        return cells_below(self.sheet, self.start - 1, len(self.names), dict(wanted))


def sheets_in(file: File, description: Description, dialect: Dialect) -> list[Sheet]:
    """Every way to see the file as rows that the description leaves open."""
    if isinstance(file.content, pd.DataFrame):
        return sheets_of(file.content, dialect)
    if is_workbook(file.content):
        sheets = readings_of(file.content, None)
        return [replace(sheet, where=f"{file.where}, sheet {sheet.name}") for sheet in sheets]
    text = read_text(file.content, dialect.encoding, file.where, description.encoding)
    for old, new in description.rewrite:
        text = text.replace(old, new)
    return text_sheets(file.where, text, description.delimiter)


def split(sheets: Sequence[Sheet], description: Description, score: Callable[[Row], int]) -> Split:
    """Finds the header, which is the row with the best `score`, or else where the data start.

    Columns that the description names add to the score.
    """
    skip = description.skip_rows or 0
    named = {header_key(n) for column in description.parts.values() for n in column.split("+")}
    named = {name for name in named if not name.isdecimal()}
    below = [replace(sheet, head=sheet.head[skip:]) if skip else sheet for sheet in sheets]
    headed = False if description.names and description.header is None else description.header

    def points(row: Row) -> int:
        own = len(named & set(map(header_key, row))) if named else 0
        return own + score(row)

    found = None if headed is False else find_header(below, points)
    if found:
        headed = True
    elif found := _first_row(below, description.skip_rows is not None):
        row = found[0].head[found[1]]
        headed = not any(map(is_numeric, row)) if headed is None else headed
    else:
        # A quote that is never closed leaves no rows either, and is refused here.
        next(iter(sheets[0].rows()), None)
        cause = f"nothing follows the first {skip} rows" if skip else "it is empty"
        raise InputError(f"{sheets[0].where}: there is no table here; {cause}")
    sheet = next(whole for whole, part in zip(sheets, below, strict=True) if part is found[0])
    index = found[1] + skip
    row = sheet.head[index]
    if headed:
        return Split(sheet, index + 1, tuple(str(cell).strip() for cell in row), True)
    return Split(sheet, index, description.names or tuple(map(str, range(1, len(row) + 1))), False)


def is_numeric(cell: object) -> bool:
    """Whether a cell looks like a number, date or time, and so not like a header."""
    return _NUMERIC.fullmatch(str(cell).strip()) is not None


def _first_row(sheets: Sequence[Sheet], at_top: bool) -> tuple[Sheet, int] | None:
    """The first row of the usual width, under the delimiter that splits the rows most evenly."""
    best, found = (), None
    for sheet in sheets:
        widths = {k: len(row) for k, row in enumerate(sheet.head) if not all(map(is_blank, row))}
        if not widths:
            continue
        counts = np.bincount(list(widths.values()))
        width = len(counts) - 1 - int(counts[::-1].argmax())
        even = width > 1 and 2 * counts[width] > len(widths)
        # Dates hold spaces and numbers commas, so these two split much that they do not delimit.
        rank = (even, width > 1, sheet.delimiter != " ", sheet.delimiter != ",", counts[width])
        if rank > best:
            # A narrower row of numbers is a damaged record, and no title.
            first = next(
                k for k, w in widths.items() if at_top or w == width or is_numeric(sheet.head[k][0])
            )
            best, found = rank, (sheet, first)
    return found


def table_score(table: Table) -> Callable[[Row], int]:
    """A `score` for `split`: how many of the table's columns a row names."""
    return lambda row: known_columns(table, row)
