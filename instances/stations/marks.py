"""Numbers such as -999, which loggers write where they have no reading."""

import numpy as np

_NINES = [
    float("9" * whole + "." + "9" * decimals) for whole in range(2, 9) for decimals in range(4)
]
# The ends of 16-bit integers, and the fill values of NetCDF and of climate models.
_FILLS = [-32768.0, -32767.0, 32767.0, 65535.0, 9.96921e36, 1e20, -1e20, 1e30, -1e30]
_USUAL = np.array([*_NINES, *(-nines for nines in _NINES), -200.0, -888.0, -8888.0, *_FILLS])


def marks_among(values: np.ndarray) -> list[float]:
    """The usual marks that occur, and that lie far from all other readings."""
    usual = np.isin(values, _USUAL)
    others = values[~usual & np.isfinite(values)]
    if not usual.any() or not len(others):
        return []
    # A few wild readings below 0 must not make -999 look plausible.
    low, high = np.quantile(others, 0.01, method="lower"), others.max()
    found, counts = np.unique(values[usual], return_counts=True)
    reached = np.where(found < 0, low, high) / found
    # A lone 99 may well be a reading, and a mark that recurs needs a smaller gap.
    lone = np.where((found > 0) & (found < 999), -np.inf, 0.5)
    recurring = np.where((found > 0) & (found < 999), 0.5, 0.75)
    return found[reached < np.where(counts > 2, recurring, lone)].tolist()
