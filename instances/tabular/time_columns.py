"""Which columns of a table make up its time, going by what they hold as well as their headers."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from .clocks import CLOCK, are_clock_digits, holds_clocks
from .header import Places, Split, bare_key
from .numbers import number_or_nan
from .times import holds_dates, time_of_day, unix_ticks

# The parts of a time that is spread over several columns, with the likeliest header first.
CALENDAR_HEADERS = {
    "year": "year yr yyyy yy",
    "month": "month mo mon mm",
    "day": "day dy dd",
    "yearday": "doy day_of_year yday",
    "hour": "hour hr hh",
    "minute": "minute min mi mn",
    "second": "second sec ss",
    # A whole time of day, under any header.
    "clock": "",
}
CALENDAR = tuple(CALENDAR_HEADERS)
_CALENDAR_PART = {name: part for part, names in CALENDAR_HEADERS.items() for name in names.split()}
_OF_DATE, _OF_CLOCK = CALENDAR[:4], CALENDAR[4:7]

_WORDS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_DIGITS = re.compile(r"[0-2]\d[0-5]\d[0-5]\d")
_DATE_WORDS = {"date", "day", "dt", "ymd", "yyyymmdd"}
_CLOCK_WORDS = {"time", "clock", "hms", "hhmm", "hhmmss", "seconds", "timestamp", "tod"}
_MOMENT_WORDS = {"time", "timestamp", "datetime", "stamp", "ts", "epoch", "unix", "at", "date"}
_NEUTRAL_WORDS = {"utc", "gmt", "local", "gps", "of", "s", "t"}
# Far more columns are stations, which are not worth looking at one by one.
_MOST_SEARCHED = 100

Content = Literal["moment", "unix", "date", "clock", "number"]


def content_of(table: Split, place: int) -> Content | None:
    """What the first cells could be of a time. A `moment` is a date with its time of day."""
    cells = table.first_cells(place)
    if not len(cells):
        return None
    if any(time_of_day(cell) is not None for cell in cells[:5]):
        seconds = [found for cell in cells if (found := time_of_day(cell)) is not None]
        if 2 * len(seconds) > len(cells) and holds_dates(cells):
            return "moment" if any(seconds) else "date"
    if 2 * sum(bool(CLOCK.fullmatch(str(cell).strip())) for cell in cells) > len(cells):
        return "clock"
    numbers = np.array([number_or_nan(str(cell)) for cell in cells])
    if 2 * len(numbers := numbers[np.isfinite(numbers)]) <= len(cells):
        return None
    return "unix" if unix_ticks(np.median(numbers, keepdims=True)) else "number"


def find_time(table: Split, free: Sequence[int]) -> tuple[int, ...]:
    """The time of a table whose headers name none, among the `free` columns."""
    held = _contents(table, free)
    for content in ("moment", "unix", "date", "clock"):
        found = [k for k, one in held.items() if one == content]
        named = [k for k in found if _words(table, k) & _MOMENT_WORDS]
        # Ids and readings can be as large as Unix times.
        if found := named if named or content == "unix" else found:
            wholes = [whole_time(table, k, [other for other in free if other != k]) for k in found]
            if len(found) > 1:
                raise _refusal(table, "several columns could be the time", wholes)
            return wholes[0]
    return ()


def whole_time(
    table: Split, place: int, free: Sequence[int], insist: bool = True
) -> tuple[int, ...]:
    """The columns of a time, of which the one at `place` may be only the date or only the clock.

    If one of the `free` columns may or may not be the other half, `insist` refuses the table.
    """
    own = content_of(table, place)
    if own in (None, "moment", "unix") or not free:
        return (place,)
    held = _contents(table, free)
    moments = [k for k, content in held.items() if content == "moment"]
    if own != "number" and (same := [k for k in moments if _contains(table, k, place)]):
        return (same[0],)
    calendar = {_part(table, k): k for k in reversed(held) if held[k] != "date"}
    if own == "date":
        clocks = [k for k, content in held.items() if content == "clock"]
        counts = [k for k in held if held[k] == "number" and _words(table, k) & _CLOCK_WORDS]
        if half := _other_half(table, place, [*clocks, *counts]):
            return (place, *half)
        if "hour" in calendar and insist:
            return (place, *(calendar[part] for part in _OF_CLOCK if part in calendar))
        # Under headers of another language, one date and one clock belong together.
        if len(clocks) == 1 and not _words(table, place) & _DATE_WORDS:
            return (place, *clocks)
        stamps = [k for k in held if held[k] == "unix" and _words(table, k) & _MOMENT_WORDS]
        numbers = [k for k in held if held[k] == "number" and _may_be_clock(table, k)]
        doubts = [(place, k) for k in (*clocks, *numbers)] + [(k,) for k in stamps]
    else:
        dates = [k for k, content in held.items() if content == "date"]
        if half := _other_half(table, place, dates):
            return (*half, place)
        if calendar.keys() >= {"month", "day"} or calendar.keys() >= {"year", "yearday"}:
            return (*(calendar[part] for part in _OF_DATE if part in calendar), place)
        if len(dates) == 1 and (own == "clock" or _part(table, place) == "hour"):
            return (*dates, place)
        # Days that are counted, or dates in a spelling that needs a format.
        unread = [k for k in held if held[k] == "number"]
        days = [k for k in unread if bare_key(table.names[k]) in ("date", "day", "doy")]
        if insist and days:
            return (days[0], place)
        dates += [k for k in unread if "date" in _words(table, k)]
        doubts = [(k, place) for k in dates] + [(k,) for k in moments if own == "clock"]
    if doubts and insist:
        other = next(k for k in doubts[0] if k != place)
        cause = f"{quoted(table.names[other])} may or may not belong to the time"
        raise _refusal(table, cause, [*doubts, (place,)])
    return (place,)


def time_parts(table: Split, places: Sequence[int]) -> Places:
    """The part that each of a time's columns plays. Those under `time` are joined as text."""
    whole = {"time": tuple(places)}
    if len(places) < 2:
        return whole
    held = _contents(table, places)
    dates = [k for k in places if held[k] == "date"]
    named = {part: (k,) for k in places if k not in dates and (part := _part(table, k))}
    rest = [k for k in places if k not in dates and (k,) not in named.values()]
    if len(dates) == 1 and len(places) == 2 and held[other := sum(places) - dates[0]] == "number":
        hours = "hour" in named and max(map(_number, table.first_cells(other))) <= 24
        return {"time": (dates[0],), "hour" if hours else "clock": (other,)}
    if len(dates) == 1 and not rest and named.keys() <= set(_OF_CLOCK):
        return {"time": (dates[0],), **named}
    if dates:
        return whole
    if not rest:
        return named
    if len(rest) == 1 and held[rest[0]] in ("clock", "number") and named.keys() <= set(_OF_DATE):
        return {**named, "clock": (rest[0],)}
    first = [str(cell).strip() for k in places for cell in table.first_cells(k)[:1]]
    if 3 <= len(first) <= 6 and all(map(str.isdecimal, first)) and int(first[0]) > 31:
        order = (part for part in CALENDAR if part != "yearday")
        return {part: (k,) for part, k in zip(order, places, strict=False)}
    return whole


def date_and_clock(table: Split, place: int) -> tuple[int, ...]:
    """For an instance's table: `date` and `time`, if they are halves and `place` is one."""
    at = {bare_key(name): k for k, name in enumerate(table.names)}
    halves = tuple(at[half] for half in ("date", "time") if half in at)
    if len(halves) < 2 or place not in halves:
        return (place,)
    counted = [content_of(table, k) for k in halves] == ["date", "number"]
    return halves if counted or holds_clocks(table.first_cells(halves[1])) else (place,)


def _contents(table: Split, places: Iterable[int]) -> dict[int, Content | None]:
    return {k: content_of(table, k) for k in list(places)[:_MOST_SEARCHED]}


def _may_be_clock(table: Split, place: int) -> bool:
    """Whether plain numbers may be times of day: by their header, padding or steady rise."""
    texts = [str(cell).strip() for cell in table.first_cells(place)]
    numbers = np.array(list(map(_number, texts)))
    if not len(steps := np.diff(pd.unique(numbers))) or (numbers < 0).any():
        return False
    padded = all(map(_DIGITS.fullmatch, texts)) and any(text[0] == "0" for text in texts)
    # Row numbers rise too, but by one.
    rising = len(steps) > 4 and (steps > 1).mean() > 0.8 and not (numbers % 1).any()
    named = bool(_words(table, place) & _CLOCK_WORDS)
    return named or padded or ((rising or are_clock_digits(numbers)) and numbers.max() <= 240_000)


def _number(cell: object) -> float:
    return float(np.nan_to_num(number_or_nan(str(cell))))


def _part(table: Split, place: int) -> str | None:
    return _CALENDAR_PART.get(bare_key(table.names[place]))


def _words(table: Split, place: int) -> set[str]:
    return {word.lower() for word in _WORDS.findall(table.names[place])}


def _other_half(table: Split, place: int, others: Sequence[int]) -> tuple[int, ...]:
    """The column whose header goes with this one's, as `Time Local` does with `Date Local`."""
    plain = _DATE_WORDS | _CLOCK_WORDS
    for passed in (plain, plain | _NEUTRAL_WORDS):
        own = _words(table, place) - passed
        found = [k for k in others if _words(table, k) & plain and _words(table, k) - passed == own]
        if found:
            return (found[0],)
    return ()


def _contains(table: Split, whole: int, half: int) -> bool:
    """Whether one column's cells are part of the other's, however they are punctuated."""
    rows = [row for row in table.sheet.head[table.start :] if len(row) > max(whole, half)]
    pairs = ([re.sub(r"\D", "", str(row[k])) for k in (half, whole)] for row in rows)
    return all(part.removesuffix("000000") in digits for part, digits in pairs)


def _refusal(table: Split, cause: str, times: Iterable[Sequence[int]]) -> InputError:
    fix = " or ".join(table.option("time_column", places) for places in list(times)[:6])
    return table.refusal(cause, f"settle it with {fix}")
