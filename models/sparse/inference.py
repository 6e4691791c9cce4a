"""The definition of each kind of inference. The searches have faster forms of their own."""

from typing import Any

import numpy as np

from ..common.errors import InputError
from .decimals import deviation
from .instance import SparseInstance

RIDGE_ALPHA = 1.0
SVR_SETTINGS: dict[str, Any] = {
    "kernel": "rbf",
    "C": 1.0,
    "epsilon": 0.1,
    "gamma": 0.5,
    "tol": 1e-3,
}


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
