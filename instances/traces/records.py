"""A table of real data, checked, with its times in seconds."""

import logging
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError
from ...models.core.labels import Labels
from ...models.core.raw_table import RawTable
from ...models.core.schema import Column, Table
from ...models.core.validation import Columns, validate
from ..tabular.cells import Sheet, readings_of
from ..tabular.dialect import Dialect
from ..tabular.tables import table_in

log = logging.getLogger("crowdopt")

DAY = 86_400
SPREADSHEET_1970 = 25_569

_USER_NAMES = ("user_id", "userid", "user_name", "username", "worker", "participant", "trace", "id")
USER = Column("user", "id", aliases=_USER_NAMES)
TIME = Column(
    "time", "time", aliases=("timestamp", "datetime", "date_time", "seconds", "date", "t")
)


@dataclass(frozen=True)
class Records:
    """A checked table. Times are seconds: since 1970 if `dated`, and in UTC if `zoned`."""

    columns: Columns
    labels: dict[str, np.ndarray]
    raw: RawTable
    dated: bool
    zoned: bool


def sheets_of(source: Any, dialect: Dialect) -> list[Sheet]:
    """A file or a DataFrame as rows of cells."""
    if isinstance(source, str | os.PathLike):
        return readings_of(Path(source), dialect.encoding)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"expected a path or a DataFrame, but got a {type(source).__name__}")
    frame = source.reset_index() if any(source.index.names) else source
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
    return [Sheet("the source table", None, rows[:50], lambda: rows)]


def load_records(source: Any, table: Table, dialect: Dialect) -> Records:
    """The rows of a file or DataFrame, checked against `table`."""
    sheets = sheets_of(source, dialect)
    return check_records(table_in(sheets, sheets[0].where, table, dialect), table)


def check_records(raw: RawTable, table: Table) -> Records:
    if not len(raw):
        raise InputError(f"{raw.where}: the table has no rows")
    dates = {n: cells for n, cells in raw.columns.items() if isinstance(cells, pd.DatetimeIndex)}
    seconds = {name: seconds_of(times) for name, times in dates.items()}
    labels: dict[str, Labels] = {}
    columns = validate(replace(raw, columns={**raw.columns, **seconds}), table, labels)
    return Records(
        columns,
        {name: domain.to_array() for name, domain in labels.items()},
        raw,
        dated=bool(dates),
        zoned=any(times.tz is not None for times in dates.values()),
    )


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Seconds since 1970, and NaN for NaT."""
    stamps = times.tz_localize(None).to_numpy().astype("datetime64[ms]", copy=False)
    return np.where(np.isnat(stamps), np.nan, stamps.view(np.int64) / 1000)


def from_milliseconds(times: np.ndarray, where: str) -> np.ndarray:
    """Plain times in seconds. Those that only make sense as Unix milliseconds are converted."""
    if not ((times > 1e11) & (times < 9e12)).all():
        return times
    log.warning("%s: times are read as milliseconds since 1970", where)
    return times / 1000


def from_day_numbers(times: np.ndarray, where: str) -> np.ndarray | None:
    """Seconds since 1970, if the times are in the range of a spreadsheet's day numbers."""
    if not ((times > 20_000) & (times < DAY)).all():
        return None
    log.warning("%s: times are read as a spreadsheet's day numbers", where)
    return np.rint((times - SPREADSHEET_1970) * DAY)
