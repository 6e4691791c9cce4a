"""One table, long or wide, as rows of station, time and value."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import quoted
from ...models.core.raw_table import RawTable
from ...models.core.schema import Column, Table
from ..tabular.columns import read_columns
from ..tabular.dialect import Dialect
from ..tabular.header import CALENDAR, Places, bare_key
from ..tabular.numbers import holds_words, looks_like_data
from ..tabular.sources import ReadReport
from ..tabular.times import holds_dates, read_times, seconds_of
from .finding import AXES, Finds, Found, is_placed, is_timed, spare_columns
from .positions import loose_key

log = logging.getLogger("crowdopt")

# The paper reads this column of the Piemonte data.
PAPER_COLUMN = "hmix"
_VALUE = ("value", "reading")
_KINDS: dict[str, Any] = {"station": "id", "pollutant": "id", "unit": "id", "time": "time"}


@dataclass(frozen=True)
class Rows:
    """`time` holds seconds if `dated`, and else labels. The value column may be `guessed`."""

    frame: pd.DataFrame
    dated: bool
    zoned: bool
    guessed: bool


def read_rows(
    table: Found, finds: Finds, wanted: str | None, dialect: Dialect, record: ReadReport
) -> Rows:
    """Also notes in `record` which columns were read."""
    split, parts = table.split, dict(table.parts)
    spare = spare_columns(split, parts)
    if not (spare or "value" in parts) or not (is_timed(parts) or "station" in parts):
        fix = "name them with --set station_column=, time_column= and value_column="
        raise split.refusal("expected a station or date column, and columns of readings", fix)
    # Without a station column, a table is one station's or has a column for each.
    long = is_timed(parts) and (
        parts.keys() & {"station", "value", "pollutant", *AXES}
        or (wanted and any(loose_key(wanted) == loose_key(split.names[k]) for k in spare))
        or len(spare) == 1 < len(finds.readings)
        or any(bare_key(split.names[k]) in _VALUE for k in spare)
    )
    guessed = False
    if long and "value" not in parts:
        place, guessed = _value_column(table, spare, wanted, finds, record)
        parts["value"] = (place,)
    if not long and "value" in parts:
        raise split.refusal("no column holds the time", "name it with --set time_column=")
    if finds.positions:
        parts = {part: places for part, places in parts.items() if part not in AXES}
    # A layout's names for its columns say more than their numbers.
    title = (replace(split, headed=True) if finds.description.names else split).title
    record.columns |= {p: title(k) for p, k in parts.items() if p not in CALENDAR}
    if clock := [k for part in ("time", *CALENDAR) for k in parts.get(part, ())]:
        record.columns["time"] = title(clock)

    if long:
        raw = _read(table, parts, finds, dialect)
        columns = dict(raw.columns)
        if "station" not in parts:
            columns["station"] = _unnamed_stations(table, raw)
            record.columns["station"] = "the position" if is_placed(parts) else "the file's name"
        rows, count = np.asarray(raw.rows), len(raw)
    else:
        columns, rows, count = _melted(table, parts, spare, finds, dialect, record)
    record.rows += count
    times = columns["time"]
    dated = isinstance(times, pd.DatetimeIndex)
    columns |= {"time": seconds_of(times) if dated else times, "row": rows}
    kept = {
        name: pd.Series(cells, dtype=cells.dtype, copy=False) for name, cells in columns.items()
    }
    return Rows(pd.DataFrame(kept, copy=False), dated, dated and times.tz is not None, guessed)


def _read(table: Found, parts: Places, finds: Finds, dialect: Dialect) -> RawTable:
    columns = tuple(Column(p, _KINDS.get(p, "number")) for p in parts if p not in CALENDAR)
    schema = Table("readings", columns)
    return read_columns(table.split, schema, parts, dialect, finds.description, labels=True)


def _value_column(
    table: Found, spare: list[int], wanted: str | None, finds: Finds, record: ReadReport
) -> tuple[int, bool]:
    """The column of readings, and whether it is a mere guess."""
    split = table.split
    numeric = [k for k in spare if not holds_words(split.first_cells(k))] or spare
    names = [split.names[k] for k in numeric]
    by_key = {loose_key(bare_key(split.names[k])): k for k in reversed(spare)}
    by_key |= {loose_key(split.names[k]): k for k in spare}
    by_pollutant = "pollutant" in table.parts
    if len(numeric) > 1 and not by_pollutant:
        record.choices["value"] = names
    if wanted and loose_key(wanted) in by_key:
        return by_key[loose_key(wanted)], False
    if wanted and not by_pollutant:
        fix = f"use --set value= with one of {', '.join(names)}"
        raise split.refusal(f"there is no column {quoted(wanted)}", fix)
    usual = finds.layout and finds.layout.usual
    for name in (*_VALUE, loose_key(usual or PAPER_COLUMN)):
        if name in by_key:
            if name not in _VALUE and len(numeric) > 1 and "value" not in record.columns:
                why = "as is usual for this set" if usual else "as the paper does"
                other = "--set value=NAME picks another"
                log.warning("reading the column %s, %s; %s", split.names[by_key[name]], why, other)
            return by_key[name], False
    if len(numeric) > 1:
        record.choices["value"] = names
    return numeric[0], len(numeric) > 1


def _unnamed_stations(table: Found, raw: RawTable) -> np.ndarray:
    """Stations are told apart by their position, or else the table is one station's."""
    axes = [raw.columns[axis] for axis in AXES if axis in raw.columns][:2]
    if axes:
        spots, which = np.unique(np.nan_to_num(np.column_stack(axes)), axis=0, return_inverse=True)
        if len(spots) > 1:
            return np.array([f"{a:.10g} {b:.10g}" for a, b in spots], dtype=object)[which.ravel()]
    return np.full(len(raw), table.name, dtype=object)


def _melted(
    table: Found,
    parts: Places,
    spare: list[int],
    finds: Finds,
    dialect: Dialect,
    record: ReadReport,
) -> tuple[dict[str, Any], np.ndarray, int]:
    """A wide table's columns as a long one's, each row's number, and how many rows it had."""
    split = table.split
    across = "station" if is_timed(parts) else "time"
    header = split.sheet.head[split.start - 1] if split.headed else split.names
    spelled = split.cells({str(k): k for k in spare}).columns
    kept = [k for k in spare if not holds_words(spelled[str(k)][:1000])]
    if across == "time":
        # Beside dates, a column such as the altitude is no cycle.
        dates = [k for k in kept if holds_dates(np.array([header[k]], dtype=object))]
        numbers = [k for k in kept if looks_like_data(header[k])]
        kept = dates or (numbers if 2 * len(numbers) > len(kept) else kept)
    if not kept:
        fix = "name the columns with --set time_column= and value_column="
        raise split.refusal("no column holds numbers", fix)
    passed = [quoted(split.names[k]) for k in spare if k not in kept]
    record.leave_out(len(passed), "columns", f"without readings: {', '.join(passed[:5])}")
    record.columns |= {across: "the header", "value": f"a column for each {across}"}

    readings: Mapping[str, tuple[int, ...]] = {f"under {split.names[k]}": (k,) for k in kept}
    if len(readings) < len(kept):
        raise split.refusal("a column appears twice", "give each a header of its own")
    raw = _read(table, {**parts, **readings}, finds, dialect)
    down = {part: cells for part, cells in raw.columns.items() if part not in readings}
    names = np.array([c.strip() if isinstance(c := header[k], str) else c for k in kept], object)
    labels: Any = names
    if across == "time":
        head = RawTable({"time": names}, raw.where, np.full(len(kept), split.start))
        labels = read_times(head, "time", dialect, finds.description, labels=True)
    row, column = np.divmod(np.arange(len(raw) * len(kept)), len(kept))
    columns = {part: cells[row] for part, cells in down.items()} | {
        across: labels[column],
        "value": np.column_stack([raw.columns[name] for name in readings]).ravel(),
    }
    return columns, np.asarray(raw.rows)[row], len(raw)
