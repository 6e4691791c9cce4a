"""Dates and times as people spell them, with the order of day and month settled per column."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...models.common.errors import quoted
from ...models.definition.raw_table import RawTable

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
