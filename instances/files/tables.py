"""The one table reader: from a file as people save it to typed columns."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.errors import InputError, quoted
from ...models.raw_table import RawTable
from ...models.schema import Table
from .cells import Row, Sheet, cells_below, find_header, is_blank, readings_of
from .delimited import from_text_cell
from .dialect import Dialect
from .numbers import parse_numbers
from .times import holds_dates, parse_times


def read_table(path: Path, table: Table, dialect: Dialect) -> RawTable:
    """The table's columns from a delimited file or a workbook. Other columns are passed over."""
    return table_in(readings_of(path, dialect.encoding), str(path), table, dialect)


def table_in(sheets: Sequence[Sheet], where: str, table: Table, dialect: Dialect) -> RawTable:
    """The table from whichever of the sheets holds its header."""

    def known_columns(row: Row) -> int:
        return len({column.name for cell in row if (column := table.column_for(cell))})

    found = find_header(sheets, known_columns)
    if found is None:
        if all(is_blank(cell) for sheet in sheets for row in sheet.head for cell in row):
            raise InputError(f"{where}: there is no table here; it is empty")
        raise InputError(f"{where}: no header row names {' and '.join(table.missing(()))}")
    sheet, index = found
    header = sheet.head[index]
    places = _places(header, table, f"{sheet.where}, row {index + 1}")
    return typed(cells_below(sheet, index, len(header), places), table, dialect, sheet.delimiter)


def _places(header: Row, table: Table, where: str) -> dict[str, int]:
    """Where each column stands. Its own name goes before an alias."""
    places: dict[str, int] = {}
    for column in table.columns:
        for spelling in (column.name, *column.aliases):
            alone = Table("", (replace(column, name=spelling, aliases=()),))
            matches = [place for place, cell in enumerate(header) if alone.column_for(cell)]
            if len(matches) > 1:
                raise InputError(f"{where}: the column '{spelling}' appears twice")
            if matches:
                places[column.name] = matches[0]
                break
    if missing := table.missing(places):
        found = ", ".join(quoted(cell) for cell in header[:12] if not is_blank(cell))
        raise InputError(f"{where}: missing column {' and '.join(missing)} (found {found})")
    return places


def typed(raw: RawTable, table: Table, dialect: Dialect, delimiter: str | None) -> RawTable:
    """Parses numbers and times, and trims ids. A time column may hold plain numbers."""
    columns = dict(raw.columns)
    numeric = []
    for column in table.columns:
        if column.name not in columns:
            continue
        if column.kind == "id":
            columns[column.name] = _trimmed(raw, column.name, delimiter)
        elif column.kind == "time" and holds_dates(columns[column.name]):
            columns[column.name] = parse_times(raw, column.name, dialect.date_order)
        else:
            numeric.append(column.name)
    columns.update(parse_numbers(raw, numeric, dialect.decimal, delimiter))
    return replace(raw, columns=columns)


def _trimmed(raw: RawTable, name: str, delimiter: str | None) -> np.ndarray:
    codes, cells = pd.factorize(raw.columns[name], use_na_sentinel=False)
    trimmed = np.empty(len(cells), dtype=object)
    for k, cell in enumerate(cells):
        if isinstance(cell, str):
            # An unclosed quote swallows the rows after it, and would lose them in silence.
            if delimiter and "\n" in cell.replace("\r", "\n") and delimiter in cell:
                cause = f"{name} {quoted(cell)} runs over several rows; is a quote open?"
                raise raw.error(int((codes == k).argmax()), cause)
            cell = from_text_cell(cell.strip()) if delimiter else cell.strip()
        trimmed[k] = cell
    return trimmed[codes]
