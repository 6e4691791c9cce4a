"""Fast forms of each kind of inference, behind one interface. Sets are rows in rising order."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...models.registry import BUILT_IN
from ...models.sparse.geometry import centred, deviation
from ...models.sparse.inference import RIDGE_ALPHA, SVR_SETTINGS, infer
from ...models.sparse.instance import SparseInstance
from ..core.jit import Array, lean_helper, lean_kernel

KINDS = ("knn", "idw", "ridge")
_IDW, _RIDGE = 1, 2


class Geometry(NamedTuple):
    """`source`, `weight` and `estimate` are room for one cell's terms and values."""

    distances: Array
    features: Array
    neighbours: int
    kind: int
    source: Array
    weight: Array
    estimate: Array


@lean_kernel
def error_sums(g: Geometry, sets: Array, readings: Array, sums: Array, inferred: Array) -> None:
    """Adds each set's absolute errors to `sums[set, cycle]`; NaN if it holds a missing reading.

    `readings` is by cell and cycle. Unless empty, `inferred` gets every cell's first estimate.
    """
    cycles, estimate = readings.shape[1], g.estimate
    for number in range(len(sets)):
        sensed, total, next_sensed = sets[number], sums[number], 0
        plane = _ridge_plane(g, sensed) if g.kind == _RIDGE else (0.0, 0.0, 0.0, 0.0, 0.0)
        for cell in range(len(readings)):
            truth = readings[cell]
            if next_sensed < len(sensed) and sensed[next_sensed] == cell:
                next_sensed += 1
                for t in range(cycles):
                    total[t] += 0 * truth[t]
                continue
            if cycles == 1 and np.isnan(truth[0]) and not len(inferred):
                continue
            terms = (
                _ridge_terms(g, sensed, cell, plane)
                if g.kind == _RIDGE
                else _neighbour_terms(g, sensed, cell)
            )
            for t in range(cycles):
                estimate[t] = 0.0
            for term in range(terms):
                weight, source = g.weight[term], readings[g.source[term]]
                for t in range(cycles):
                    estimate[t] += weight * source[t]
            for t in range(cycles):
                total[t] += 0.0 if np.isnan(truth[t]) else abs(estimate[t] - truth[t])
            if len(inferred):
                inferred[cell] = estimate[0]


@lean_helper
def _neighbour_terms(g: Geometry, sensed: Array, cell: int) -> int:
    distance, terms = g.distances[cell], 0
    for other in sensed:
        if terms < g.neighbours:
            terms += 1
        elif distance[other] >= distance[g.source[terms - 1]]:
            continue
        place = terms - 1
        while place and distance[g.source[place - 1]] > distance[other]:
            g.source[place], place = g.source[place - 1], place - 1
        g.source[place] = other
    total = 0.0
    for term in range(terms):
        g.weight[term] = 1.0
        if g.kind == _IDW:
            own = distance[g.source[term]]
            g.weight[term] = distance[g.source[0]] / own if own > 0 else 1.0
        total += g.weight[term]
    for term in range(terms):
        g.weight[term] /= total
    return terms


@lean_helper
def _ridge_plane(g: Geometry, sensed: Array) -> tuple[float, float, float, float, float]:
    """The sensed cells' centre, and the three entries of the inverse of their penalised scatter."""
    cx, cy, xx, xy, yy = 0.0, 0.0, RIDGE_ALPHA, 0.0, RIDGE_ALPHA
    for cell in sensed:
        cx, cy = cx + g.features[cell, 0] / len(sensed), cy + g.features[cell, 1] / len(sensed)
    for cell in sensed:
        x, y = g.features[cell, 0] - cx, g.features[cell, 1] - cy
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    determinant = xx * yy - xy * xy
    return cx, cy, yy / determinant, -xy / determinant, xx / determinant


@lean_helper
def _ridge_terms(g: Geometry, sensed: Array, cell: int, plane: Array) -> int:
    cx, cy, xx, xy, yy = plane
    x, y = g.features[cell, 0] - cx, g.features[cell, 1] - cy
    for term, other in enumerate(sensed):
        dx, dy = g.features[other, 0] - cx, g.features[other, 1] - cy
        g.source[term] = other
        g.weight[term] = 1 / len(sensed) + (x * xx + y * xy) * dx + (x * xy + y * yy) * dy
    return len(sensed)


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
        self._geometry = Geometry(
            instance.distances,
            instance.features,
            instance.parameters["neighbours"],
            KINDS.index(kind),
            np.empty(cells, np.int64),
            np.empty(cells),
            np.empty(cycles),
        )
        self.effort = cells / 300

    def cost(self, size: int, cycles: int) -> float:
        # The weights are found once for all cycles. Ridge has one for every sensed cell.
        terms = size if KINDS[self._geometry.kind] == "ridge" else self._geometry.neighbours
        return self.effort * (6 + 3 * size + cycles * (1 + min(terms, size)) / 6)

    def estimate(self, sensed: np.ndarray, values: np.ndarray) -> np.ndarray:
        inferred = values.copy()
        error_sums(
            self._geometry, sensed[None].copy(), values[:, None].copy(), np.zeros((1, 1)), inferred
        )
        return inferred

    def error_sums(self, sets: np.ndarray, readings: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(sets), len(readings)))
        error_sums(self._geometry, sets.copy(), readings.T.copy(), sums, np.empty(0))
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
    if kind in KINDS:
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
