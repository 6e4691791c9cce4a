"""One table, long or wide, as rows of station, time and value."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import quoted
from ...models.core.raw_table import RawTable
from ...models.core.schema import Column, Table
from ..tabular.clocks import utc_offsets
from ..tabular.columns import read_columns, read_ids
from ..tabular.dialect import Dialect
from ..tabular.header import Places, Split, bare_key
from ..tabular.numbers import holds_words, looks_like_data
from ..tabular.sources import ReadReport
from ..tabular.time_columns import CALENDAR
from ..tabular.times import holds_dates, read_times, seconds_of
from .finding import AXES, Finds, Found, headed_as, is_placed, is_timed, spare_columns
from .positions import loose_key
from .quantities import by_likelihood, may_name_kinds, named_pollutants, repeats, telling_apart

log = logging.getLogger("crowdopt")

# The paper reads this column of the Piemonte data.
PAPER_COLUMN = "hmix"
_VALUE = ("value", "reading")
_KINDS: dict[str, Any] = {"station": "id", "pollutant": "id", "unit": "id", "time": "time"}
_END_OF_DAY, _START_OF_DAY = (re.compile(rf"{hour}(:?00){{0,2}}(\.0)?") for hour in ("24", "0?0"))


@dataclass(frozen=True)
class Rows:
    """`time` holds seconds if `dated`, and else labels. The value column may be `guessed`.

    With `end_stamped`, a time is the end of the span that its reading covers.
    """

    frame: pd.DataFrame
    dated: bool
    zoned: bool
    guessed: bool
    end_stamped: bool


def read_rows(
    table: Found, finds: Finds, options: Mapping[str, Any], dialect: Dialect, record: ReadReport
) -> Rows:
    """Also notes in `record` which columns were read."""
    split, wanted = table.split, options.get("value")
    if _may_mix(table.parts, finds):
        table = replace(table, parts=table.parts | named_pollutants(table, wanted, dialect))
    parts = dict(table.parts)
    spare = spare_columns(split, parts)
    if not (spare or "value" in parts) or not (is_timed(parts) or "station" in parts):
        fix = "name them with --set station_column=, time_column= and value_column="
        raise split.refusal("expected a station or date column, and columns of readings", fix)
    # Without a station column, a table is one station's or has a column for each.
    long = is_timed(parts) and (
        parts.keys() & {"station", "value", *AXES}
        or ("pollutant" in parts and not _heads_stations(split, spare, finds))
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

    averaged, local = bool(options.get("cycle_hours")), _local_times(split, finds)
    read = _long if long else _melted
    columns, rows, count = read(table, parts, spare, finds, dialect, record, averaged)
    if long and averaged and local is not None and not options.get("timezone"):
        columns["offset"] = utc_offsets(read_ids(split, [local], dialect)[local])
    record.rows += count
    times = columns["time"]
    dated = isinstance(times, pd.DatetimeIndex)
    columns |= {"time": seconds_of(times) if dated else times, "row": rows}
    kept = {
        name: pd.Series(cells, dtype=cells.dtype, copy=False) for name, cells in columns.items()
    }
    frame, zoned = pd.DataFrame(kept, copy=False), dated and times.tz is not None
    return Rows(frame, dated, zoned, guessed, averaged and _is_end_stamped(split, parts, finds))


def _long(
    table: Found,
    parts: Places,
    spare: list[int],
    finds: Finds,
    dialect: Dialect,
    record: ReadReport,
    averaged: bool,
) -> tuple[dict[str, Any], np.ndarray, int]:
    """A long table's columns, each row's number, and how many rows it has."""
    split, raw = table.split, _read(table, parts, finds, dialect)
    columns = dict(raw.columns)
    if "station" not in parts:
        columns["station"] = _unnamed_stations(table, raw)
        record.columns["station"] = "the position" if is_placed(parts) else "the file's name"
    keys = [columns["station"], columns["time"]]
    labels = [k for k in spare if (k,) != parts["value"] and may_name_kinds(split, k)]
    if labels and _may_mix(parts, finds) and repeats(keys):
        ids, sure = read_ids(split, labels, dialect), "station" in parts or is_placed(parts)
        if (place := _pollutant(split, telling_apart(keys, ids), sure, averaged)) is not None:
            columns["pollutant"], record.columns["pollutant"] = ids[place], split.title((place,))
    return columns, np.asarray(raw.rows), len(raw)


def _heads_stations(split: Split, spare: list[int], finds: Finds) -> bool:
    """Whether these columns are stations, going by the list of positions if there is one."""
    names = {loose_key(split.names[k]) for k in spare if not holds_words(split.first_cells(k))}
    if not (listed := finds.positions):
        return len(names) > 1
    ids = listed.split.sample([*listed.parts["station"], *headed_as(listed.split, "station")])
    return not names.isdisjoint(map(loose_key, ids.to_numpy().ravel()))


def _may_mix(parts: Places, finds: Finds) -> bool:
    """Whether rows may be of several pollutants, for all that headers and options say."""
    return "pollutant" not in {*parts, *finds.description.parts} and finds.layout is None


def _pollutant(split: Split, telling: list[int], sure: bool, averaged: bool) -> int | None:
    """Of columns that tell rows of one time apart, the one to take for the pollutant, if any.

    Unless `sure`, it may name stations. Where rows are to be `averaged`, it may name sensors.
    """
    if not telling:
        return None
    cause = f"rows of one time differ in {quoted(split.names[telling[0]])}"
    station, pollutant = (
        split.option(f"{p}_column", telling[:1]) for p in ("station", "pollutant")
    )
    if not sure:
        raise split.refusal(cause, f"say what it holds with {station} or {pollutant}")
    if averaged:
        told = f"and are averaged; if they are of different pollutants, add {pollutant}"
    else:
        told = "which is taken to name pollutants; --set pollutant_column=none says otherwise"
    log.warning("%s: %s, %s", split.sheet.where, cause, told)
    return None if averaged else telling[0]


def _local_times(split: Split, finds: Finds) -> int | None:
    keys = [bare_key(name) for name in split.names]
    headers = finds.layout.local_times if finds.layout else ()
    return next((keys.index(name) for name in headers if name in keys), None)


def _is_end_stamped(split: Split, parts: Places, finds: Finds) -> bool:
    """Hours that run from 1 to 24 are named by their end."""
    if finds.layout:
        return finds.layout.end_stamped
    if not (places := parts.get("hour") or parts.get("clock") or parts.get("time")):
        return False
    cells = [str(cell).split()[-1:] for cell in split.sample(places[-1:]).iloc[:, 0].unique()]
    last, first = (
        any(form.fullmatch(word) for words in cells for word in words)
        for form in (_END_OF_DAY, _START_OF_DAY)
    )
    return last and not first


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
    by_pollutant, earlier_order = "pollutant" in table.parts, record.choices.get("value")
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
        # All files of a folder are read by the same column.
        earlier = [k for k in numeric if split.names[k] == record.columns.get("value")]
        likely = by_likelihood(split, table.parts, numeric) if not earlier else numeric
        numeric = list(dict.fromkeys((*earlier, *likely)))
        record.choices["value"] = earlier_order or [split.names[k] for k in numeric]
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
    averaged: bool,
) -> tuple[dict[str, Any], np.ndarray, int]:
    """A wide table's columns as a long one's, each row's number, and how many rows it had."""
    split = table.split
    across = "station" if is_timed(parts) else "time"
    header = split.sheet.head[split.start - 1] if split.headed else split.names
    keys = [k for part in ("station", "time", *CALENDAR) for k in parts.get(part, ())]
    spelled = split.cells({str(k): k for k in (*spare, *keys)}).columns
    kept = [k for k in spare if not holds_words(spelled[str(k)][:1000])]
    if across == "time":
        # Beside dates, a column such as the altitude is no cycle.
        dates = [k for k in kept if holds_dates(np.array([header[k]], dtype=object))]
        numbers = [k for k in kept if looks_like_data(header[k])]
        kept = dates or (numbers if 2 * len(numbers) > len(kept) else kept)
    if not kept:
        fix = "name the columns with --set time_column= and value_column="
        raise split.refusal("no column holds numbers", fix)
    words = {k: spelled[str(k)] for k in spare if k not in kept}
    if _may_mix(parts, finds) and repeats(cells := [spelled[str(k)] for k in keys]):
        # A station's number may head its readings, but not a column of codes.
        coded = [k for k in kept if not looks_like_data(header[k]) and may_name_kinds(split, k)]
        coded = [k for k in coded if not (finds.positions and _heads_stations(split, [k], finds))]
        telling = telling_apart(cells, words | {k: spelled[str(k)] for k in coded[:3]})
        sure = across == "time" or bool(finds.positions and _heads_stations(split, kept, finds))
        if (place := _pollutant(split, telling, sure, averaged)) is not None:
            parts = parts | {"pollutant": (place,)}
            record.columns["pollutant"] = split.title((place,))
            words.pop(place, None)
            kept = [k for k in kept if k != place]
    passed = [quoted(split.names[k]) for k in words]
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
