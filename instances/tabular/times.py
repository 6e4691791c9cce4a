"""Dates and times as people spell them, with the order of day and month settled per column."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable

_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
} | {"sept": 9}
_WEEKDAYS = {name.lower() for name in (*calendar.day_name, *calendar.day_abbr)}
_CLOCK = re.compile(
    r"(?:^|[T\s,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\b\.?)?"
    r"\s*(Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?",
    re.I,
)
# Such as 201204031400. A workbook gives it as a float.
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:T?(\d\d)(\d\d)?(\d\d)?)?(?:\.0|(Z))?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?")
_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_CELLS_AT_ONCE = 100_000


class _Spelled(NamedTuple):
    """A cell taken apart: its date under each order that fits, and the time of day."""

    dates: dict[str, dt.date]
    seconds: float
    utc_offset: float | None


def holds_dates(cells: np.ndarray) -> bool:
    """Whether a time column holds dates, as against plain numbers."""
    sample = [cell for cell in cells[:50] if str(cell).strip()]
    if sample and all(_COMPACT.fullmatch(str(cell).strip()) for cell in sample):
        return all(_take_apart(cell) for cell in pd.unique(cells))
    return any(_take_apart(cell) for cell in sample if not _COMPACT.fullmatch(str(cell).strip()))


def holds_clocks(cells: np.ndarray) -> bool:
    """Whether a column holds times of day without dates."""
    return any(_CLOCK.fullmatch(str(cell).strip()) for cell in cells[:50])


def parse_times(raw: RawTable, name: str, order: str | None) -> pd.DatetimeIndex:
    """The column's times: in UTC if they name a zone or offset, and naive otherwise."""
    if (plain := _iso_times(raw.columns[name])) is not None:
        return plain
    codes, cells = pd.factorize(raw.columns[name], use_na_sentinel=False)

    def error(k: int, cause: str) -> Exception:
        return raw.error(int((codes == k).argmax()), f"{name} {quoted(cells[k])} {cause}")

    spelled: list[_Spelled] = []
    fitting = [order] if order else list(_ORDERS)
    for k, cell in enumerate(cells):
        if not (parts := _take_apart(cell)):
            raise error(
                k, "is not a date such as 2024-01-31 14:00, with an offset or UTC for a zone"
            )
        if not (fitting := [one for one in fitting if one in parts.dates]):
            raise error(k, "does not fit the order of day and month that the column is read with")
        if spelled and (parts.utc_offset is None) != (spelled[0].utc_offset is None):
            raise error(k, "differs from the first row in naming a time zone or not")
        spelled.append(parts)

    readings = {one: np.array([s.dates[one].toordinal() for s in spelled]) for one in fitting}
    days = _settle(readings)
    if days is None:
        k = int((np.ptp(list(readings.values()), axis=0) > 0).argmax())
        either = " or ".join(dict.fromkeys(str(spelled[k].dates[one]) for one in fitting))
        raise error(k, f"could be {either}; settle it with --set date_order={'|'.join(fitting)}")
    seconds = np.array([s.seconds - (s.utc_offset or 0) for s in spelled])
    since_1970 = (days - dt.date(1970, 1, 1).toordinal()) * 86_400 + seconds
    times = pd.DatetimeIndex(np.rint(since_1970 * 1000).astype("datetime64[ms]")[codes])
    return times.tz_localize("UTC") if spelled and spelled[0].utc_offset is not None else times


def parse_formatted(raw: RawTable, name: str, form: str) -> pd.DatetimeIndex:
    """As `parse_times`, for times written in a `strptime` format."""
    codes, cells = pd.factorize(raw.columns[name], use_na_sentinel=False)
    # A workbook gives dates ready made, and 20120403 as a float.
    given = [c if isinstance(c, dt.date) else str(c).strip() for c in cells]
    if "%f" not in form:
        given = [c.removesuffix(".0") if isinstance(c, str) else c for c in given]
    try:
        times = pd.to_datetime(given, format=form, errors="coerce", utc="%z" in form.lower())
    except (ValueError, re.error) as error:
        raise InputError(f"time_format {quoted(form)} is no format of times: {error}") from None
    if (unread := np.asarray(times.isna())).any():
        row = int(unread[codes].argmax())
        cause = f"does not fit the time_format {quoted(form)}"
        raise raw.error(row, f"{name} {quoted(cells[codes[row]])} {cause}")
    return _in_milliseconds(times)[codes]  # pyright: ignore[reportReturnType]


def _iso_times(cells: np.ndarray) -> pd.DatetimeIndex | None:
    """The fast path, for a column of ISO times that all name a zone or all name none."""
    if not len(cells) or pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return None
    if not (first := _ISO.fullmatch(cells[0])):
        return None
    # Cells differ in little but their digits, so it is enough to look at each shape once.
    shapes: set[bytes] = set()
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        text = "\0".join(cells[start : start + _CELLS_AT_ONCE]).encode("ascii", "replace")
        shapes.update(text.translate(_ZEROED).split(b"\0"))
    matches = [_ISO.fullmatch(shape.decode()) for shape in shapes]
    if not all(match and bool(match[1]) == bool(first[1]) for match in matches):
        return None
    try:
        times = pd.to_datetime(cells, format="ISO8601", utc=bool(first[1]), cache=False)
    except ValueError:
        return None
    return _in_milliseconds(pd.DatetimeIndex(times))


def _in_milliseconds(times: Any) -> pd.DatetimeIndex:
    return times.round("ms").as_unit("ms")


def _settle(readings: dict[str, np.ndarray]) -> np.ndarray | None:
    """The days, if all orders agree, or if the only rival would scatter them over the years."""
    first = next(iter(readings.values()))
    if all((days == first).all() for days in readings.values()):
        return first
    # 25/10/05 is also a valid year-first date, but a daily log read so spans decades.
    ordinary = {order: days for order, days in readings.items() if order != "ymd"}
    if "ymd" in readings and all(
        np.ptp(readings["ymd"]) > 5 * np.ptp(d) for d in ordinary.values()
    ):
        return _settle(ordinary)
    if "ymd" in readings and all(
        np.ptp(d) > 5 * np.ptp(readings["ymd"]) for d in ordinary.values()
    ):
        return readings["ymd"] if len(set(readings["ymd"])) > 31 else None
    return None


def _take_apart(cell: object) -> _Spelled | None:
    text = (cell.isoformat() if isinstance(cell, dt.date) else str(cell)).strip()
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*compact.groups("00")[:6], compact[7] or "")
    seconds, offset = 0.0, None
    if clock := _CLOCK.search(text):
        hour, minute, second, half, zone, sign, off_hours, off_minutes = clock.groups()
        hours = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
        within_minute = float((second or "0").replace(",", "."))
        if hours > 24 or int(minute) > 59 or within_minute >= 61:
            return None
        seconds = hours * 3600 + int(minute) * 60 + within_minute
        if zone or sign:
            offset = (
                int(f"{sign or '+'}1") * (int(off_hours or 0) * 60 + int(off_minutes or 0)) * 60
            )
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
    words = [word for word in re.split(r"[\s,./-]+", text.lower()) if word]
    fields = [re.sub(r"(?<=\d)(st|nd|rd|th)$", "", w) for w in words if w not in _WEEKDAYS]
    dates = dict(_dates(fields)) if len(fields) == 3 else {}
    return _Spelled(dates, seconds, offset) if dates else None


def _dates(fields: list[str]) -> Iterable[tuple[str, dt.date]]:
    found = {order: date for order in _ORDERS if (date := _date(fields, order))}
    if fields[1] in _MONTHS and "dmy" in found:
        found = {"dmy": found["dmy"]}
    # A year in front or a month's name leaves no doubt, whatever order the column has.
    if len(found) == 1 and (len(fields[0]) == 4 or any(field in _MONTHS for field in fields)):
        return [(order, *found.values()) for order in _ORDERS]  # pyright: ignore[reportReturnType]
    return found.items()


def _date(fields: list[str], order: str) -> dt.date | None:
    day, month, year = (fields[order.index(part)] for part in "dmy")
    if len(year) not in (2, 4) or len(day) > 2 or (len(month) > 2 and month not in _MONTHS):
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
        return dt.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
