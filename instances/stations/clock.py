"""The times of a station table, from one column or from a calendar's."""

import calendar
import logging
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...models.common.errors import quoted
from ...models.core.raw_table import RawTable
from ..tabular.dialect import Dialect
from ..tabular.times import holds_dates, parse_times
from ..traces.columns import in_utc
from .parts import CALENDAR

log = logging.getLogger("crowdopt")

_MONTHS = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
    if name
}
_RANGES = {
    "year": (0, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "yearday": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")
# Two-digit years from here on are of the last century.
_PIVOT = 50
_LEAP_YEAR = 2000


def times_of(
    raw: RawTable, dialect: Dialect, zone: str | None, forgiving: bool
) -> np.ndarray | pd.DatetimeIndex:
    """Dates, or else labels as they are spelled. `forgiving` makes NaT of a damaged date."""
    times = raw.columns.get("time")
    if times is None and not raw.columns.keys() & {"year", "month"}:
        return _elapsed(raw)
    if times is None:
        times = _dates(raw)
    elif not isinstance(times, pd.DatetimeIndex):
        if times.dtype != object or not holds_dates(times):
            return times
        times = _parsed(raw, dialect, forgiving)
    for part in raw.columns.keys() & _SECONDS:
        times = times + pd.to_timedelta(np.rint(_numbers(raw, part) * _SECONDS[part]), unit="s")
    return in_utc(times, zone) if zone and times.tz is None else times


def _parsed(raw: RawTable, dialect: Dialect, forgiving: bool) -> pd.DatetimeIndex:
    cells = raw.columns["time"]
    if forgiving:
        zoned = any(re.search(r":.*[-+Z]", str(cell)) for cell in cells[:50])
        times = pd.DatetimeIndex(pd.to_datetime(cells, "coerce", format="ISO8601", utc=zoned))
        if times.isna().mean() < 0.5:
            return times
    filled = np.flatnonzero(cells != "")
    given = replace(raw, columns={"time": cells[filled]}, rows=np.asarray(raw.rows)[filled])
    times = parse_times(given, "time", dialect.date_order)
    return pd.DatetimeIndex(pd.Series(times, filled).reindex(range(len(cells))))


def _dates(raw: RawTable) -> pd.DatetimeIndex:
    given = {part: _numbers(raw, part) for part in raw.columns.keys() & CALENDAR[:4]}
    if "year" not in given:
        log.warning("%s: no column gives the year, so all dates are put in one", raw.where)
    year = given.get("year", np.full(len(raw), float(_LEAP_YEAR)))
    year = year + np.where(year >= 100, 0, np.where(year >= _PIVOT, 1900, 2000))
    by_count = "yearday" in given and not given.keys() >= {"month", "day"}
    fields: Mapping[str, np.ndarray] = {} if by_count else given
    table = pd.DataFrame({"year": year, **{p: fields.get(p, 1) for p in ("month", "day")}})
    whole = table.notna().all(axis=1).to_numpy()
    dates = pd.DatetimeIndex(pd.to_datetime(table[whole], errors="coerce").reindex(table.index))
    if (wrong := dates.isna() & whole).any():
        spelled = "-".join(f"{number:g}" for number in table.iloc[int(wrong.argmax())])
        raise raw.error(int(wrong.argmax()), f"there is no date {spelled}")
    return dates + pd.to_timedelta(given["yearday"] - 1, unit="D") if by_count else dates


def _elapsed(raw: RawTable) -> np.ndarray:
    """Hours from day 0, for a table that counts days and has no months."""
    lengths = {"day": 86_400, "yearday": 86_400, **_SECONDS}
    parts = raw.columns.keys() & lengths
    seconds = np.sum([_numbers(raw, part, False) * lengths[part] for part in parts], axis=0)
    return seconds / 3600


def _numbers(raw: RawTable, part: str, bounded: bool = True) -> np.ndarray:
    codes, cells = pd.factorize(raw.columns[part], use_na_sentinel=False)
    low, high = _RANGES[part] if bounded else (0, np.inf)
    numbers = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        if (text := str(cell).strip().lower()) in ("", "na", "nan"):
            continue
        if part == "hour" and (clock := _CLOCK.fullmatch(text)):
            numbers[k] = np.dot([int(field) for field in clock.groups("0")], [1, 1 / 60, 1 / 3600])
        elif part == "month" and text in _MONTHS:
            numbers[k] = _MONTHS[text]
        elif re.fullmatch(r"[0-9]{1,9}(?:[.,][0-9]*)?", text):
            numbers[k] = float(text.replace(",", "."))
        if not low <= numbers[k] <= high:
            cause = f"{quoted(cell)} is no {part}; name the time with --set time_column=NAME"
            raise raw.error(int((codes == k).argmax()), cause)
    return numbers[codes]
