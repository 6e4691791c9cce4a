"""Seeded `sparse` and `once` instances of awkward sizes, and `sparse` solved in fractions."""

import math
import random
from fractions import Fraction
from itertools import combinations, product

from crowdopt.instances import from_tables

MARGIN = 1 - Fraction(1, 10**9)


def exact(number):
    return Fraction(repr(float(number)))


def root(square):
    """Exact where the root is rational, and else to 120 digits."""
    scale = square.denominator * 10**120
    return Fraction(math.isqrt(int(square * scale**2)), scale)


def ridge_estimate(places, sensed, truth, cell):
    """From the dual form, with the kernel of the standardised positions."""
    centre = [sum(places[s][axis] for s in sensed) / len(sensed) for axis in (0, 1)]
    variance = [
        sum((p[axis] - q[axis]) ** 2 for p in places for q in places) / (2 * len(places) ** 2) or 1
        for axis in (0, 1)
    ]

    def kernel(a, b):
        return sum(
            (places[a][k] - centre[k]) * (places[b][k] - centre[k]) / variance[k] for k in (0, 1)
        )

    mean = sum(truth[s] for s in sensed) / len(sensed)
    rows = [[kernel(a, b) + (a == b) for b in sensed] + [truth[a] - mean] for a in sensed]
    for k in range(len(rows)):
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [[e - row[k] * p for e, p in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return mean + sum(row[-1] * kernel(cell, s) for row, s in zip(rows, sensed, strict=True))


def estimate(places, sensed, truth, cell, parameters):
    if parameters["inference"] == "ridge":
        return ridge_estimate(places, sensed, truth, cell)
    x, y = places[cell]
    near = sorted(((places[s][0] - x) ** 2 + (places[s][1] - y) ** 2, s) for s in sensed)
    near = near[: parameters["neighbours"]]
    if parameters["inference"] == "knn":
        weights = [1] * len(near)
    else:
        weights = [int(d == 0) if near[0][0] == 0 else root(near[0][0] / d) for d, _ in near]
    return sum(w * truth[s] for w, (_, s) in zip(weights, near, strict=True)) / sum(weights)


def sparse_errors(instance):
    """For each cycle's label, the error of every set of cells, given as a tuple of positions."""
    cells = instance.tables["cells"].to_dict("records")
    places, labels = [(exact(c["x"]), exact(c["y"])) for c in cells], [c["cell"] for c in cells]
    errors = {}
    for cycle, rows in instance.tables["readings"].groupby("cycle", sort=False):
        truth = {labels.index(r.cell): exact(r.value) for r in rows.dropna().itertuples()}
        errors[cycle] = {
            sensed: Fraction(
                sum(
                    abs(estimate(places, sensed, truth, cell, instance.parameters) - truth[cell])
                    for cell in truth
                    if cell not in sensed
                ),
                len(truth),
            )
            for size in range(1, len(truth) + 1)
            for sensed in combinations(sorted(truth), size)
        }
    return errors


def is_good(instance, error):
    # The last term covers the digits that `root` leaves out.
    return error < exact(instance.parameters["epsilon"]) * (MARGIN - Fraction(1, 10**60))


def sparse_optimum(instance):
    cycles = sparse_errors(instance).values()
    sizes = sorted(
        min(len(sensed) for sensed, error in errors.items() if is_good(instance, error))
        for errors in cycles
        if errors
    )
    wanted = math.ceil(exact(instance.parameters["p"]) * len(cycles))
    return sum(sizes[:wanted]) if len(sizes) >= wanted else None


def _scattered(rng, count, spread):
    """Decimals on a lattice, which has a large offset, or a few far points, or neither."""
    unit = Fraction(10) ** rng.choice([0, 0, -1, -3, -12, -40, 9, 40])
    far = 10 ** rng.choice([3, 6, 9, 9, 12])
    offsets = rng.choice([[0], [far], [-far], [0, 0, far], [0, 0, far, -far]])
    units = rng.choice([[unit], [unit], [unit, unit, unit * far]])
    return [
        float((rng.choice(offsets) + rng.randrange(spread)) * rng.choice(units))
        for _ in range(count)
    ]


def awkward_sparse(seed, kinds=("knn", "idw", "ridge")):
    """ε is some set's error, or beside one, or such that the error is at the margin of 1e-9."""
    rng = random.Random(seed)
    count, cycles = rng.randint(2, 5), rng.randint(1, 3)
    axes, values = _scattered(rng, 2 * count, 4), _scattered(rng, count * cycles, 10)
    y = axes[count:] if rng.random() < 0.6 else [axes[-1]] * count
    tables = {
        "cells": {"cell": list(range(count)), "x": axes[:count], "y": y},
        "readings": [
            (t, cell, values.pop() if rng.random() < 0.9 else None)
            for t, cell in product(range(cycles), range(count))
        ],
    }
    parameters = {"inference": rng.choice(kinds), "neighbours": rng.choice([1, 2, 3, 9])}
    instance = from_tables("sparse", tables, epsilon=1, p=rng.choice([0.5, 1]), **parameters)
    errors = [e for each in sparse_errors(instance).values() for e in each.values() if e > 1e-90]
    factor = rng.choice([1, 1, 1, 1 + Fraction(3, 10**9), 1 + Fraction(1, 10**7), 1 / MARGIN])
    return instance.replace(epsilon=float(rng.choice(errors or [1]) * factor))


def awkward_fairness(seed):
    """Extreme β, with values, expertise and costs of mixed sizes, and budgets that just miss."""
    rng = random.Random(seed)
    slots, queues = rng.randint(2, 4), [("a", 0, 0), ("b", 0, 0), ("a", 2, 0)]
    powers = rng.choice([[0], [11], [-9], [0, 4], [-9, 0, 9], [-30, 0, 30]])
    talents, money = (
        rng.choice([[1], [1, 0.7, 0.3], [1, 1e-3], [1, 0.5, 1e-9, 0]]),
        10 ** rng.choice([0, 6]),
    )
    tables = {
        "workers": [
            (w, rng.choice([0, 1, 2, 3, 9]) * money / slots, rng.choice([0, 1, 1, 1, 1 + w]), 1 + w)
            for w in range(2)
        ],
        "skills": [
            (w, kind, rng.choice(talents), rng.choice([0, 1, 1, 1.000003, 2]) * money)
            for w, kind in product(range(2), "ab")
            if rng.random() < 0.9
        ],
        "queues": [(*q, rng.uniform(1, 9) * 10.0 ** rng.choice(powers), 2) for q in queues],
        "positions": [(t, w, rng.randrange(3), 0) for t, w in product(range(slots), range(2))],
        "arrivals": [(t, *queue, rng.randrange(3)) for t in range(slots) for queue in queues],
    }
    beta = 10.0 ** rng.choice([-30, -12, -9, -6, -3, 0, 0, 1, 3, 6, 9, 12, 30])
    return from_tables("once", tables, slots=slots, utility="fairness", beta=beta)
