"""The one table reader: from a file as people save it to typed columns."""

import datetime as dt
import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.near_misses import warn_of_near_misses
from ...models.core.raw_table import RawTable
from ...models.core.schema import Table, header_key
from .cells import Row, Sheet, cells_below, find_header, is_blank, readings_of
from .delimited import from_text_cell
from .dialect import Dialect
from .numbers import blank_meanings, has_decimal_commas, parse_numbers
from .times import holds_clocks, holds_dates, parse_times

log = logging.getLogger("crowdopt")

_UNIT = re.compile(r"\s?[(\[]([^()\[\]]{1,20})[)\]]\s*$")
_METRES, _DEGREES = ("m", "metres", "meters"), ("deg", "degrees", "°")
_OUR_UNITS = {
    "time": ("s", "sec", "seconds"),
    "x": _METRES,
    "y": _METRES,
    "lat": _DEGREES,
    "lon": _DEGREES,
}
_HALVES = ("date", "time")


def read_table(path: Path, table: Table, dialect: Dialect) -> RawTable:
    """The table's columns from a delimited file or a workbook. Other columns are passed over."""
    return table_in(readings_of(path, dialect.encoding), str(path), table, dialect)


def table_in(sheets: Sequence[Sheet], where: str, table: Table, dialect: Dialect) -> RawTable:
    """The table from whichever of the sheets holds its header."""
    found = find_header(fitting_sheets(sheets, where, table), lambda row: known_columns(table, row))
    if found is None:
        if all(is_blank(cell) for sheet in sheets for row in sheet.head for cell in row):
            raise InputError(f"{where}: there is no table here; it is empty")
        raise InputError(f"{where}: no header row names {' and '.join(table.missing(()))}")
    sheet, index = found
    header = sheet.head[index]
    places = header_places(header, table, f"{sheet.where}, row {index + 1}")
    halves = {half: k for k, cell in enumerate(header) if (half := header_key(cell)) in _HALVES}
    timed = table.column_for("time")
    if len(halves) < 2 or timed is None or places.get(timed.name) not in halves.values():
        raw = cells_below(sheet, index, len(header), places)
    else:
        both = {f" {half}": place for half, place in halves.items()}
        raw = _with_clock(cells_below(sheet, index, len(header), places | both), timed.name)
    unused = [cell for k, cell in enumerate(header) if k not in places.values()]
    raw = replace(raw, unused=tuple(cell for cell in unused if not is_blank(cell)))
    return typed(raw, table, dialect, sheet.delimiter)


def fitting_sheets(sheets: Sequence[Sheet], where: str, table: Table) -> Sequence[Sheet]:
    """Of a workbook's sheets, the one of the table's name, or else the only one that fits."""
    if len(sheets) < 2 or sheets[0].delimiter:
        return sheets

    def fits(row: Row) -> bool:
        return not table.missing({c.name for cell in row if (c := table.column_for(_bare(cell)))})

    named = [sheet for sheet in sheets if header_key(sheet.name) == table.name]
    fitting = named or [sheet for sheet in sheets if any(map(fits, sheet.head))]
    if len(fitting) > 1:
        names = " and ".join(quoted(sheet.name) for sheet in fitting[:2])
        raise InputError(f"{where}: both sheets {names} fit; name the right one '{table.name}'")
    return fitting or sheets


def known_columns(table: Table, row: Row) -> int:
    """How many of the table's columns a row names."""
    return len({column.name for cell in row if (column := table.column_for(_bare(cell)))})


def _bare(header: object) -> str:
    return _UNIT.sub("", str(header)).removeprefix("#")


def header_places(header: Row, table: Table, where: str, real_data: bool = False) -> dict[str, int]:
    """Where each column stands. Its own name goes before an alias, and both before a unit."""
    places: dict[str, int] = {}
    keys = [header_key(cell) for cell in header], [header_key(_bare(cell)) for cell in header]
    for column in table.columns:
        for names, spelling in product(keys, (column.name, *column.aliases)):
            matches = [place for place, name in enumerate(names) if name == header_key(spelling)]
            if len(matches) > 1:
                raise InputError(f"{where}: the column '{spelling}' appears twice")
            if matches:
                places[column.name] = matches[0]
                break
    if missing := table.missing(places):
        found = ", ".join(quoted(cell) for cell in header[:12] if not is_blank(cell))
        raise InputError(f"{where}: missing column {' and '.join(missing)} (found {found})")
    for name, place in places.items():
        # An instance's x and y count regions; only real data has them in metres.
        usual = _OUR_UNITS.get(name, ()) if real_data or "time" in places else ()
        if (unit := _UNIT.search(str(header[place]))) and unit[1].lower() not in usual:
            log.warning("%s: %s is read as %s, unconverted", where, quoted(header[place]), name)
    unused = [cell for place, cell in enumerate(header) if place not in places.values()]
    warn_of_near_misses(table, [*places, *unused], where)
    return places


def _with_clock(raw: RawTable, name: str) -> RawTable:
    """Joins a column of dates and one of clock times, where that is what the two are."""
    columns = dict(raw.columns)
    dates, clocks = (columns.pop(f" {half}") for half in _HALVES)
    if holds_clocks(clocks):
        days = (day.date() if isinstance(day, dt.datetime) else day for day in dates)
        joined = [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)]
        columns[name] = np.array(joined, dtype=object)
    return replace(raw, columns=columns)


def typed(raw: RawTable, table: Table, dialect: Dialect, delimiter: str | None) -> RawTable:
    """Parses numbers and times, and trims ids. A time column may hold plain numbers."""
    columns = dict(raw.columns)
    numeric = []
    for column in table.columns:
        if (cells := columns.get(column.name)) is None:
            continue
        if column.kind == "id":
            columns[column.name] = _trimmed(cells, delimiter)
        elif column.kind == "time" and (holds_dates(cells) or ":" in str(cells[:1])):
            columns[column.name] = parse_times(raw, column.name, dialect.date_order)
        else:
            numeric.append(column.name)
    commas = delimiter not in (None, ",") and has_decimal_commas(raw, numeric)
    columns.update(parse_numbers(raw, numeric, dialect, delimiter, blank_meanings(table)))
    return replace(raw, columns=columns, decimal_commas=commas)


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
