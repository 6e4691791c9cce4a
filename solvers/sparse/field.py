"""What an online method can do with the readings, and the ranking of cells that several share."""

from collections.abc import Iterator

import numpy as np

from ...models.sparse.geometry import EXACTLY, written
from ...models.sparse.instance import SparseInstance
from ..core.method import Run
from .estimators import Estimator


class Cycle:
    """One cycle as an online method meets it: `values` is NaN wherever it has not sensed."""

    def __init__(self, truth: np.ndarray) -> None:
        self._truth = truth
        self.cells = np.flatnonzero(~np.isnan(truth))
        self.values = np.full(len(truth), np.nan)

    def sense(self, cells: np.ndarray) -> None:
        self.values[cells] = self._truth[cells]

    @property
    def sensed(self) -> np.ndarray:
        return np.flatnonzero(~np.isnan(self.values))


def cycles_of(instance: SparseInstance, run: Run) -> Iterator[tuple[int, Cycle]]:
    """The cycles in which anything can be sensed, in order of time."""
    for t in instance.cycle_order.tolist():
        run.clock.check()
        if len((cycle := Cycle(instance.readings[t])).cells):
            yield t, cycle


class Ranking:
    """DTPR: cells by temporal uncertainty and staleness (Eq. 2 to 4)."""

    def __init__(self, cells: int, run: Run) -> None:
        self._options = run.options
        self._cycles, self._mean, self._squares = 0, np.zeros(cells), np.zeros(cells)
        self._staleness, self._origin = np.ones(cells), 0.0

    def order(self, cycle: Cycle) -> np.ndarray:
        temporal = self._squares / (self._squares.sum() or 1)
        overall = (
            self._options["lambda_tu"] * temporal + self._options["lambda_su"] * self._staleness
        )
        return cycle.cells[np.argsort(-overall[cycle.cells], kind="stable")]

    def update(self, cycle: Cycle, estimator: Estimator) -> None:
        self._staleness = np.minimum(self._staleness * self._options["gamma"], 1e100)
        self._staleness[cycle.sensed] = 1
        origin, values = estimator.centred(cycle.values)
        reconstructed = estimator.estimate(cycle.sensed, values)
        if np.isfinite(reconstructed).all():
            # The means follow the origin, so that an offset never meets the small changes.
            if self._cycles:
                self._mean += float(EXACTLY.subtract(written(self._origin), written(origin)))
            self._origin = origin
            self._cycles += 1
            change = reconstructed - self._mean
            self._mean += change / self._cycles
            self._squares += change * (reconstructed - self._mean)
