"""The area and period of an instance of readings: the given ones, or the busiest."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import grid, limits
from ...models.common.errors import InputError
from ..traces.selection import CITY_METRES, area_is_given, moment_of, period_is_open, point_of
from .network import Network

# Stations further apart than a large country is wide tell nothing of one another.
_WIDEST = 2_000_000
_ENOUGH_STATIONS = 10
# Above so many cycles × stations, a table is cut to its busiest cycles.
_HUGE, _BUSIEST_CYCLES = 250_000, 1_000


def in_given_period(network: Network, options: Mapping[str, Any], time: np.ndarray) -> np.ndarray:
    """Which of these times of readings lie between `start` and `end`."""
    start, end = (moment_of(options, n, network.dated, network.zoned) for n in ("start", "end"))
    if start is None and end is None:
        return np.ones(len(time), dtype=bool)
    time = pd.Series(pd.to_numeric(time, errors="coerce")).to_numpy(float)
    inside = (time >= (-math.inf if start is None else start)) & (
        time < (math.inf if end is None else end)
    )
    if not inside.any():
        cause = "nothing lies in the period; the data run from {} to {}".format(*network.period)
        raise InputError(f"{network.read_report.where}: {cause}")
    network.read_report.leave_out((~inside).sum(), "readings", "outside the given period")
    return inside


def in_area(network: Network, options: Mapping[str, Any]) -> Network:
    """By default a city's square, whose side doubles until it holds enough stations."""
    cells, rows, size = network.cells, network.readings, options["area_size"]
    geographic = "x" not in cells
    spots = cells[["lon", "lat"] if geographic else ["x", "y"]].to_numpy(float)
    station = rows["station"].to_numpy()
    weight = np.bincount(station, rows["value"].notna().to_numpy(), len(cells))

    def reach(middle: Any) -> np.ndarray:
        offsets = spots - middle
        if geographic:
            offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
            offsets = np.radians(offsets) * grid.EARTH_RADIUS
        return np.abs(offsets).max(axis=1)

    compact = not geographic or reach(spots[weight.argmax()]).max() <= _WIDEST
    if size == math.inf or (not area_is_given(options) and compact and len(cells) <= limits.CELLS):
        return network
    side = size or CITY_METRES
    if options["center"] is None:
        # Rounded as it is shown, so that the options in the warning give the same area again.
        tried = spots[np.argsort(-weight, kind="stable")[: limits.CELLS]].round(5)
        # One station that reports every minute does not make a network.
        share = np.minimum(weight, np.median(weight[weight > 0]))
        middle = max(tried, key=lambda spot: share[reach(spot) <= side / 2].sum())
    else:
        middle = np.array(point_of(options["center"], geographic))
    away = reach(middle)
    if size is None:
        near = np.sort(away[(weight > 0) & (away <= _WIDEST / 4)])[:_ENOUGH_STATIONS]
        while len(near) and side / 2 < near[-1]:
            side *= 2
        while (away <= side / 2).sum() > limits.CELLS and side > 1:
            side /= 2
    center = "{:.10g},{:.10g}".format(*(middle[::-1] if geographic else middle))
    if not weight[inside := away <= side / 2].any():
        order = "latitude comes first" if geographic else "x comes first"
        cause = f"no reading lies within {side / 2:g} m of {center}; {order}"
        raise InputError(f"{network.read_report.where}: {cause}")
    which = "busiest area" if options["center"] is None else "area"
    why = f"with {(~inside[station]).sum():,} readings, outside the {which}"
    why += f" (center={center} area_size={side:.10g})"
    network.read_report.leave_out((~inside).sum(), "stations", why)
    rows = rows.assign(station=(np.cumsum(inside) - 1)[station]).loc[inside[station]]
    return replace(network, cells=cells.loc[inside], readings=rows)


def chosen_cycles(
    network: Network, counts: np.ndarray, usual: int | None, options: Mapping[str, Any]
) -> range:
    """The cycles to keep, given how many readings each has and how many are `usual`."""
    first, count = options["skip_cycles"], options["cycles"] or usual
    if first >= len(counts):
        raise InputError(f"{network.read_report.where}: no cycle is left of its {len(counts)}")
    huge = len(counts) * len(network.cells) > _HUGE
    if huge and not first and period_is_open(options):
        count = min(count or _BUSIEST_CYCLES, len(counts))
        before = np.r_[0, np.cumsum(counts)]
        first = int(np.argmax(before[count:] - before[:-count]))
        why = f"outside the busiest period (skip_cycles={first} cycles={count})"
        network.read_report.leave_out(len(counts) - count, "cycles", f"{why}; see period=all")
    return range(first, min(first + (count or len(counts)), len(counts)))
