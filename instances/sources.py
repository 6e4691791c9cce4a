"""Real data for the generators, from a file or a DataFrame."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.errors import InputError
from ..models.labels import Labels
from ..models.raw_table import RawTable, as_raw_table
from ..models.schema import Column, Table
from ..models.validation import Columns, validate
from .files.dialect import Dialect
from .files.tables import read_table, typed

USER = Column("user", "id", aliases=("user_id", "userid", "worker", "participant", "trace", "id"))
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


def load_records(source: Any, table: Table, dialect: Dialect) -> Records:
    """The rows of a file or DataFrame, checked against `table`."""
    if not isinstance(source, pd.DataFrame):
        return check_records(read_table(Path(source), table, dialect), table)
    raw = as_raw_table(source, table, "the source table")
    cells = {
        column.name: values.to_numpy(dtype=object)
        for header, values in raw.columns.items()
        if (column := table.column_for(header))
    }
    if missing := table.missing(cells):
        raise InputError(f"{raw.where}: missing column {' and '.join(missing)}")
    return check_records(typed(replace(raw, columns=cells), table, dialect, None), table)


def check_records(raw: RawTable, table: Table) -> Records:
    if not len(raw):
        raise InputError(f"{raw.where}: the table has no rows")
    dates = {n: cells for n, cells in raw.columns.items() if isinstance(cells, pd.DatetimeIndex)}
    seconds = {name: times.values.astype(np.int64) / 1000 for name, times in dates.items()}
    labels: dict[str, Labels] = {}
    columns = validate(replace(raw, columns={**raw.columns, **seconds}), table, labels)
    return Records(
        columns,
        {name: domain.to_array() for name, domain in labels.items()},
        raw,
        dated=bool(dates),
        zoned=any(times.tz is not None for times in dates.values()),
    )
