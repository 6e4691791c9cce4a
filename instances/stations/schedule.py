"""A network's readings in cycles, with one reading a station and cycle."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ..traces.columns import in_utc
from ..traces.records import seconds_of
from . import cycles
from .network import Network

log = logging.getLogger("crowdopt")

# Plain numbers from here on are seconds since 1970, or milliseconds, and no cycle numbers.
_UNIX_SECONDS, _UNIX_MILLISECONDS = 1e8, 1e11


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
    length = options["cycle_hours"] and max(round(options["cycle_hours"] * 3600), 1)
    dated, zoned = network.dated, network.zoned
    if not dated:
        cycle, labels, numbers = _labelled(time)
        if numbers is None and length:
            raise InputError(f"{where}: cycle_hours needs times, but {quoted(time[0])} is none")
        if numbers is None or not (length or numbers[0] >= _UNIX_SECONDS):
            return cycle, labels, False
        time = numbers[cycle] / (1000 if numbers[0] >= _UNIX_MILLISECONDS else 1)
        if not length and not cycles.by_clock(time, station).length:
            return cycle, labels, False
        dated = zoned = bool(numbers[0] >= _UNIX_SECONDS)

    if length:
        time = _by_local_length(time, station, length, options["timezone"] if zoned else None)
    elif "counter" in rows and not np.isnan(rows["counter"].to_numpy()).any():
        counter, name = rows["counter"].to_numpy(), network.read_report.columns["counter"]
        if (joined := cycles.by_counter(counter, time)) is None:
            return (*_labelled(counter)[:2], False)
        log.warning("%s: %s starts again, so cycles are named by their time", where, name)
        time = joined
    else:
        time, length = cycles.by_clock(time, station)
        if length:
            fix = "--set cycle_hours= sets another length"
            log.warning("%s: times are joined into cycles of %g s; %s", where, length, fix)
    distinct, cycle = np.unique(time, return_inverse=True)
    if not dated:
        return cycle, distinct.astype(object), bool(length)
    labels = [str(t).removesuffix(" 00:00:00") for t in _dates(distinct)]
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


def _dates(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.rint(seconds * 1000).astype("datetime64[ms]"))


def _by_local_length(
    time: np.ndarray, station: np.ndarray, length: float, zone: str | None
) -> np.ndarray:
    """With a zone, a day runs from its midnight."""
    if zone is None:
        return cycles.by_length(time, station, length)
    local = seconds_of(_dates(time).tz_localize("UTC").tz_convert(zone))
    return seconds_of(in_utc(_dates(cycles.by_length(local, station, length)), zone))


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
        fix = "check time_column and station_column, or average them with --set cycle_hours="
        raise InputError(f"{other}, row {int(second['row'])}: {cause}; {fix}")
    record = network.read_report
    record.leave_out((~fresh & ~differ).sum(), "rows", "repeating a station's reading")
    if differ.any():
        cause = f"{differ.sum():,} readings share their station and cycle, and are averaged"
        log.warning("%s: %s", record.where, cause)
    return rows.loc[fresh].assign(value=np.where(low < high, mean, low))
