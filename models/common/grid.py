"""Square regions, and who covers what."""

import numpy as np

from ..core.schema import Column
from . import limits
from .arrays import expand_ranges

EARTH_RADIUS = 6_371_008.8

LATITUDE = Column("lat", minimum=-90, maximum=90, optional=True, aliases=("latitude",))
LONGITUDE = Column(
    "lon", minimum=-180, maximum=360, optional=True, aliases=("longitude", "lng", "long")
)
PLANAR_OR_GEOGRAPHIC = (("x", "y"), ("lat", "lon"))


def project(
    lat: np.ndarray, lon: np.ndarray, area: tuple[np.ndarray, np.ndarray] | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Metres east and north of the south-west corner of the points, or of those in `area`."""
    area_lat, area_lon = area or (lat, lon)
    if not len(area_lat):
        return np.empty(0), np.empty(0)
    # Of the two ways to number longitudes, one does not cut through the points.
    turn = min((180, 0), key=lambda turn: round(float(np.ptp((area_lon + turn) % 360)), 6))
    east = (lon + turn) % 360 - ((area_lon + turn) % 360).min()
    shrink = np.cos(np.radians((area_lat.min() + area_lat.max()) / 2))
    return EARTH_RADIUS * shrink * np.radians(east), EARTH_RADIUS * np.radians(lat - area_lat.min())


def region_of(metres: np.ndarray, cell_size: float) -> np.ndarray:
    """The grid coordinate of each position along one axis."""
    regions = np.floor(metres / cell_size)
    limits.require_at_most(limits.WHOLE_NUMBER, np.abs(regions).max(initial=0), "grid regions")
    return regions.astype(np.int64)


def covered_pairs(
    x: np.ndarray, y: np.ndarray, reach: np.ndarray, item_x: np.ndarray, item_y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """All (worker, item) within the worker's Chebyshev `reach`, sorted.

    Items are sorted by column and row, so that what a worker covers in one column is one run of
    them. Time and memory follow the pairs found, not workers × items.
    """
    xs, column = np.unique(item_x, return_inverse=True)
    ys, row = np.unique(item_y, return_inverse=True)
    place = column * len(ys) + row
    order = np.argsort(place, kind="stable")
    place = place[order]

    first_column = np.searchsorted(xs, x - reach)
    widths = np.searchsorted(xs, x + reach, side="right") - first_column
    limits.require_at_most(limits.PAIRS, widths.sum(), "grid columns within workers' ranges")
    worker, column = expand_ranges(first_column, widths)
    low, high = np.searchsorted(ys, y - reach), np.searchsorted(ys, y + reach, side="right")
    first = np.searchsorted(place, column * len(ys) + low[worker])
    sizes = np.searchsorted(place, column * len(ys) + high[worker]) - first
    limits.require_at_most(limits.PAIRS, sizes.sum(), "pairs of a worker and a task in range")

    run, position = expand_ranges(first, sizes)
    keys = np.sort(worker[run] * len(item_x) + order[position])
    return np.divmod(keys, max(len(item_x), 1))
