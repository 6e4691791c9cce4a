"""kNN, IDW and ridge in long decimals, for errors that floating point cannot place beside ε."""

from collections.abc import Iterator
from decimal import Decimal, localcontext

import numpy as np

from .decimals import written
from .inference import RIDGE_ALPHA
from .instance import SparseInstance

KINDS = ("knn", "idw", "ridge")


def precise_error(instance: SparseInstance, cycle: int, sensed: np.ndarray) -> float:
    """The cycle's error, as a float on the same side of `instance.threshold` as the true one."""
    truth = instance.readings[cycle]
    known = np.flatnonzero(~np.isnan(truth))
    unsensed = np.setdiff1d(known, sensed)
    infer = _by_ridge if instance.parameters["inference"] == "ridge" else _from_neighbours
    with localcontext(instance.decimal_context):
        values = np.array([written(value) for value in truth[sensed]])
        pairs = zip(infer(instance, sensed, values, unsensed), truth[unsensed], strict=True)
        error = sum((abs(guess - written(value)) for guess, value in pairs), Decimal()) / len(known)
        if error < instance.precise_threshold:
            return min(float(error), float(np.nextafter(instance.threshold, 0)))
        return max(float(error), instance.threshold)


def _from_neighbours(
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


def _by_ridge(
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
