"""Dates and times as people spell them: in one column, as a count, or in a calendar's columns.

The order of day and month is settled per column. A two-digit year lies between 1950 and 2049.
"""

import calendar
import datetime as dt
import logging
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from .clocks import CLOCK, DAY, NO_TIME, clock_offset, clock_seconds, holds_clocks, seconds_of_day
from .dialect import Description, Dialect, zone_named
from .numbers import PLAIN_NUMBER, number_or_nan, parse_numbers

log = logging.getLogger("crowdopt")

UNIX_UNITS = {1: "seconds", 10**3: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}

_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
} | {"sept": 9}
_WEEKDAYS = {name.lower() for name in (*calendar.day_name, *calendar.day_abbr)}
# Such as 201204031400. A workbook gives it as a float.
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _-]?(\d\d)(\d\d)?(\d\d(?:\d{3})?)?)?(?:\.0|(Z))?"
)
_PADDED = re.compile(r"0\d{3}(\d\d)?\b")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(Z|[+-]\d\d(?::?\d\d)?)?)?")
# Spellings that are not read unasked.
_ODD_DATES = ("%y%m%d", "%d%m%y", "%m%d%y", "%d%m%Y", "%m%d%Y", "%Y%m%d", "%Y-%m-%d")
_ODD_CLOCKS = ("%H%M%S", "%H%M", "%H:%M:%S", "%H:%M", "%H-%M-%S", "%H.%M.%S")
_ZEROED = bytes.maketrans(b"123456789", b"000000000")
_CELLS_AT_ONCE = 100_000

_SPREADSHEET_1970 = 25_569
# Seconds in a unit, and the unit's number on 1 January 1970.
_COUNTED = {"unix": (1, 0), "days": (DAY, _SPREADSHEET_1970)}
_COUNTED |= {"unix_ms": (1e-3, 0), "unix_us": (1e-6, 0), "unix_ns": (1e-9, 0)}
# Plain numbers in this range, from 1973 to 2255, are taken for seconds since 1970.
_EARLIEST_UNIX, _LATEST_UNIX = 1e8, 9e9
# From 1985 to 2033.
_USUAL_UNIX = (5e8, 2e9)

# Measurements are of the past, so two-digit years from here on are of the last century.
_PIVOT = 50
# Excel takes these years for the last century's, and POSIX for this one's.
_DOUBTFUL_YEARS = (30, 68)
_LEAP_YEAR = 2000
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
_HOUR = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")

Times = np.ndarray | pd.DatetimeIndex


class _Spelled(NamedTuple):
    """A cell taken apart: its date under each order that fits, and the time of day."""

    dates: dict[str, dt.date]
    seconds: float
    utc_offset: float | None
    short_year: bool


def read_times(
    raw: RawTable,
    name: str,
    dialect: Dialect,
    description: Description,
    delimiter: str | None = None,
    labels: bool = False,
) -> Times:
    """The times in the column `name`, in a calendar's columns, or in both; `raw` has no others.

    They are dates, or else plain numbers, and NaT or NaN where blank. With `labels`, cells that
    are no dates stay as they are spelled.
    """
    if name in raw.columns:
        times = _from_column(raw, name, dialect, description, delimiter, labels)
    elif raw.columns.keys() & {"year", "month"}:
        times = _from_calendar(raw, description.century)
    elif "clock" in raw.columns:
        days = _calendar_numbers(raw, "day" if "day" in raw.columns else "yearday", False) * DAY
        clock, daily = seconds_of_day(raw, "clock", description.clock_format, days, labels)
        return days + clock if daily else clock
    else:
        times = _elapsed(raw)
    if not isinstance(times, pd.DatetimeIndex):
        if name in raw.columns and len(raw.columns) > 1 and len(times):
            cause = "not all of the dates beside the times of day are dates such as 2024-01-31"
            raise InputError(f"{raw.where}: {cause}")
        return times
    if "clock" in raw.columns:
        form, days = description.clock_format, seconds_of(times)
        clock, daily = seconds_of_day(raw, "clock", form, days, labels)
        if not daily:
            return clock
        times = times + pd.to_timedelta(clock.round(3), unit="s")
    for part in sorted(raw.columns.keys() & _SECONDS.keys() - {name}):
        seconds = _calendar_numbers(raw, part) * _SECONDS[part]
        # An hour of 0.3333 means twenty past.
        times = times + pd.to_timedelta(seconds.round(3 if part == "second" else 0), unit="s")
    zone = description.file_timezone
    return in_utc(times, zone) if zone and times.tz is None else times


def holds_dates(cells: np.ndarray) -> bool:
    """Whether a time column holds dates, as against plain numbers."""
    sample = [cell for cell in cells[:50] if str(cell).strip()]
    compact = [cell for cell in sample if _COMPACT.fullmatch(str(cell).strip())]
    if 2 * len(compact) > len(sample):
        # Other numbers pass for dates only here and there. A slip among dates is refused later.
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        dates = np.array([bool(_take_apart(cell)) for cell in distinct])
        numbers = np.array([bool(PLAIN_NUMBER.fullmatch(str(cell).strip())) for cell in distinct])
        return bool((dates | ~numbers)[codes].mean() >= 0.9)
    return any(_take_apart(cell) for cell in sample if cell not in compact)


def time_of_day(cell: object) -> float | None:
    """The seconds since midnight in a date, or None if the cell is no date."""
    return parts.seconds if (parts := _take_apart(cell)) else None


def is_count(cell: str, description: Description) -> bool:
    """Whether a time is a plain number, and no date such as 20120403 or clock such as 083000."""
    form = description.time_format
    compact = _COMPACT.fullmatch(cell) is not None
    guessed = form is None and not (compact or description.clock_format or _PADDED.match(cell))
    return (guessed or form in ("seconds", *_COUNTED)) and bool(PLAIN_NUMBER.fullmatch(cell))


def unix_ticks(times: np.ndarray) -> int | None:
    """How many of these plain numbers make a second, if they count from 1970."""
    first, last = times.min(), times.max()
    fitting = (n for n in UNIX_UNITS if n * _EARLIEST_UNIX <= first and last < n * _LATEST_UNIX)
    return next(fitting, None)


def outside_calendar(times: np.ndarray, dated: bool) -> np.ndarray:
    """Which times no measurement has. They are seconds since 1970 if `dated`, or plain numbers.

    Among Unix times, those are the ones in another unit than most have, and marks such as 0.
    """
    sample = times[:: len(times) // 100_000 + 1]
    if dated or not len(sample := sample[np.isfinite(sample)]):
        return np.abs(times) > _LATEST_UNIX
    # Lower numbers may be seconds from any start.
    if (usual := np.quantile(sample, 0.5, method="higher", keepdims=True)) < _USUAL_UNIX[0]:
        return np.abs(times) > _LATEST_UNIX
    if not (ticks := unix_ticks(usual)):
        return np.isfinite(times)
    return (times < ticks * _EARLIEST_UNIX) | (times >= ticks * _LATEST_UNIX)


def is_whole_in(form: str | None, cells: np.ndarray) -> bool:
    """Whether a `time_format` describes these cells by themselves, and as more than a clock."""
    if form is None or not len(cells) or form in ("seconds", *_COUNTED):
        return form is not None
    try:
        dt.datetime.strptime(str(cells[0]).strip(), form)
    except (ValueError, re.error):
        return False
    return "%d" in form or "%j" in form


def format_options(cells: np.ndarray) -> str:
    """The `time_format` options under which the first of these cells are written just so."""
    texts = {str(cell).strip().removesuffix(".0") for cell in cells[:50]}

    def fits(form: str) -> bool:
        try:
            read = ((text, dt.datetime.strptime(text, form)) for text in texts)
            return all(t.strftime(form) == text and 1900 < t.year < 2100 for text, t in read)
        except ValueError:
            return False

    clocks = ("", *(gap + clock for gap in ("", *" _T-") for clock in _ODD_CLOCKS))
    forms = filter(fits, (date + clock for date in _ODD_DATES for clock in clocks))
    return " or ".join(f"--set {shlex.quote(f'time_format={form}')}" for form in forms)


def require_counts(times: np.ndarray, where: str) -> None:
    """Refuses plain numbers that are rather the digits of dates, such as 2105170800."""
    sample = times[:: len(times) // 100_000 + 1]
    distinct = np.unique(sample[np.isfinite(sample)])
    if not len(distinct) or distinct[0] < 1e7 or distinct[-1] > 1e15:
        return
    ticks = unix_ticks(distinct)
    # A few Unix times may look like dates by chance, but not many that lie apart.
    likely = ticks and _USUAL_UNIX[0] < distinct[0] / ticks < _USUAL_UNIX[1]
    if likely and (len(distinct) < 10 or np.ptp(distinct) < 100):
        return
    if forms := format_options(distinct[:: len(distinct) // 50 + 1]):
        count = next(
            (form for form, (unit, _) in _COUNTED.items() if ticks == round(1 / unit)), None
        )
        fix = f"settle it with {forms} or --set time_format={count or 'seconds'}"
        raise InputError(f"{where}: the time {distinct[0]:.0f} may be a date's digits; {fix}")


def from_day_numbers(times: np.ndarray) -> np.ndarray | None:
    """Seconds since 1970, if the times are in the range of a spreadsheet's day numbers."""
    if not ((times > 20_000) & (times < DAY)).all():
        return None
    return np.rint((times - _SPREADSHEET_1970) * DAY)


def seconds_of(times: pd.DatetimeIndex) -> np.ndarray:
    """Seconds since 1970, and NaN for NaT."""
    stamps = times.tz_localize(None).to_numpy().astype("datetime64[ms]", copy=False)
    return np.where(np.isnat(stamps), np.nan, stamps.view(np.int64) / 1000)


def dates_of(seconds: np.ndarray) -> pd.DatetimeIndex:
    """The reverse of `seconds_of`, with no zone."""
    return pd.DatetimeIndex(np.rint(seconds * 1000).astype("datetime64[ms]"))


def in_utc(times: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    """Clock times of a zone. An hour that the clocks repeat is taken as its second passing."""
    winter = np.zeros(len(times), dtype=bool)
    return times.tz_localize(zone_named(zone), winter, "shift_forward").tz_convert("UTC")


def _from_column(
    raw: RawTable,
    name: str,
    dialect: Dialect,
    description: Description,
    delimiter: str | None,
    labels: bool,
) -> Times:
    times, form = raw.columns[name], description.time_format
    if isinstance(times, pd.DatetimeIndex):
        return _in_milliseconds(times if times.tz is None else times.tz_convert("UTC"))
    if times.dtype == object:
        filled = ~pd.Series(times, dtype=object).isin(NO_TIME).to_numpy()
        given = raw
        if not filled.all():
            given = replace(raw, columns={name: times[filled]}, rows=np.asarray(raw.rows)[filled])
        if labels and form is None and not holds_dates(given.columns[name]):
            return times
        times = _parsed(given, name, dialect, description, delimiter)
        if not filled.all():
            spread = pd.Series(times, np.flatnonzero(filled)).reindex(range(len(filled)))
            dated = isinstance(times, pd.DatetimeIndex)
            times = pd.DatetimeIndex(spread) if dated else spread.to_numpy(float)
    return _counted(raw, name, np.asarray(times), form) if form and form in _COUNTED else times


def _parsed(
    raw: RawTable, name: str, dialect: Dialect, description: Description, delimiter: str | None
) -> Times:
    cells, form = raw.columns[name], description.time_format
    if form is not None and form not in ("seconds", *_COUNTED):
        return _formatted(raw, name, form)
    if form is None and description.damaged_dates:
        zoned = any(re.search(r":.*[-+Z]", str(cell)) for cell in cells[:50])
        times = pd.DatetimeIndex(pd.to_datetime(cells, "coerce", format="ISO8601", utc=zoned))
        if times.isna().mean() < 0.5:
            return times
    if form in (None, "seconds") and len(cells) and not holds_dates(cells):
        padded = form is None and (description.clock_format or _PADDED.match(str(cells[0]).strip()))
        if holds_clocks(cells) or (padded and PLAIN_NUMBER.fullmatch(str(cells[0]).strip())):
            seconds, daily = seconds_of_day(raw, name, description.clock_format, None)
            if daily and form is None:
                log.warning("%s: the times name no date, and are read as one day's", raw.where)
            return seconds
    try:
        if form is None and (holds_dates(cells) or ":" in str(cells[:1])):
            return parse_times(raw, name, dialect.date_order)
        return parse_numbers(raw, [name], dialect, delimiter)[name]
    except InputError as error:
        if "--set" in str(error):
            raise
        options = format_options(cells) or "time_format, in the codes of strptime such as %d%m%Y"
        raise InputError(
            f"{error}; if it is a time, say how it is written with {options}"
        ) from None


def _counted(raw: RawTable, name: str, counts: np.ndarray, form: str) -> pd.DatetimeIndex:
    unit, origin = _COUNTED[form]
    seconds = (counts - origin) * unit
    if (far := np.abs(seconds) > _LATEST_UNIX).any():
        cell = quoted(f"{counts[int(far.argmax())]:.15g}")
        raise raw.error(int(far.argmax()), f"{name} {cell} does not fit time_format={form}")
    return dates_of(seconds) if form == "days" else dates_of(seconds).tz_localize("UTC")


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
    if (order := _settle(readings)) is None:
        k = int((np.ptp(list(readings.values()), axis=0) > 0).argmax())
        either = " or ".join(dict.fromkeys(str(spelled[k].dates[one]) for one in fitting))
        raise error(k, f"could be {either}; settle it with --set date_order={'|'.join(fitting)}")
    years = [s.dates[order].year if s.short_year else np.nan for s in spelled]
    _check_centuries(raw, np.array(years)[codes])
    seconds = np.array([s.seconds - (s.utc_offset or 0) for s in spelled])
    since_1970 = (readings[order] - dt.date(1970, 1, 1).toordinal()) * 86_400 + seconds
    times = dates_of(since_1970[codes])
    return times.tz_localize("UTC") if spelled and spelled[0].utc_offset is not None else times


def _formatted(raw: RawTable, name: str, form: str) -> pd.DatetimeIndex:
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
    if "%y" in form or "%x" in form:
        # strptime has a pivot of its own.
        spelled = np.array([isinstance(cell, str) for cell in given], dtype=bool)
        read = pd.Series(times).dt.year.to_numpy()
        years = np.where(spelled, _full_year(read % 100), np.nan)
        _check_centuries(raw, years[codes])
        times = times.where(~(years < read), times - pd.DateOffset(years=100))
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


def _settle(readings: dict[str, np.ndarray]) -> str | None:
    """The order, if all give the same days, or if the only rival scatters them over the years."""
    first = next(iter(readings))
    if all((days == readings[first]).all() for days in readings.values()):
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
        return "ymd" if len(set(readings["ymd"])) > 31 else None
    return None


def _take_apart(cell: object) -> _Spelled | None:
    text = (cell.isoformat() if isinstance(cell, dt.date) else str(cell)).strip()
    if compact := _COMPACT.fullmatch(text):
        *fields, second = compact.groups("00")[:6]
        text = "{}-{}-{} {}:{}".format(*fields) + f":{second[:2]}.{second[2:]}0{compact[7] or ''}"
    seconds, offset = 0.0, None
    if clock := CLOCK.search(text):
        if (seconds := clock_seconds(clock)) is None:
            return None
        offset = clock_offset(clock)
        text = f"{text[: clock.start()]} {text[clock.end() :]}"
        if (day := _COMPACT.fullmatch(text.strip())) and not day[4]:
            text = "-".join(day.groups()[:3])
    words = [word for word in re.split(r"[\s,./-]+", text.lower()) if word]
    fields = [re.sub(r"(?<=\d)(st|nd|rd|th)$", "", w) for w in words if w not in _WEEKDAYS]
    dates = dict(_dates(fields)) if len(fields) == 3 else {}
    short_year = not any(len(field) == 4 and field.isdecimal() for field in fields)
    return _Spelled(dates, seconds, offset, short_year) if dates else None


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
        return dt.date(
            int(year) if len(year) == 4 else _full_year(int(year)),
            _MONTHS.get(month) or int(month),
            int(day),
        )
    except ValueError:
        return None


def _full_year(short: Any) -> Any:
    """The one rule for a two-digit year, or for an array of them."""
    return 1900 + _PIVOT + (short - _PIVOT) % 100


def _check_centuries(raw: RawTable, years: np.ndarray) -> None:
    """Tells of a doubtful century. `years` holds what each row's two digits gave, or else NaN."""
    low, high = _DOUBTFUL_YEARS
    if not len(rows := np.flatnonzero((years % 100 >= low) & (years % 100 <= high))):
        return
    first = int(years[rows[0]])
    rule = f"Two-digit years lie between {1900 + _PIVOT} and {1999 + _PIVOT}"
    if len(torn := rows[years[rows] // 100 != first // 100]):
        other = int(years[torn[0]])
        cause = f"the years {first % 100} and {other % 100} would be {first} and {other}"
        raise raw.error(int(torn[0]), f"{cause}. {rule}; write them with four digits")
    cause = (
        f"the year {first % 100} is read as {first}. {rule}; if it is another, write four digits"
    )
    log.warning("%s", raw.error(int(rows[0]), cause))


def _from_calendar(raw: RawTable, century: int | None) -> pd.DatetimeIndex:
    parts = [part for part in ("year", "month", "day", "yearday") if part in raw.columns]
    given = {part: _calendar_numbers(raw, part) for part in parts}
    if "year" not in given:
        log.warning("%s: no column gives the year, so all dates are put in one", raw.where)
    year = given.get("year", np.full(len(raw), float(_LEAP_YEAR)))
    short = year < 100
    year = np.where(short, century + year if century else _full_year(year), year)
    if not century:
        _check_centuries(raw, np.where(short, year, np.nan))
    by_count = "yearday" in given and not given.keys() >= {"month", "day"}
    fields: Mapping[str, np.ndarray] = {} if by_count else given
    table = pd.DataFrame({"year": year, **{p: fields.get(p, 1) for p in ("month", "day")}})
    whole = table.notna().all(axis=1).to_numpy()
    dates = pd.DatetimeIndex(pd.to_datetime(table[whole], errors="coerce").reindex(table.index))
    if (wrong := (dates.isna() | (table % 1).any(axis=1).to_numpy()) & whole).any():
        spelled = "-".join(f"{number:g}" for number in table.iloc[int(wrong.argmax())])
        raise raw.error(int(wrong.argmax()), f"there is no date {spelled}")
    return dates + pd.to_timedelta(given["yearday"] - 1, unit="D") if by_count else dates


def _elapsed(raw: RawTable) -> np.ndarray:
    """Hours from day 0, for a table that counts days and has no months."""
    lengths = {"day": DAY, "yearday": DAY, **_SECONDS}
    seconds = [_calendar_numbers(raw, part, False) * lengths[part] for part in raw.columns]
    return np.sum(seconds, axis=0) / 3600


def _calendar_numbers(raw: RawTable, part: str, bounded: bool = True) -> np.ndarray:
    codes, cells = pd.factorize(raw.columns[part], use_na_sentinel=False)
    low, high = _RANGES[part] if bounded else (0, 1e9)
    numbers = np.full(len(cells), np.nan)
    for k, cell in enumerate(cells):
        if (text := str(cell).strip().lower()) in map(str.lower, NO_TIME):
            continue
        if part == "hour" and (clock := _HOUR.fullmatch(text)):
            numbers[k] = np.dot([int(field) for field in clock.groups("0")], [1, 1 / 60, 1 / 3600])
        elif part == "month" and text in _MONTHS:
            numbers[k] = _MONTHS[text]
        else:
            numbers[k] = number_or_nan(text)
        # C counts years from 1900, so that 123 is 2023.
        if not low <= numbers[k] <= high or (part == "year" and 100 <= numbers[k] < 1000):
            cause = f"{quoted(cell)} is no {part}; name the time with --set time_column=NAME"
            raise raw.error(int((codes == k).argmax()), cause)
    return numbers[codes]
