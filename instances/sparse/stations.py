"""Station tables, long or wide, with coordinates in the same file or a second one."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import grid
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option
from ...models.definition.raw_table import RawTable
from ...models.definition.schema import Column, Table, header_key
from ..files.cells import Row, Sheet, cells_below, find_header, is_blank
from ..files.dialect import Dialect
from ..files.table_sets import TABLE_FILES, list_folder
from ..files.tables import table_in, typed
from ..files.times import holds_dates, parse_times
from ..generator import Request
from ..sources import check_records, sheets_of

log = logging.getLogger("crowdopt")

OPTIONS = (
    Option("value", str, None, "the column of readings, where a long table has several"),
    Option("coordinates", object, None, "a second table, with each station's position"),
    Option("skip_cycles", int, 0, "cycles at the start to pass over", minimum=0),
)

_CELL = Column(
    "cell",
    "id",
    aliases=(
        "station",
        "station_id",
        "station_name",
        "site",
        "site_id",
        "sensor",
        "sensor_id",
        "id",
    ),
)
_CYCLE = Column("cycle", "id", aliases=("date", "datetime", "timestamp", "time", "day"))
_POSITION = (
    Column("x", optional=True, aliases=("utmx", "utm_x", "easting")),
    Column("y", optional=True, aliases=("utmy", "utm_y", "northing")),
    grid.LATITUDE,
    grid.LONGITUDE,
)
_PLACES = Table("coordinates", (_CELL, *_POSITION), alternatives=grid.PLANAR_OR_GEOGRAPHIC)
_KNOWN = Table("stations", (_CELL, _CYCLE, *_POSITION))
# The paper reads this column of the Piemonte data, with these settings.
_PAPER_COLUMN, _PAPER_CYCLES, _PAPER_EPSILON = "hmix", 100, 180.0


def load(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    (sheet, index), places = _locate(request)
    readings, column = _readings(sheet, index, request)
    cycle, labels = _cycles(readings, request.dialect)
    as_in_paper = column == _PAPER_COLUMN
    first, count = (
        request["skip_cycles"],
        request["cycles"] or (_PAPER_CYCLES if as_in_paper else len(labels)),
    )
    kept = np.flatnonzero((cycle >= first) & (cycle < first + count))
    if not len(kept):
        raise InputError(f"{sheet.where}: no cycle is left of its {len(labels)}")
    values, cells = readings.columns["value"][kept], readings.columns["cell"][kept]
    rows = {"cycle": labels[cycle[kept]], "cell": cells, "value": values}
    tables = {
        "cells": _positions(table_in(places, places[0].where, _PLACES, request.dialect)),
        "readings": RawTable(rows, readings.where, np.asarray(readings.rows)[kept]),
    }
    # Half of what is missed by knowing each cycle's mean alone, to two digits.
    spread = (
        (pd.Series(values) - pd.Series(values).groupby(cycle[kept]).transform("mean")).abs().mean()
    )
    return tables, {
        "epsilon": _PAPER_EPSILON
        if as_in_paper
        else float(f"{spread / 2:.2g}")
        if spread > 0
        else 1.0
    }


def _locate(request: Request) -> tuple[tuple[Sheet, int], list[Sheet]]:
    """The readings' header, and the sheets that hold the coordinates."""
    source, dialect = request.source, request.dialect
    is_folder = isinstance(source, str | Path) and Path(source).is_dir()
    files = (
        [f for f in list_folder(Path(request.source)) if f.suffix.lower() in TABLE_FILES]
        if is_folder
        else [source]
    )
    headers = []
    for file in files:
        sheets = sheets_of(file, dialect)
        for group in [sheets] if sheets[0].delimiter else [[sheet] for sheet in sheets]:
            if found := find_header(group, lambda row: len(_named(row))):
                headers.append((found, _named(found[0].head[found[1]])))
    timed = [found for found, names in headers if "cycle" in names] or [
        found for found, _ in headers[:1]
    ]
    where = (
        source if len(files) != 1 or not isinstance(source, pd.DataFrame) else "the source table"
    )
    if len(timed) != 1:
        cause = (
            "several tables have a time column" if timed else "no header names a station or a date"
        )
        raise InputError(f"{where}: {cause}; name the one table of readings")
    if request["coordinates"] is not None:
        return timed[0], sheets_of(request["coordinates"], dialect)
    placed = [found[0] for found, names in headers if not _PLACES.missing(names)]
    if not placed:
        raise InputError(f"{where}: there are no coordinates; add --set coordinates=FILE")
    return timed[0], [next((sheet for sheet in placed if sheet is not timed[0][0]), placed[0])]


def _named(row: Row) -> set[str]:
    return {column.name for cell in row if (column := _KNOWN.column_for(cell))}


def _readings(sheet: Sheet, index: int, request: Request) -> tuple[RawTable, str | None]:
    """Rows of cycle, cell and value, and the key of the column that they came from."""
    header, dialect = sheet.head[index], request.dialect
    others = {
        k: cell
        for k, cell in enumerate(header)
        if not is_blank(cell) and not _KNOWN.column_for(cell)
    }
    if {"cell", "cycle"} <= _named(header):
        name = _value_column(sheet, [str(cell) for cell in others.values()], request["value"])
        table = Table("readings", (_CYCLE, _CELL, Column(name, may_be_blank=True)))
        raw = table_in([sheet], sheet.where, table, dialect)
        return replace(raw, columns={**raw.columns, "value": raw.columns[name]}), header_key(name)

    # In a wide table, the other headers are the stations or the cycles.
    down, across = (_CYCLE, _CELL) if "cycle" in _named(header) else (_CELL, _CYCLE)
    place = next((k for k, cell in enumerate(header) if _KNOWN.column_for(cell) is down), None)
    if place is None or not others:
        raise InputError(
            f"{sheet.where}: expected a station or date column, and columns of readings"
        )
    wide = cells_below(sheet, index, len(header), {down.name: place} | {str(k): k for k in others})
    columns = {
        down.name: np.repeat(wide.columns[down.name], len(others)),
        across.name: np.tile(np.array(list(others.values()), dtype=object), len(wide)),
        "value": np.column_stack([wide.columns[str(k)] for k in others]).ravel(),
    }
    long = RawTable(columns, sheet.where, np.repeat(np.asarray(wide.rows), len(others)))
    return typed(
        long, Table("readings", (_CYCLE, _CELL, Column("value"))), dialect, sheet.delimiter
    ), None


def _value_column(sheet: Sheet, names: list[str], wanted: str | None) -> str:
    by_key = {header_key(name): name for name in names}
    usual = list(by_key) if len(names) == 1 else ["value", "reading", _PAPER_COLUMN]
    for key in [header_key(wanted)] if wanted else usual:
        if key in by_key:
            if key == _PAPER_COLUMN and not wanted and len(names) > 1:
                log.warning(
                    "reading the column %s, as the paper does; --set value=NAME picks another",
                    by_key[key],
                )
            return by_key[key]
    cause = (
        f"there is no column {quoted(wanted)}"
        if wanted
        else "it is unclear which column holds the readings"
    )
    raise InputError(f"{sheet.where}: {cause}; use --set value= with one of {', '.join(names)}")


def _cycles(readings: RawTable, dialect: Dialect) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cycle, numbered in time, and the cycles' labels."""
    if holds_dates(readings.columns["cycle"]):
        cycle, times = pd.factorize(parse_times(readings, "cycle", dialect.date_order), sort=True)
        labels = [str(time).removesuffix("+00:00").removesuffix(" 00:00:00") for time in times]
        return cycle, np.array(labels, dtype=object)
    cycle, distinct = pd.factorize(readings.columns["cycle"], use_na_sentinel=False)
    try:
        order = np.argsort(np.array(distinct, dtype=float), kind="stable")
    except (TypeError, ValueError):
        order = np.arange(len(distinct))
    return np.argsort(order)[cycle], np.array(distinct, dtype=object)[order]


def _positions(raw: RawTable) -> RawTable:
    """One row a station. A table may repeat a position, but not change it."""
    columns = check_records(raw, _PLACES).columns
    _, first, station = np.unique(columns["cell"], return_index=True, return_inverse=True)
    for name in columns.keys() - {"cell"}:
        if (moved := columns[name] != columns[name][first][station]).any():
            row = int(moved.argmax())
            label = raw.columns["cell"][row]
            raise raw.error(
                row, f"station {quoted(label)} has another {name} than in an earlier row"
            )
    return RawTable(
        {n: cells[first] for n, cells in raw.columns.items()},
        raw.where,
        np.asarray(raw.rows)[first],
    )
