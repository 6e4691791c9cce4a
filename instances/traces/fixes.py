"""Positions that are not what they seem: degrees under x and y, and fixes that nobody was at."""

import logging

import numpy as np

from ..tabular.read_report import ReadReport
from .movement import METRES_A_DEGREE, Movement, short_way

log = logging.getLogger("crowdopt")

_FAR_METRES = 50_000
_JUMP_METRES, _JUMP_SPEED = 5_000, 300
_LONGEST_STRAY_RUN = 5


def settle_units(columns: dict[str, np.ndarray], units: str | None, record: ReadReport) -> None:
    """Renames x and y to lon and lat where they hold degrees."""
    if "x" not in columns or units == "metres":
        return
    step = len(columns["x"]) // 200_000 + 1
    x, y = columns["x"][::step], columns["y"][::step]
    x, y = x[known := np.isfinite(x + y)], y[known]
    if not len(x):
        return
    across, up = (np.quantile(np.abs(axis), 0.9) for axis in (x, y))
    if units is None:
        if max(across, up) > 180 or min(across, up) > 90 or (x * 100 == np.rint(x * 100)).all():
            return
        # As metres, nobody would ever move by more than a hand's breadth.
        steps = np.hypot(np.diff(columns["x"][:100_000]), np.diff(columns["y"][:100_000]))
        crawling = (steps > 0).any() and np.median(steps[steps > 0]) < 0.1
        huddled = max(np.ptp(np.quantile(axis, (0.1, 0.9))) for axis in (x, y)) < 2
        if not (crawling or huddled):
            fix = "if they are degrees, add --set position_units=degrees"
            log.warning("%s: x and y are read as metres; %s", record.where, fix)
            return
    names = {"x": "lat", "y": "lon"} if up > 90 >= across else {"x": "lon", "y": "lat"}
    for old, new in names.items():
        columns[new], record.columns[new] = columns.pop(old), record.columns.pop(old)
    if units is None:
        log.warning(
            "%s: x and y hold degrees, and are read as %s and %s. --set position_units=metres, or "
            "lat_column and lon_column, say otherwise",
            *(record.where, *names.values()),
        )


def without_strays(movement: Movement) -> Movement:
    """Leaves out the few fixes of a mover that lie far from everything, or beyond its reach."""
    if movement.position is None:
        return movement
    # Check-ins are typed in from anywhere, so their speeds say nothing.
    if movement.read_report.kind == "traces" and movement.geographic:
        why = f"that a mover could only reach at over {_JUMP_SPEED * 3.6:,.0f} km/h"
        movement = movement.without(_jumped_to(movement), f"{why} (--set strays=keep keeps them)")
    middle = movement.middle()
    usual = np.quantile(_reach(*movement.sample().offsets(*middle)), 0.9, method="lower")
    limit = max(_FAR_METRES, 10 * usual)
    far, user = _reach(*movement.offsets(*middle)) > limit, movement.columns["user"]
    if not far.any():
        return movement
    # Those who are mostly far away live there.
    rare = np.bincount(user[far], minlength=len(movement.users)) <= np.bincount(user) / 5
    why = f"over {limit / 1000:,.0f} km from the rest (--set strays=keep keeps them)"
    return movement.without(far & rare[user], why)


def _reach(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(east, out=east), np.abs(north, out=north), out=east)


def _jumped_to(movement: Movement) -> np.ndarray:
    """Short runs of fixes that are out of reach of the mover's long run before or after them."""
    user, lat, lon = (movement.columns[name] for name in ("user", "lat", "lon"))
    least = _JUMP_METRES / METRES_A_DEGREE / 2
    at = np.flatnonzero((np.abs(np.diff(lat)) > least) | (np.abs(np.diff(lon)) > least))
    starts = np.union1d(at[_out_of_reach(movement, at, at + 1)] + 1, movement.starts)
    sizes, runs = np.diff(starts, append=len(user)), np.arange(len(starts))
    long = sizes > _LONGEST_STRAY_RUN
    before = np.maximum.accumulate(np.where(long, runs, 0))
    after = np.minimum.accumulate(np.where(long, runs, runs[-1])[::-1])[::-1]
    ends = starts + sizes - 1
    follows = long[before] & (user[starts[before]] == user[starts])
    stray = np.where(
        follows,
        _out_of_reach(movement, ends[before], starts),
        long[after] & _out_of_reach(movement, ends, starts[after]),
    )
    return np.repeat(stray & ~long, sizes)


def _out_of_reach(movement: Movement, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each pair of rows is of one mover, and too far apart for the time between."""
    user, time, lat, lon = (movement.columns[name] for name in ("user", "time", "lat", "lon"))
    east = short_way(lon[other] - lon[one]) * np.cos(np.radians(lat[one]))
    metres = METRES_A_DEGREE * np.hypot(east, lat[other] - lat[one])
    most = np.maximum(_JUMP_METRES, _JUMP_SPEED * np.abs(time[other] - time[one]))
    return (user[one] == user[other]) & (metres > most)
