"""kNN, IDW and ridge as weights on the sensed readings, so that one set serves all cycles."""

from typing import NamedTuple

import numpy as np

from ...models.sparse.inference import RIDGE_ALPHA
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
