"""GPS traces on a grid of regions, and their location entropies."""

import logging
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.common import grid
from ...models.common.arrays import row_keys, totals
from ...models.common.errors import InputError
from ...models.common.options import Option
from ..generators.generator import Request
from . import reading, selection
from .movement import Movement

log = logging.getLogger("crowdopt")

_CAMPUS_RADIUS = 2000.0
# A square of this many regions a side is about the size of the paper's campus.
_CAMPUS_SIDE = 10
OPTIONS = (
    Option("cell_size", float, 300.0, "a region's side in metres", positive=True),
    Option(
        "radius",
        float,
        None,
        "keeps traces that stay within this many metres of the origin; inf keeps all "
        "(default: 2000 where that keeps at least half of them, else the busiest area)",
        positive=True,
        infinite=True,
    ),
    *selection.OPTIONS,
    *reading.OPTIONS,
)


@dataclass(frozen=True)
class Traces:
    """Records sorted by user and time. `user` and `region` index `users` and `regions`."""

    users: np.ndarray
    regions: np.ndarray
    user: np.ndarray
    time: np.ndarray
    region: np.ndarray

    def entropies(self) -> tuple[np.ndarray, np.ndarray]:
        """TLD of each region and WLD of each user (Eq. 1, natural logarithm)."""
        visits, count = np.unique(self.user * len(self.regions) + self.region, return_counts=True)
        user, region = np.divmod(visits, len(self.regions))
        return _entropy(region, count, len(self.regions)), _entropy(user, count, len(self.users))


def _entropy(group: np.ndarray, count: np.ndarray, groups: int) -> np.ndarray:
    share = count / totals(group, count, groups)[group]
    return totals(group, -share * np.log(share), groups)


def load_traces(request: Request, workers: int = 1, growth: float = 1) -> Traces:
    """Traces for that many `workers`, in an area of `growth` times the paper's if it is cut out."""
    options, radius = request.options, request["radius"]
    movement = reading.load_movement(request.source, options, request.dialect, "traces")
    log.info("choosing the area and period")
    movement = selection.in_given_period(movement, options)
    if selection.area_is_given(options) or (radius is None and not _is_one_place(movement)):
        side = _CAMPUS_SIDE * request["cell_size"] * math.sqrt(growth)
        movement = selection.in_area(movement, options, side, workers)
        # A day of check-ins is too little to tell where people go.
        if selection.period_is_open(options) and movement.read_report.kind == "traces":
            movement = selection.in_busiest_days(movement, workers, options.get("timezone"))
        radius = radius or math.inf

    x, y = _metres(movement)
    kept = _normal_traces(_extents(movement, x, y), radius)
    user = movement.columns["user"]
    rows = slice(None) if kept.all() else kept[user]
    cells = [grid.region_of(axis[rows], request["cell_size"]) for axis in (x, y)]
    region, keys = pd.factorize(row_keys(*cells), sort=True)
    regions = np.empty((len(keys), 2), dtype=np.int64)
    regions[region, 0], regions[region, 1] = cells
    user, time = (np.cumsum(kept) - 1)[user[rows]], movement.columns["time"][rows]
    return Traces(movement.users[kept], regions, user, time, region)


def _is_one_place(movement: Movement) -> bool:
    """Whether these are the traces of a campus, or the check-ins of one city."""
    if movement.read_report.kind == "checkins":
        return selection.fits_within(movement, selection.CITY_METRES)
    origin = movement.middle() if movement.geographic else (0, 0)
    return bool((_extents(movement, *movement.offsets(*origin)) <= _CAMPUS_RADIUS).mean() >= 0.5)


def _extents(movement: Movement, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """How far each trace goes from the origin along either axis."""
    starts = movement.starts
    ends = [
        np.abs(end.reduceat(axis, starts)) for axis in (x, y) for end in (np.minimum, np.maximum)
    ]
    return np.max(ends, axis=0)


def _metres(movement: Movement) -> tuple[np.ndarray, np.ndarray]:
    """Planar positions as they are; lat, lon as metres from their median."""
    columns = movement.columns
    if not movement.geographic:
        return columns["x"], columns["y"]
    x, y = grid.project(columns["lat"], columns["lon"])
    return x - np.median(x), y - np.median(y)


def _normal_traces(extent: np.ndarray, radius: float | None) -> np.ndarray:
    if radius is None:
        radius = _CAMPUS_RADIUS if (extent <= _CAMPUS_RADIUS).mean() >= 0.5 else np.inf
        if dropped := int((extent > radius).sum()):
            log.warning(
                "left out %d of %d traces that go over %g m from the origin; "
                "--set radius=inf keeps them",
                *(dropped, len(extent), radius),
            )
    if not (extent <= radius).any():
        raise InputError(f"no trace stays within {radius:g} m of the origin; raise the radius")
    return extent <= radius
