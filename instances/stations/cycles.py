"""From the times of readings to cycles, though the stations' clocks disagree a little."""

from typing import NamedTuple

import numpy as np
import pandas as pd

DAY = 86_400
_ROUND_SECONDS = np.array(
    [1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800]
    + [3600 * hours for hours in (1, 2, 3, 4, 6, 8, 12, 24)]
)
# More readings than this share would meet another of their station, were the cycles wrong.
_MOST_REPEATS = 0.05
# A counter that shows the same number after so many seconds has started again.
_RESTART = 600


class Grouped(NamedTuple):
    """The time of each reading's cycle, and the cycles' length if any time was moved."""

    seconds: np.ndarray
    length: float | None = None


def by_clock(seconds: np.ndarray, station: np.ndarray) -> Grouped:
    """Joins times that lie much closer together than a station's own readings do."""
    times, which = np.unique(seconds, return_inverse=True)
    step = _cadence(seconds, station)
    if step is None or len(times) < 2 or not (times % DAY).any():
        return Grouped(seconds)
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > step / 4)
    sizes = np.diff(starts, append=len(times))
    widest = float((times[starts + sizes - 1] - times[starts]).max())
    if 0 < widest <= step / 2:
        middles = _rounded(times[starts + (sizes - 1) // 2], step, widest)
        joined = np.repeat(middles, sizes)[which]
        if _keeps_apart(joined, seconds, station):
            return Grouped(joined, step)
    # Each station keeps the cadence, but at a minute of its own.
    for joined in (seconds // step * step, np.rint(seconds / step) * step):
        if len(pd.unique(joined)) <= 0.6 * len(times) and _keeps_apart(joined, seconds, station):
            return Grouped(joined, step)
    return Grouped(seconds)


def by_length(seconds: np.ndarray, station: np.ndarray, length: float) -> np.ndarray:
    """Cycles of a given length. A reading due on the hour but seconds early counts in that hour."""
    steady = by_clock(seconds, station)
    start = steady.seconds if (steady.length or np.inf) <= length else seconds
    return start // length * length


def by_counter(counter: np.ndarray, seconds: np.ndarray) -> np.ndarray | None:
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
    """The usual time between a station's readings. Gaps make the median too long."""
    order = np.lexsort((seconds, station))
    steps = np.diff(seconds[order])[np.diff(station[order]) == 0]
    if not len(steps := steps[steps > 0]):
        return None
    short = np.quantile(steps, 0.25, method="lower")
    step = float(np.median(steps[(steps >= short / 1.5) & (steps <= short * 1.5)]))
    nearest = float(_ROUND_SECONDS[np.abs(_ROUND_SECONDS - step).argmin()])
    return nearest if abs(nearest - step) <= 0.1 * step else step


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
