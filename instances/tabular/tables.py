"""A table whose schema is known, such as an instance's, from a file as people save it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...models.common.errors import InputError
from ...models.core.labels import Labels
from ...models.core.raw_table import RawTable
from ...models.core.schema import Table
from ...models.core.validation import Columns, validate
from .cells import Sheet, is_blank, sheets_in
from .columns import read_columns
from .dialect import Dialect
from .header import Split, find_header, fitting_sheets, header_places, known_columns
from .sources import File
from .time_columns import date_and_clock, time_parts


def read_table(source: Any, table: Table, dialect: Dialect) -> RawTable:
    """The table's columns from a file or a DataFrame. Other columns are passed over."""
    file = File.of(source)
    return table_in(sheets_in(file, dialect), file.where, table, dialect)


def table_in(sheets: Sequence[Sheet], where: str, table: Table, dialect: Dialect) -> RawTable:
    """The table from whichever of the sheets holds its header."""
    found = find_header(fitting_sheets(sheets, where, table), lambda row: known_columns(table, row))
    if found is None:
        if all(is_blank(cell) for sheet in sheets for row in sheet.head for cell in row):
            raise InputError(f"{where}: there is no table here; it is empty")
        raise InputError(f"{where}: no header row names {' and '.join(table.missing(()))}")
    sheet, index = found
    header = sheet.head[index]
    named = header_places(header, table, f"{sheet.where}, row {index + 1}")
    split = Split.under(sheet, index)
    timed = {column.name for column in table.columns if column.kind == "time"}
    places = {n: date_and_clock(split, k) if n in timed else (k,) for n, k in named.items()}
    if "time" in timed & places.keys():
        places |= time_parts(split, places["time"])
    unused = (cell for k, cell in enumerate(header) if k not in named.values())
    raw = read_columns(split, table, places, dialect, exact=True)
    return replace(raw, unused=tuple(cell for cell in unused if not is_blank(cell)))


@dataclass(frozen=True)
class Records:
    """A checked table, whose id columns index `labels`."""

    columns: Columns
    labels: dict[str, np.ndarray]
    raw: RawTable


def load_records(source: Any, table: Table, dialect: Dialect) -> Records:
    """As `read_table`, with the rows checked against `table`."""
    if not len(raw := read_table(source, table, dialect)):
        raise InputError(f"{raw.where}: the table has no rows")
    labels: dict[str, Labels] = {}
    columns = validate(raw, table, labels)
    return Records(columns, {name: domain.to_array() for name, domain in labels.items()}, raw)
