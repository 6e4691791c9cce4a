"""The definition of each kind of inference. The searches have faster forms of their own."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from typing import Any

import numpy as np

from ..common.errors import InputError
from .geometry import deviation, written
from .instance import SparseInstance

PRECISE_KINDS = ("knn", "idw", "ridge")


def infer(instance: SparseInstance, sensed: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Every cell's value from those of the `sensed` cells, which are in rising order."""
    kind = instance.parameters["inference"]
    if kind in ("knn", "idw"):
        estimate = _from_neighbours(instance, sensed, values)
    else:
        estimate = _by_regression(kind, instance.features, sensed, values)
    estimate[sensed] = values
    return estimate


def _from_neighbours(
    instance: SparseInstance, sensed: np.ndarray, values: np.ndarray
) -> np.ndarray:
    distance = instance.distances[:, sensed]
    nearest = np.argsort(distance, axis=1, kind="stable")[:, : instance.parameters["neighbours"]]
    distance = np.take_along_axis(distance, nearest, axis=1)
    weight = np.ones(distance.shape)
    if instance.parameters["inference"] == "idw":
        # Cells at the very same place take all the weight.
        np.divide(distance[:, :1], distance, out=weight, where=distance > 0)
    return (weight * values[nearest]).sum(axis=1) / weight.sum(axis=1)


def _by_regression(
    kind: Any, features: np.ndarray, sensed: np.ndarray, values: np.ndarray
) -> np.ndarray:
    from sklearn.base import clone
    from sklearn.linear_model import Ridge
    from sklearn.svm import SVR

    if kind == "ridge":
        return Ridge(RIDGE_ALPHA).fit(features[sensed], values).predict(features)
    if kind == "svr":
        centre, spread = values.mean(), deviation(values)
        model = SVR(**SVR_SETTINGS).fit(features[sensed], (values - centre) / spread)
        return centre + spread * model.predict(features)
    model: Any = clone(kind, safe=False)
    try:
        model.fit(features[sensed], values.copy())
        return np.array(model.predict(features.copy()), dtype=float).reshape(len(features))
    except ValueError as error:
        if len(sensed) == len(features):
            return values.copy()
        if "sample" in str(error):  # scikit-learn's word for "too few cells to fit".
            return np.full(len(features), np.inf)
        raise InputError(f"the regressor failed on {len(sensed)} cells: {error}") from error


# In long decimals, for errors that floating point cannot place beside ε.
def precise_error(instance: SparseInstance, cycle: int, sensed: np.ndarray) -> float:
    """The cycle's error, as a float on the same side of `instance.threshold` as the true one."""
    truth = instance.readings[cycle]
    known = np.flatnonzero(~np.isnan(truth))
    unsensed = np.setdiff1d(known, sensed)
    infer = (
        _precisely_by_ridge
        if instance.parameters["inference"] == "ridge"
        else _precisely_from_neighbours
    )
    with localcontext(instance.decimal_context):
        values = np.array([written(value) for value in truth[sensed]])
        pairs = zip(infer(instance, sensed, values, unsensed), truth[unsensed], strict=True)
        error = sum((abs(guess - written(value)) for guess, value in pairs), Decimal()) / len(known)
        if error < instance.precise_threshold:
            return min(float(error), float(np.nextafter(instance.threshold, 0)))
        return max(float(error), instance.threshold)


def _precisely_from_neighbours(
    instance: SparseInstance, sensed: np.ndarray, values: np.ndarray, cells: np.ndarray
) -> Iterator[Decimal]:
    for cell in cells:
        distance = instance.distances[cell, sensed]
        nearest = np.argsort(distance, kind="stable")[: instance.parameters["neighbours"]]
        if instance.parameters["inference"] == "knn":
            yield values[nearest].sum() / len(nearest)
        elif distance[nearest[0]] == 0:
            same_place = nearest[distance[nearest] == 0]
            yield values[same_place].sum() / len(same_place)
        else:
            weights = [1 / instance.geometry.precise_distance(cell, c) for c in sensed[nearest]]
            yield (values[nearest] * weights).sum() / sum(weights)


def _precisely_by_ridge(
    instance: SparseInstance, sensed: np.ndarray, values: np.ndarray, cells: np.ndarray
) -> Iterator[Decimal]:
    """Standardising an axis is the same as multiplying its penalty by its variance."""
    places = np.array([[written(value) for value in place] for place in instance.positions])
    places = places - places[0]
    variances = ((places - places.sum(axis=0) / len(places)) ** 2).sum(axis=0) / len(places)
    penalty_x, penalty_y = (written(RIDGE_ALPHA) * (variance or 1) for variance in variances)
    places = places - places[sensed].sum(axis=0) / len(sensed)
    (x, y), mean = places[sensed].T, values.sum() / len(sensed)
    xx, xy, yy = x @ x + penalty_x, x @ y, y @ y + penalty_y
    xv, yv = x @ (values - mean), y @ (values - mean)
    slopes = np.array([yy * xv - xy * yv, xx * yv - xy * xv]) / (xx * yy - xy * xy)
    return iter(mean + places[cells] @ slopes)


RIDGE_ALPHA = 1.0
SVR_SETTINGS: dict[str, Any] = {
    "kernel": "rbf",
    "C": 1.0,
    "epsilon": 0.1,
    "gamma": 0.5,
    "tol": 1e-3,
}
