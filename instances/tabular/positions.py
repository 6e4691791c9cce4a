"""Whether the columns x and y hold metres or degrees."""

import logging

import numpy as np
import pandas as pd

from .sources import ReadReport

log = logging.getLogger("crowdopt")

_SAMPLE = 200_000
# No land lies so near latitude 0, longitude 0, whereas made-up positions often do.
_OPEN_SEA = 3
# As metres, an area of this width would be a desk, and a step of this length a hand's breadth.
_HUDDLE, _CRAWL = 2, 0.1


def geographic_axes(
    x: np.ndarray, y: np.ndarray, units: str | None, report: ReadReport
) -> dict[str, str]:
    """Which of x and y is `lon` and which `lat`, or nothing if they are metres.

    Unless the `units` are stated, numbers that could be either get a warning of how they are read.
    """
    step = len(x) // _SAMPLE + 1
    if units == "metres" or not len(spots := _distinct(x[::step], y[::step])):
        return {}
    # One position in ten may be a stray.
    across, up = np.quantile(np.abs(spots), 0.9, axis=0, method="higher")
    if units is None:
        # Whole and half numbers come from a plan: as degrees they would be 55 km apart.
        if max(across, up) > 180 or min(across, up) > 90 or not (spots % 0.5).any():
            return {}
        if not _are_degrees(spots, _distinct(x[:_SAMPLE], y[:_SAMPLE]), max(across, up)):
            fix = "if they are degrees, add --set position_units=degrees"
            log.warning("%s: x and y are read as metres; %s", report.where, fix)
            return {}
    axes = {"x": "lat", "y": "lon"} if up > 90 >= across else {"x": "lon", "y": "lat"}
    for old, new in axes.items():
        report.columns[new] = report.columns.pop(old)
    if units is None:
        log.warning(
            "%s: x and y hold degrees, and are read as %s and %s. --set position_units=metres, or "
            "lat_column and lon_column, say otherwise",
            *(report.where, *axes.values()),
        )
    return axes


def _distinct(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Each position once, so that it does not matter how often a table repeats it."""
    known = np.isfinite(x) & np.isfinite(y)
    spots = pd.unique(x[known] + 1j * y[known])
    return np.column_stack((np.real(spots), np.imag(spots)))


def _are_degrees(spots: np.ndarray, path: np.ndarray, reach: float) -> bool:
    """Whether they make no sense as metres. `path` holds consecutive positions."""
    low = np.quantile(spots, 0.1, axis=0, method="lower")
    span = (np.quantile(spots, 0.9, axis=0, method="higher") - low).max()
    steps = np.hypot(*np.diff(path, axis=0).T).round(9)
    crawling = len(steps) > 0 and np.median(steps) < _CRAWL
    # Nobody measures to the millimetre from an origin far outside the area.
    precise = (np.abs(spots * 100 - np.rint(spots * 100)) > 1e-6).mean() > 0.5
    remote = precise and reach > 4 * span
    return bool(reach > _OPEN_SEA and (span < _HUDDLE or crawling or remote))
