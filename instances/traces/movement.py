"""Traces and check-ins, sorted by mover and time, and the fixes that nobody was at."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...models.common import grid
from ..tabular.dialect import zone_named
from ..tabular.sources import ReadReport

_FAR_METRES = 50_000
_JUMP_METRES, _JUMP_SPEED = 5_000, 300
_LONGEST_STRAY_RUN = 5

METRES_A_DEGREE = grid.EARTH_RADIUS * np.pi / 180


@dataclass(frozen=True)
class Movement:
    """`columns` has `user` and `time`, and `lat, lon` or `x, y` or `place`, and maybe `offset`.

    `user` and `place` index `users` and `places`. Times are seconds: since 1970 if `dated`, and in
    UTC if `zoned`. `offset` is the minutes by which local time is ahead.
    """

    read_report: ReadReport
    columns: dict[str, np.ndarray]
    users: np.ndarray
    places: np.ndarray
    dated: bool
    zoned: bool

    def __len__(self) -> int:
        return len(self.columns["user"])

    @property
    def understanding(self) -> ReadReport:
        """The name under which `read_report` was released."""
        return self.read_report

    @property
    def geographic(self) -> bool:
        return "lat" in self.columns

    @property
    def position(self) -> tuple[np.ndarray, np.ndarray] | None:
        """East and north: lon and lat, or x and y. None where there are only places."""
        east, north = ("lon", "lat") if self.geographic else ("x", "y")
        return (self.columns[east], self.columns[north]) if east in self.columns else None

    @property
    def starts(self) -> np.ndarray:
        """Each mover's first row."""
        return np.searchsorted(self.columns["user"], np.arange(len(self.users)))

    @property
    def period(self) -> tuple[str | float, str | float]:
        """The first and last time, as `spell` gives them."""
        return self.spell(self.columns["time"].min()), self.spell(self.columns["time"].max())

    def spell(self, seconds: float, zone: str | None = None) -> str | float:
        """A time in ISO form, or as a number where the data have no dates."""
        if not self.dated:
            return float(seconds)
        time = pd.Timestamp(np.datetime64(int(np.floor(seconds)), "s"))
        if self.zoned:
            time = time.tz_localize("UTC").tz_convert(zone_named(zone or "UTC"))
        return time.isoformat()

    def offsets(self, east: float, north: float) -> tuple[np.ndarray, np.ndarray]:
        """Metres east and north of a point, which are exact only near it."""
        x, y = self.position or (np.empty(0), np.empty(0))
        x, y = x - east, y - north
        if self.geographic:
            x = short_way(x)
            x *= METRES_A_DEGREE * np.cos(np.radians(north))
            y *= METRES_A_DEGREE
        return x, y

    def middle(self) -> tuple[float, float]:
        """About the median position."""
        x, y = self.sample().position or (np.zeros(1), np.zeros(1))
        if self.geographic:
            x = x[0] + short_way(x - x[0])
        return float(np.median(x)), float(np.median(y))

    def sample(self, rows: int = 200_000) -> Self:
        """Evenly spaced rows. Some of `users` may have none."""
        step = len(self) // rows + 1
        return replace(self, columns={name: c[::step] for name, c in self.columns.items()})

    def without(self, dropped: np.ndarray, why: str) -> Self:
        """Leaves out the flagged rows, with a warning, and the movers who then have none."""
        if not dropped.any():
            return self
        self.read_report.leave_out(int(dropped.sum()), "rows", why)
        kept = np.flatnonzero(~dropped)
        columns = {name: column[kept] for name, column in self.columns.items()}
        present = np.bincount(columns["user"], minlength=len(self.users)) > 0
        if not present.all():
            columns["user"] = (np.cumsum(present) - 1)[columns["user"]]
        return replace(self, columns=columns, users=self.users[present])


def short_way(degrees: np.ndarray) -> np.ndarray:
    """Differences of longitude, within ±180."""
    if not len(degrees) or (degrees.min() >= -180 and degrees.max() <= 180):
        return degrees
    return degrees - 360 * np.rint(degrees / 360)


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
