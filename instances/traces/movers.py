"""Whether the rows of one mover are one path, and which column would make them so."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

# A few fixes share a second in any log. Above this share, movers or days have been merged.
MOST_CLASHES = 0.1
_MOST_ROWS = 50_000
_FEWEST_ROWS = 6


class _Paths(NamedTuple):
    """The share of `clashes`, the mean distance from fix to fix, and the number of movers."""

    clashes: float
    step: float
    movers: int


def clashes(user: np.ndarray, time: np.ndarray, spot: np.ndarray) -> np.ndarray:
    """Of rows sorted by mover and time, those that are elsewhere than the next at the same time."""
    return (np.diff(user) == 0) & (np.diff(time) == 0) & (np.diff(spot) != 0)


class Fixes:
    """The earliest rows of a table, in which all movers who are about at once turn up."""

    def __init__(self, time: np.ndarray, spot: np.ndarray, user: np.ndarray | None) -> None:
        """`spot` holds the positions as complex numbers."""
        rows = np.flatnonzero(np.isfinite(time) & np.isfinite(spot))
        if len(rows) > (count := min(_MOST_ROWS, max(len(rows) // 10, _MOST_ROWS // 25))):
            rows = np.sort(rows[np.argpartition(time[rows], count)[:count]])
        self._rows, self._time, self._spot = rows, time[rows], spot[rows]
        self._user = np.zeros(len(rows), np.int64) if user is None else self._codes(user)
        self._now = self._paths(self._user)

    @property
    def clashing(self) -> bool:
        return self._now.clashes > MOST_CLASHES

    @property
    def jumpy(self) -> bool:
        """Whether a step is about as long as the area is wide, as where movers take turns."""
        return (
            self._now.step > 0
            and 8 * self._now.step > np.abs(self._spot - self._spot.mean()).mean()
        )

    def separating(self, columns: Mapping[int, np.ndarray]) -> int | None:
        """The column that best splits movers into paths with short steps and no clashes."""
        longest = self._now.step * (1 if self.clashing else 0.5)
        steps = {}
        for place, cells in columns.items():
            paths = self._paths(self._user * len(self._rows) + self._codes(cells))
            if paths.clashes <= self._now.clashes / 5 and 2 * paths.movers <= len(self._rows):
                steps[place] = paths.step
        return min((k for k in steps if steps[k] < longest), key=steps.__getitem__, default=None)

    def are_within_movers(self, cells: np.ndarray) -> bool:
        """Whether each of these ids belongs to one mover, as that of a trip does."""
        codes = self._codes(cells)
        return len(pd.unique(self._user * len(self._rows) + codes)) == len(pd.unique(codes))

    def _codes(self, cells: np.ndarray) -> np.ndarray:
        return pd.factorize(cells[self._rows], use_na_sentinel=False)[0]

    def _paths(self, user: np.ndarray) -> _Paths:
        order = np.lexsort((self._time, user))
        user, time, spot = user[order], self._time[order], self._spot[order]
        same = np.diff(user) == 0
        if len(user) < _FEWEST_ROWS or not same.any():
            return _Paths(0, 0, len(user))
        step = float(np.abs(np.diff(spot))[same].mean())
        return _Paths(float(clashes(user, time, spot).mean()), step, int((~same).sum()) + 1)
