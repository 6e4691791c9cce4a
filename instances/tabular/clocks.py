"""Times of day: `08:20`, or plain numbers beside a date, such as 082000 or 30000."""

import logging
import re

import numpy as np
import pandas as pd

from ...models.common.errors import quoted
from ...models.core.raw_table import RawTable
from .dialect import CLOCK_FORMATS
from .numbers import number_or_nan

log = logging.getLogger("crowdopt")

DAY = 86_400
NO_TIME = ("", " ", "NA", "N/A", "#N/A", "NaN", "NaT", "nan", "null", "NULL", "None")
CLOCK = re.compile(
    r"(?:^|[T\s,]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]\.?m\b\.?)?"
    r"\s*(Z|UTC|GMT)?\s*(?:([+-])(\d\d):?(\d\d)?)?",
    re.I,
)

_UNITS = {"hours": 3600, "minutes": 60, "seconds": 1, "milliseconds": 0.001}
_BY_WIDTH = {6: "hhmmss", 4: "hhmm", 2: "hours"}
# So many counts of seconds would hardly all have minutes and seconds under 60 by chance.
_TELLING = 8


def holds_clocks(cells: np.ndarray) -> bool:
    """Whether a column holds times of day without dates."""
    return any(CLOCK.fullmatch(str(cell).strip()) for cell in cells[:50])


def clock_seconds(clock: re.Match[str]) -> float | None:
    """Seconds since midnight, or None if no clock shows this."""
    hour, minute, second, half = clock.groups()[:4]
    hours = int(hour) % 12 + 12 * (half[0] in "pP") if half else int(hour)
    within_minute = float((second or "0").replace(",", "."))
    if hours > 24 or int(minute) > 59 or within_minute >= 61:
        return None
    return hours * 3600 + int(minute) * 60 + within_minute


def clock_offset(clock: re.Match[str]) -> int | None:
    """The seconds by which the clock is ahead of UTC, if it says."""
    zone, sign, hours, minutes = clock.groups()[4:]
    if not (zone or sign):
        return None
    return int(f"{sign or '+'}1") * (int(hours or 0) * 60 + int(minutes or 0)) * 60


def utc_offsets(cells: np.ndarray) -> np.ndarray:
    """The `clock_offset` of each of these times, and 0 where there is none."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    clocks = (CLOCK.search(str(cell)) for cell in distinct)
    return np.array([(clock and clock_offset(clock)) or 0 for clock in clocks], float)[codes]


def are_clock_digits(numbers: np.ndarray) -> bool:
    """Whether plain numbers are surely times such as 82000 for 08:20:00."""
    return _likely_digits(np.unique(numbers)) == "hhmmss"


def seconds_of_day(
    raw: RawTable, name: str, form: str | None, days: np.ndarray | None, hourly: bool = False
) -> tuple[np.ndarray, bool]:
    """The column as seconds, and whether they count from each row's midnight.

    They do not if the numbers run on from day to day. `days` tells the rows' days apart, where the
    table does. With `hourly`, numbers up to 24 are hours.
    """
    codes, cells = pd.factorize(raw.columns[name], use_na_sentinel=False)
    texts = [str(cell).strip() for cell in cells]
    filled = np.array([text not in NO_TIME for text in texts], dtype=bool)

    def require(good: np.ndarray, cause: str) -> None:
        if (bad := filled & ~good).any():
            k = int(bad.argmax())
            raise raw.error(int((codes == k).argmax()), f"time {quoted(cells[k])} {cause}")

    if holds_clocks(np.asarray(cells)):
        clocks = map(CLOCK.fullmatch, texts)
        seconds = np.array([clock and clock_seconds(clock) for clock in clocks], dtype=float)
        require(~np.isnan(seconds), "is no time of day such as 14:30:00")
        return seconds[codes], True
    numbers = np.array([number_or_nan(text) for text in texts])
    require(np.isfinite(numbers), "is no time of day such as 14:30:00 or 143000")
    if form is None:
        # Any small number fits milliseconds, which come last.
        fits = [
            one for one in CLOCK_FORMATS[:-1] if not np.isnan(_read_as(one, numbers[filled])).any()
        ]
        form = _by_padding([text for text in texts if text not in NO_TIME], fits)
        if form is None and days is not None and filled.any():
            form = _by_sense(raw, numbers[codes], days, fits, hourly)
    if form is None:
        return numbers[codes], False
    seconds = _read_as(form, numbers)
    require(~np.isnan(seconds), f"does not fit clock_format={form}")
    return seconds[codes], True


def _read_as(form: str, numbers: np.ndarray) -> np.ndarray:
    """Seconds since midnight, and NaN for a number that is no time of day in this form."""
    if form in _UNITS:
        seconds, good = numbers * _UNITS[form], True
    else:
        digits = numbers * 100 if form == "hhmm" else numbers
        minute, second = digits // 100 % 100, digits % 100
        seconds = digits // 10_000 * 3600 + minute * 60 + second
        good = (minute < 60) & (second < 60) & ((form == "hhmmss") | (second == 0))
    return np.where(good & (numbers >= 0) & (seconds <= DAY), seconds, np.nan)


def _by_padding(texts: list[str], fits: list[str]) -> str | None:
    """Zeros in front make the digits a clock's."""
    wholes = [text.partition(".")[0] for text in texts]
    if len(widths := set(map(len, wholes))) != 1 or not any(w.startswith("0") for w in wholes):
        return None
    form = _BY_WIDTH.get(widths.pop())
    return form if form in fits else None


def _likely_digits(distinct: np.ndarray) -> str | None:
    """The form, if the numbers pass from hour to hour without ever showing 60 to 99 minutes."""
    if len(distinct) < _TELLING:
        return None
    for form, hour in (("hhmm", 100), ("hhmmss", 10_000)):
        # Steps of 100 seconds look like whole hours, unless they fill a day.
        uneven = (distinct % hour).any() or distinct[-1] >= 23 * hour
        if uneven and np.ptp(distinct // hour) and not np.isnan(_read_as(form, distinct)).any():
            return form
    return None


def _by_sense(
    raw: RawTable, numbers: np.ndarray, days: np.ndarray, fits: list[str], hourly: bool
) -> str | None:
    """The one form that makes sense, or None for numbers that are no times of day."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    ends = pd.Series(numbers).groupby(days).agg(["min", "max"]).dropna().to_numpy()
    steps = ends[1:, 0] - ends[:-1, 1]
    longest = np.diff(distinct).max(initial=0)
    usual = np.median(np.diff(distinct)) if longest else 0
    runs_on = len(steps) > 0 and ((steps > 0) & (steps <= 10 * usual)).all()
    digits = distinct[-1] >= 60 and "hhmmss" in fits
    if not (form := _likely_digits(distinct)):
        if runs_on or not (fits or (steps <= 0).any()):
            return None
        if not fits:
            row = int(np.nanargmax(numbers))
            cause = f"the time {numbers[row]:.10g} is no time of day, yet the days' times overlap"
            fix = "--set clock_format=milliseconds, or " * bool(distinct[-1] <= 1000 * DAY)
            raise raw.error(row, f"{cause}; use {fix}time_column to leave out the date")
        if len(fits) == 1:
            form = fits[0]
        elif hourly and "hours" in fits:
            form = "hours"
        elif not (digits or hourly or len(steps)):
            form = "seconds"
        else:
            row = int(np.nanargmax(numbers))
            cause = f"beside a date, the time {numbers[row]:.10g} can be read in several ways"
            fix = " or ".join(f"--set clock_format={one}" for one in fits)
            raise raw.error(row, f"{cause}; settle it with {fix}")
    fix = "--set clock_format= says otherwise"
    log.warning("%s: the numbers beside the dates are read as %s; %s", raw.where, form, fix)
    return form
