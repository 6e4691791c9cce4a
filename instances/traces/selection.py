"""The area and period that an instance is built on: the given ones, or the busiest."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import grid
from ...models.common.arrays import row_keys
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option
from ...models.core.raw_table import RawTable
from ..tabular.clocks import DAY
from ..tabular.times import in_utc, parse_times, seconds_of
from .movement import Movement

OPTIONS = (
    Option("center", object, None, "the area's middle, as LAT,LON or X,Y (default: the busiest)"),
    Option(
        "area_size",
        float,
        None,
        "the area's side in metres; inf keeps everything",
        positive=True,
        infinite=True,
    ),
    Option("start", str, None, "the period's first moment, such as 2008-05-20 08:00"),
    Option("end", str, None, "the moment at which the period is over"),
    Option("period", str, "busiest", "what to take without start and end", ("busiest", "all")),
)
CITY_METRES = 60_000.0


def area_is_given(options: Mapping[str, Any]) -> bool:
    return options.get("center") is not None or options.get("area_size") is not None


def period_is_open(options: Mapping[str, Any]) -> bool:
    """Whether the period is left to be chosen."""
    return options.get("period") != "all" and not (options.get("start") or options.get("end"))


def fits_within(movement: Movement, side: float) -> bool:
    """Whether the data are so compact that a square of this side is not worth cutting out."""
    middle = movement.middle()
    # A sample settles most cases, and much sooner.
    parts = (movement.sample(), movement)
    return all(np.ptp(axis) <= 2 * side for part in parts for axis in part.offsets(*middle))


def in_area(movement: Movement, options: Mapping[str, Any], side: float, movers: int) -> Movement:
    """The rows in the area. By default its `side` doubles until it holds that many `movers`."""
    where, size = movement.read_report.where, options.get("area_size")
    if movement.position is None:
        if options.get("center") is not None or size not in (None, math.inf):
            raise InputError(f"{where}: an area needs positions, and there are only places")
        return movement
    if size == math.inf or (not area_is_given(options) and fits_within(movement, side)):
        return movement
    side, given = size or side, options.get("center")
    middle = (
        _busiest_point(movement, side) if given is None else point_of(given, movement.geographic)
    )
    x, y = movement.offsets(*middle)
    reach = np.maximum(np.abs(x, out=x), np.abs(y, out=y), out=x)
    if not area_is_given(options):
        nearest = np.sort(np.minimum.reduceat(reach, movement.starts))[:movers]
        while len(nearest) and side / 2 < nearest[-1] and side < CITY_METRES:
            side *= 2
    center = (
        "{1:.5f},{0:.5f}".format(*middle)
        if movement.geographic
        else "{:.0f},{:.0f}".format(*middle)
    )
    if (outside := reach > side / 2).all():
        order = "latitude comes first" if movement.geographic else "x comes first"
        raise InputError(f"{where}: nothing lies within {side / 2:g} m of {center}; {order}")
    which = "busiest area" if given is None else "area"
    return movement.without(outside, f"outside the {which} (center={center} area_size={side:g})")


def point_of(given: Any, geographic: bool) -> tuple[float, float]:
    try:
        first, second = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        first = second = math.nan
    if not math.isfinite(first + second) or (geographic and abs(first) > 90):
        form = "LAT,LON, such as 37.78,-122.41" if geographic else "X,Y in metres"
        raise InputError(f"center must be {form}, not {quoted(given)}")
    return (second, first) if geographic else (first, second)


def _busiest_point(movement: Movement, side: float) -> tuple[float, float]:
    """Each mover counts once in a small cell, so that a parked taxi does not make a crowd."""
    from scipy.spatial import KDTree

    sample = movement.sample()
    x, y = sample.position or (np.zeros(1), np.zeros(1))
    points = np.column_stack((x, y))
    if movement.geographic:
        lon, lat = np.radians(x), np.radians(y)
        sphere = (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
        points = grid.EARTH_RADIUS * np.column_stack(sphere)
    cell = row_keys(*grid.region_of(points, side / 10).T)
    visits = np.unique(row_keys(cell, sample.columns["user"]), return_index=True)[1]
    _, first, crowd = np.unique(cell[visits], return_index=True, return_counts=True)
    rows, likeliest = visits[first], np.argsort(-crowd, kind="stable")[:500]
    near = KDTree(points[rows]).query_ball_point(points[rows[likeliest]], side / 2)
    best = rows[likeliest[np.argmax([crowd[cells].sum() for cells in near])]]
    # Rounded as it is shown, so that the options in the warning give the same area again.
    digits = 5 if movement.geographic else 0
    return round(float(x[best]), digits), round(float(y[best]), digits)


def in_given_period(movement: Movement, options: Mapping[str, Any]) -> Movement:
    start, end = (
        moment_of(options, name, movement.dated, movement.zoned) for name in ("start", "end")
    )
    if start is None and end is None:
        return movement
    time = movement.columns["time"]
    outside = (time < (-math.inf if start is None else start)) | (
        time >= (math.inf if end is None else end)
    )
    if outside.all():
        cause = "nothing lies in the period; the data run from {} to {}".format(*movement.period)
        raise InputError(f"{movement.read_report.where}: {cause}")
    return movement.without(outside, "outside the given period")


def moment_of(options: Mapping[str, Any], name: str, dated: bool, zoned: bool) -> float | None:
    """One that names no zone is in `timezone`, or else on the clock of the data."""
    if not (text := options.get(name)):
        return None
    try:
        if not dated:
            return float(text)
        times = parse_times(RawTable({name: np.array([text], dtype=object)}, name), name, None)
    except ValueError:
        form = "a date such as 2008-05-20 08:00" if dated else "seconds, as the times are"
        raise InputError(f"{name} must be {form}, not {quoted(text)}") from None
    if times.tz is None and zoned and options.get("timezone"):
        times = in_utc(times, options["timezone"])
    elif times.tz is not None and not zoned:
        raise InputError(f"the times of the data name no zone, so {name} cannot have one")
    return float(seconds_of(times)[0])


def in_busiest_days(movement: Movement, movers: int, zone: str | None) -> Movement:
    """The day on which most movers are about, or 2, 4, 8… days if it takes that to find enough."""
    user, time = movement.columns["user"], movement.columns["time"]
    if not movement.dated or np.ptp(time) <= 2 * DAY:
        return movement
    hour = (time // 3600).astype(np.int64)
    fresh = np.flatnonzero(np.r_[True, (np.diff(hour) != 0) | (np.diff(user) != 0)])
    hours, crowd = np.unique(hour[fresh], return_counts=True)
    before, length = np.r_[0, np.cumsum(crowd)], 24
    while length <= hours[-1] - hours[0]:
        first = hours[np.argmax(before[np.searchsorted(hours, hours + length)] - before[:-1])]
        inside = (hour[fresh] >= first) & (hour[fresh] < first + length)
        if len(pd.unique(user[fresh[inside]])) >= movers:
            start, end = (movement.spell(3600 * h, zone) for h in (first, first + length))
            why = f"outside the busiest period (start={start} end={end})"
            return movement.without((hour < first) | (hour >= first + length), why)
        length *= 2
    return movement
