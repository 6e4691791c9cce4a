"""Fast forms of each kind of inference, behind one interface. Sets are rows in rising order."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...models.registry import BUILT_IN
from ...models.sparse.decimals import centred, deviation
from ...models.sparse.inference import SVR_SETTINGS, infer
from ...models.sparse.instance import SparseInstance
from . import linear


class Estimator:
    """Works for any regressor. It reads the cells' positions, and never the instance's readings."""

    # Roughly the microseconds that one set takes in one cycle.
    effort = 1000.0

    def __init__(self, instance: SparseInstance) -> None:
        self._instance = instance

    def cost(self, size: int, cycles: int) -> float:
        """Roughly the microseconds that one set of this size takes in so many cycles."""
        return self.effort * cycles * (1 + size / 20)

    def centred(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        """An origin, and the values from it, which give the same errors with less rounding."""
        return 0.0, values

    def estimate(self, sensed: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Every cell's value, from `values` at the sensed cells."""
        return infer(self._instance, sensed, values[sensed])

    def error_sums(self, sets: np.ndarray, readings: np.ndarray) -> np.ndarray:
        """The sum of absolute errors by set and cycle; NaN if the set cannot be sensed."""
        sums = np.full((len(sets), len(readings)), np.nan)
        for t, truth in enumerate(readings):
            known = ~np.isnan(truth)
            for k in np.flatnonzero(known[sets].all(axis=1)):
                sums[k, t] = np.abs(self.estimate(sets[k], truth) - truth)[known].sum()
        return sums


class _BuiltIn(Estimator):
    """An offset in the readings moves these kinds' estimates by as much."""

    def centred(self, values: np.ndarray) -> tuple[float, np.ndarray]:
        return centred(values)


class _Linear(_BuiltIn):
    def __init__(self, instance: SparseInstance, kind: str) -> None:
        cells, cycles = instance.sizes["cells"], max(len(instance.labels("cycle")), 1)
        self._geometry = linear.Geometry(
            instance.distances,
            instance.features,
            instance.parameters["neighbours"],
            linear.KINDS.index(kind),
            np.empty(cells, np.int64),
            np.empty(cells),
            np.empty(cycles),
        )
        self.effort = cells / 300

    def cost(self, size: int, cycles: int) -> float:
        # The weights are found once for all cycles. Ridge has one for every sensed cell.
        terms = size if linear.KINDS[self._geometry.kind] == "ridge" else self._geometry.neighbours
        return self.effort * (6 + 3 * size + cycles * (1 + min(terms, size)) / 6)

    def estimate(self, sensed: np.ndarray, values: np.ndarray) -> np.ndarray:
        inferred = values.copy()
        linear.error_sums(
            self._geometry, sensed[None].copy(), values[:, None].copy(), np.zeros((1, 1)), inferred
        )
        return inferred

    def error_sums(self, sets: np.ndarray, readings: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(sets), len(readings)))
        linear.error_sums(self._geometry, sets.copy(), readings.T.copy(), sums, np.empty(0))
        return sums


class _Svr(_BuiltIn):
    effort = 60.0

    def __init__(self, instance: SparseInstance) -> None:
        self._features, self._fit = np.array(instance.features), _svr_fitter()
        squares = ((self._features[:, None] - self._features) ** 2).sum(axis=2)
        self._kernel = np.exp(-SVR_SETTINGS["gamma"] * squares)

    def estimate(self, sensed: np.ndarray, values: np.ndarray) -> np.ndarray:
        known = values[sensed]
        centre, spread = known.mean(), deviation(known)
        support, weights, intercept = self._fit(self._features[sensed], (known - centre) / spread)
        inferred = centre + spread * (weights[0] @ self._kernel[sensed[support]] + intercept[0])
        inferred[sensed] = known
        return inferred


@cache
def _svr_fitter() -> Callable[[np.ndarray, np.ndarray], Any]:
    """scikit-learn's own solver without its checks, which are most of the cost, if it agrees."""
    from sklearn import svm

    def checked(x: np.ndarray, y: np.ndarray) -> Any:
        model: Any = svm.SVR(**SVR_SETTINGS).fit(x, y)
        return model.support_, model.dual_coef_, model.intercept_

    def direct(x: np.ndarray, y: np.ndarray) -> Any:
        support, _, _, weights, intercept, *_ = vars(svm)["_libsvm"].fit(
            x, y, svm_type=3, **SVR_SETTINGS
        )
        return support, weights, intercept

    probe = np.array([[0.0, 1], [1, 0], [2, 3], [0, 0]]), np.array([1.0, -2, 0.5, 0.3])
    expected = checked(*probe)
    try:
        agrees = all(np.array_equal(a, b) for a, b in zip(expected, direct(*probe), strict=True))
    except Exception:  # It is not a public interface, so anything may have changed.
        agrees = False
    return direct if agrees else checked


def estimator_for(instance: SparseInstance, kind: Any = None) -> Estimator:
    kind = kind or instance.parameters["inference"]
    if kind in linear.KINDS:
        return _Linear(instance, kind)
    return _Svr(instance) if kind == "svr" else Estimator(instance)


def warm_up() -> None:
    tiny = SparseInstance(
        BUILT_IN["sparse"],
        {"cells": {"cell": [0], "x": [0], "y": [0]}, "readings": []},
        {"epsilon": 1},
    )
    estimator_for(tiny).estimate(np.zeros(1, np.int64), np.zeros(1))
    _svr_fitter()
