"""A network's readings in cycles, one a station and cycle, though the clocks disagree a little."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ..tabular.clocks import DAY
from ..tabular.times import dates_of, in_utc, seconds_of, unix_ticks
from .network import Network

log = logging.getLogger("crowdopt")

_ROUND_SECONDS = np.array(
    [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800]
    + [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)]
)
# More readings than this share would meet another of their station, were the cycles wrong.
_MOST_REPEATS = 0.05
# A counter that shows the same number after so many seconds has started again.
_RESTART = 600


def in_cycles(network: Network, options: Mapping[str, Any]) -> tuple[pd.DataFrame, np.ndarray]:
    """Rows of `cycle`, `station`, `value` and `row` in that order, and the cycles' labels."""
    cycle, labels, regrouped = _cycles(network, options)
    rows = network.readings.assign(cycle=cycle)
    rows = rows.iloc[np.lexsort((rows["station"], cycle))].reset_index(drop=True)
    averaged = regrouped or network.read_report.layout != "table"
    return _without_repeats(rows, network, averaged), labels


def _cycles(network: Network, options: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each reading's cycle, numbered in time; the labels; and whether times were joined."""
    rows, where = network.readings, network.read_report.where
    time, station = rows["time"].to_numpy(), rows["station"].to_numpy()
    length = options.get("cycle_hours") and max(round(options["cycle_hours"] * 3600), 1)
    dated, zoned = network.dated, network.zoned
    if not dated:
        cycle, labels, numbers = _labelled(time)
        if numbers is None and length:
            raise InputError(f"{where}: cycle_hours needs times, but {quoted(time[0])} is none")
        ticks = None if numbers is None else unix_ticks(numbers)
        if numbers is None or not (length or ticks):
            return cycle, labels, False
        time = numbers[cycle] / (ticks or 1)
        if not length and not _by_clock(time, station).length:
            return cycle, labels, False
        dated = zoned = bool(ticks)

    if length:
        time = _by_length(time, network, length, options["timezone"] if zoned else None)
    elif "counter" in rows and not np.isnan(rows["counter"].to_numpy()).any():
        counter, name = rows["counter"].to_numpy(), network.read_report.columns["counter"]
        if (joined := _by_counter(counter, time)) is None:
            return (*_labelled(counter)[:2], False)
        log.warning("%s: %s starts again, so cycles are named by their time", where, name)
        time = joined
    else:
        time, length, _ = _by_clock(time, station)
        if length:
            fix = "--set cycle_hours= sets another length"
            log.warning("%s: times are joined into cycles of %g s; %s", where, length, fix)
    distinct, cycle = np.unique(time, return_inverse=True)
    if not dated:
        return cycle, distinct.astype(object), bool(length)
    labels = [str(t).removesuffix(" 00:00:00") for t in dates_of(distinct)]
    return cycle, np.array(labels, dtype=object), bool(length)


def _labelled(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Cycles in the order of their labels if those are numbers, which are returned too."""
    cycle, distinct = pd.factorize(cells, use_na_sentinel=False)
    try:
        numbers = np.array(distinct, dtype=float)
    except (TypeError, ValueError):
        return cycle, np.array(distinct, dtype=object), None
    order = np.argsort(numbers, kind="stable")
    if cells.dtype != object:
        distinct = [f"{number:.15g}" for number in numbers]
    return np.argsort(order)[cycle], np.array(distinct, dtype=object)[order], numbers[order]


def _by_length(time: np.ndarray, network: Network, length: float, zone: str | None) -> np.ndarray:
    """Cycles of a given length. A day runs from midnight in the zone, or by the rows' offsets."""
    rows = network.readings

    def starts(local: np.ndarray) -> np.ndarray:
        # A reading due on the hour but seconds early counts in that hour.
        steady = _by_clock(local, rows["station"].to_numpy())
        due = steady.seconds if (steady.length or np.inf) <= length else local
        if not network.end_stamped:
            return due // length * length
        # Times that were cut to the start of their cycle no longer show where they end.
        return (np.ceil((local if steady.cut else due) / length) - 1) * length

    if zone is not None:
        local = seconds_of(dates_of(time).tz_localize("UTC").tz_convert(zone))
        return seconds_of(in_utc(dates_of(starts(local)), zone))
    if "offset" not in rows:
        return starts(time)
    offset = rows["offset"].fillna(0)
    if length >= DAY:
        return starts(time + offset.to_numpy())
    # Shorter cycles must be the same moments everywhere.
    return starts(time + offset.mode()[0]) - offset.mode()[0]


def _without_repeats(rows: pd.DataFrame, network: Network, averaged: bool) -> pd.DataFrame:
    """In a plain table, two values for one station and time point to a misread column."""
    fresh = np.diff(rows[["cycle", "station"]].to_numpy(), axis=0, prepend=-1).any(axis=1)
    if fresh.all():
        return rows
    values = rows["value"].groupby(np.cumsum(fresh))
    low, high, mean = (np.asarray(values.agg(how)) for how in ("min", "max", "mean"))
    differ = (low < high)[np.cumsum(fresh) - 1]
    if differ.any() and not averaged:
        first, second = (rows.iloc[int(differ.argmax()) + k] for k in (0, 1))
        one, other = (network.files[int(row["file"])] for row in (first, second))
        earlier = f"{'' if one == other else f'{one}, '}row {int(first['row'])}"
        cause = f"duplicate of {earlier} in station and time, with another value"
        fix = (
            "if another column tells them apart, add it to time_column or station_column, or name "
            "it as pollutant_column; if none does, average them, as with --set cycle_hours=1"
        )
        raise InputError(f"{other}, row {int(second['row'])}: {cause}; {fix}")
    record = network.read_report
    record.leave_out((~fresh & ~differ).sum(), "rows", "repeating a station's reading")
    if differ.any():
        cause = f"{differ.sum():,} readings share their station and cycle, and are averaged"
        log.warning("%s: %s", record.where, cause)
    return rows.loc[fresh].assign(value=np.where(low < high, mean, low))


class _Grouped(NamedTuple):
    """The time of each reading's cycle, and the cycles' length if any time was moved.

    With `cut`, the readings do not cluster, and time was cut into equal spans.
    """

    seconds: np.ndarray
    length: float | None = None
    cut: bool = False


def _by_clock(seconds: np.ndarray, station: np.ndarray) -> _Grouped:
    """Joins times that lie much closer together than a station's own readings do."""
    times, which = np.unique(seconds, return_inverse=True)
    exact = _cadence(seconds, station)
    if exact is None or len(times) < 2 or not (times % DAY).any():
        return _Grouped(seconds)
    step = float(_ROUND_SECONDS[np.abs(_ROUND_SECONDS - exact).argmin()])
    exact = float(f"{exact:.5g}")
    step = step if abs(step - exact) <= 0.1 * exact else exact
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > step / 4)
    sizes = np.diff(starts, append=len(times))
    widest = float((times[starts + sizes - 1] - times[starts]).max())
    clustered = _Grouped(seconds)
    if 0 < widest <= step / 2:
        middles = _rounded(times[starts + (sizes - 1) // 2], step, widest)
        joined = np.repeat(middles, sizes)[which]
        if _keeps_apart(joined, seconds, station):
            clustered = _Grouped(joined, step)
            # Clusters that follow each other sooner than a station reports are parts of one cycle.
            if (np.diff(middles) < 0.75 * step).sum() <= 0.1 * len(middles):
                return clustered
    # Each station keeps the cadence, but at a minute of its own.
    for joined, length in _cuts(seconds, times, step, exact):
        if len(pd.unique(joined)) <= 0.6 * len(times) and _keeps_apart(joined, seconds, station):
            return _Grouped(joined, length, True)
    return clustered


def _cuts(
    seconds: np.ndarray, times: np.ndarray, step: float, exact: float
) -> Iterator[tuple[np.ndarray, float]]:
    """Ways to cut time into cycles: at round times, or else where no station reports."""
    if step in _ROUND_SECONDS:
        yield seconds // step * step, step
        yield np.rint(seconds / step) * step, step
    for length in dict.fromkeys((exact, step)):
        phases = np.unique((times - times[0]) % length)
        gaps = np.diff(phases, append=phases[0] + length)
        widest = int(gaps.argmax())
        origin = times[0] + phases[widest] + gaps[widest]
        cycle = (seconds - origin + gaps[widest] / 2) // length
        yield np.round(origin + cycle * length, 3 if length < 10 else 0), length


def _by_counter(counter: np.ndarray, seconds: np.ndarray) -> np.ndarray | None:
    """The time of each reading's cycle, if a counter of cycles wraps or restarts; else None."""
    order = np.lexsort((seconds, counter))
    counted, timed = counter[order], seconds[order]
    new_number = np.diff(counted, prepend=-np.inf) != 0
    starts = np.flatnonzero(new_number | (np.diff(timed, prepend=-np.inf) > _RESTART))
    sizes = np.diff(starts, append=len(order))
    middles = np.floor(timed[starts + (sizes - 1) // 2])
    if (np.diff(middles) > -_RESTART).all() and len(starts) == new_number.sum():
        return None
    # A station that restarted counts alone, and joins the others' nearest cycle.
    full = np.unique(middles[sizes >= np.median(np.repeat(sizes, sizes)) / 2])
    if len(full) > 1:
        nearest = full[np.searchsorted((full[1:] + full[:-1]) / 2, middles)]
        close = np.abs(nearest - middles) <= np.median(np.diff(full)) / 2
        middles = np.where(close, nearest, middles)
    joined = np.empty(len(order))
    joined[order] = np.repeat(middles, sizes)
    return joined


def _cadence(seconds: np.ndarray, station: np.ndarray) -> float | None:
    """The usual time between a station's readings. Gaps make the plain mean too long."""
    order = np.lexsort((seconds, station))
    steps = np.diff(seconds[order])[np.diff(station[order]) == 0]
    if not len(steps := steps[steps > 0]):
        return None
    short = np.quantile(steps, 0.25, method="lower")
    return float(steps[(steps >= short / 1.5) & (steps <= short * 1.5)].mean())


def _rounded(middles: np.ndarray, step: float, widest: float) -> np.ndarray:
    """The roundest times that the cycles were meant for."""
    for unit in _ROUND_SECONDS[step >= _ROUND_SECONDS][::-1]:
        rounded = np.rint(middles / unit) * unit
        near = np.abs(rounded - middles).max() <= max(2 * widest, step / 100)
        if near and (np.diff(rounded) > 0).all():
            return rounded
    return middles


def _keeps_apart(joined: np.ndarray, seconds: np.ndarray, station: np.ndarray) -> bool:
    def distinct(times: np.ndarray) -> int:
        return len(pd.unique(pd.factorize(times)[0] * (int(station.max()) + 1) + station))

    return distinct(joined) >= (1 - _MOST_REPEATS) * distinct(seconds)
