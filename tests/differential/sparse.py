"""Cases of `sparse` on a lattice, with readings far from 0 and errors that equal ε."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import numpy as np

from crowdopt.instances import from_tables

from .awkward import pick
from .case import Case


def sparse_case(rng, kinds):
    cells, cycles = pick(rng, (4, 2), (4, 4), (5, 2), (5, 2), (5, 3), (6, 1))
    places = rng.integers(0, pick(rng, (3, 3), (8, 1), (5, 5)), (cells, 2)).tolist()
    unit, offset = pick(
        rng, (1, 0), (0.1, 0), (1e-9, 0), (0.1, 1e6), (1, 1e9), (1, -1e9), (1, 1e12)
    )
    value = rng.integers(0, 10, (cycles, cells)) * float(unit) + offset
    value[rng.random(value.shape) < 0.12] = np.nan
    value[rng.random(cycles) < 0.05] = np.nan
    # The truth is in the decimals that a person types, and not in the floats nearest to them.
    readings = [
        {c: Decimal(f"{v:.14g}") for c, v in enumerate(r) if not np.isnan(v)} for r in value
    ]
    inference, neighbours = pick(rng, *kinds), pick(rng, 1, 2, 2, 3, 9)

    def error(cycle, sensed):
        return _error(places, readings[cycle], sorted(sensed), inference, neighbours)

    def least_errors(cycle):
        known = readings[cycle]
        sizes = range(1, len(known) + 1)
        return [min(error(cycle, s) for s in combinations(known, size)) for size in sizes]

    least = [least_errors(t) for t in range(cycles)]
    # Where ε is a size's least error, the optimum turns on whether a tie counts as below.
    ties = [e for errors in least for e in errors if e > 1e-3 * unit]
    epsilon = pick(rng, *ties, unit / 2, unit) * pick(rng, 1, 1, 1 + 3e-8, 1.1)
    below, p = epsilon * (1 - 1e-9), pick(rng, "1", "0.8", "0.5", "0.5")
    wanted = math.ceil(Fraction(p) * cycles)
    sizes = sorted(1 + [e < below for e in errors].index(True) for errors in least if errors)

    def score(rows):
        if len(set(rows)) < len(rows) or any(cell not in readings[t] for t, cell in rows):
            return None
        sensed = {t: [cell for cycle, cell in rows if cycle == t] for t, _ in rows}
        good = sum(error(t, own) < below for t, own in sensed.items())
        return len(rows) if good >= wanted else None

    tables = {
        "cells": [{"cell": c, "x": x, "y": y} for c, (x, y) in enumerate(places)],
        "readings": [(t, c, float(readings[t].get(c, np.nan))) for t, c in np.ndindex(value.shape)],
    }
    instance = from_tables(
        "sparse", tables, epsilon=epsilon, p=float(p), inference=inference, neighbours=neighbours
    )
    return Case(instance, sum(sizes[:wanted]) if len(sizes) >= wanted else None, True, score=score)


def _error(places, known, sensed, inference, neighbours):
    """Differences between readings are exact, so working on them keeps the offset out."""
    total = 0
    for cell in known.keys() - sensed:
        if inference == "ridge":
            weights = _ridge_weights(places, sensed, cell)
        else:
            weights = _neighbour_weights(places, sensed, cell, inference, neighbours)
        miss = math.fsum(weight * float(known[s] - known[cell]) for s, weight in weights.items())
        total += abs(miss) / math.fsum(weights.values())
    return total / len(known)


def _neighbour_weights(places, sensed, cell, inference, neighbours):
    x, y = places[cell]
    squared = {s: (places[s][0] - x) ** 2 + (places[s][1] - y) ** 2 for s in sensed}
    nearest = sorted(sensed, key=squared.get)[:neighbours]
    if inference == "knn":
        return dict.fromkeys(nearest, 1)
    return {s: 1 for s in nearest if not squared[s]} or {s: squared[s] ** -0.5 for s in nearest}


def _ridge_weights(places, sensed, cell):
    spread = np.std(places, axis=0)
    features = (places - np.mean([places[s] for s in sensed], axis=0)) / (spread + (spread == 0))
    seen = features[sensed]
    slopes = np.linalg.solve(seen.T @ seen + np.eye(2), seen.T)
    return dict(zip(sensed, 1 / len(sensed) + features[cell] @ slopes, strict=True))
