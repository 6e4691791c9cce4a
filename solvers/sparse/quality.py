"""Line 16 of OO-TA's Algorithm 1: whether the first few sensed cells would have been enough."""

from functools import cache

import numpy as np
from scipy.special import stdtrit

from ...models.sparse.instance import SparseInstance
from .estimators import Estimator
from .field import Cycle
from .minima import true_error, without_each


class QualityCheck:
    """`kind` is the option `quality`. Only the oracle reads a cell that was not sensed."""

    def __init__(self, instance: SparseInstance, estimator: Estimator, kind: str) -> None:
        self._instance, self._estimator, self._kind = instance, estimator, kind

    def passes(self, t: int, cycle: Cycle, cells: np.ndarray) -> bool:
        first = np.sort(cells)
        if self._kind == "oracle":
            error = true_error(self._instance, self._estimator, t, first)
        else:
            error = self._estimated_error(cycle, first)
        return bool(error < self._instance.threshold)

    def _estimated_error(self, cycle: Cycle, first: np.ndarray) -> float:
        unsensed = 1 - len(first) / len(cycle.cells)
        if unsensed == 0:
            return 0.0
        if self._kind == "held-out" and (others := len(cycle.sensed) - len(first)):
            values = self._estimator.centred(cycle.values)[1]
            return unsensed * self._estimator.error_sums(first[None], values[None])[0, 0] / others
        return (1 if self._kind == "unscaled" else unsensed) * self._left_out_miss(cycle, first)

    def _left_out_miss(self, cycle: Cycle, first: np.ndarray) -> float:
        """The mean miss not exceeded with chance p, from leaving out each of the `first` cells."""
        if len(first) == 1:
            return np.inf
        values = np.full(len(cycle.values), np.nan)
        values[first] = cycle.values[first]
        centred = self._estimator.centred(values)[1]
        misses = self._estimator.error_sums(without_each(first), centred[None])[:, 0]
        if not np.isfinite(misses).all():
            return np.inf
        quantile = _quantile(len(first), self._instance.parameters["p"])
        return misses.mean() + quantile * misses.std(ddof=1) / np.sqrt(len(first))


@cache
def _quantile(samples: int, p: float) -> float:
    return float(stdtrit(samples - 1, min(max(p, 0.01), 0.99)))
