"""Eq. 1 of Zhang, Zhang, Li and Wang, for kNN and IDW.

A cell's error depends only on which cells are its sensed neighbours. So each cell chooses one such
group, whose error is a constant, and the choice is tied to what is sensed.
"""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from ..common.errors import InputError
from ..core import modelling as ml
from ..core.evaluation import TOLERANCE
from ..core.modelling import pyo
from .evaluator import cycle_errors
from .geometry import written
from .instance import SparseInstance

# A cycle's errors, in units of ε, get this much room, so that rounding loses no good set.
_ROOM = 1e-14


def build(instance: SparseInstance) -> Any:
    """The model, with `sense[cycle, cell]` and `good[cycle]`. Only good cycles are sensed."""
    if instance.parameters["inference"] not in ("knn", "idw"):
        raise InputError("the model covers knn and idw; for other inference, `exact` is a search")
    known, most = ~np.isnan(instance.readings), instance.parameters["neighbours"]
    counts = known.sum(axis=1).tolist()
    ml.require_buildable(
        sum(n * comb(n - 1, k) for n in counts for k in range(1, min(most + 1, n, 30)))
    )
    cycle, cell = np.nonzero(known)
    readings = ml.keys(instance, {"cycle": cycle, "cell": cell})
    cells_of = ml.grouped(readings)
    # What a good cycle's errors may add up to, in units of ε.
    allowed = {t: len(cells) * (1 - TOLERANCE + _ROOM) for t, cells in cells_of.items()}
    others, error = _neighbourhoods(instance, allowed)

    m: Any = ml.Model("sparse")
    m.cycles = pyo.Set(initialize=instance.ids("cycle"))
    m.readings = pyo.Set(initialize=readings, dimen=2)
    m.sense = pyo.Var(m.readings, domain=pyo.Binary)
    m.good = pyo.Var(m.cycles, domain=pyo.Binary)
    m.group = pyo.VarList(domain=pyo.Binary)
    chosen = {reading: {group: m.group.add() for group in error[reading]} for reading in readings}
    for t in m.cycles:
        if t not in cells_of:
            m.good[t].setub(0)

    @m.ConstraintList()
    def inference(m: Any) -> Iterator[Any]:
        """For SE in Eq. 1: a good cycle's cell is sensed, or chooses its nearest sensed cells."""
        for t, c in readings:
            choice, rank = chosen[t, c], {other: k for k, other in enumerate(others[t, c])}
            for other in others[t, c]:
                holding = sum(u for group, u in choice.items() if other in group)
                nearer = sum(
                    u for g, u in choice.items() if len(g) == most and rank[g[-1]] < rank[other]
                )
                # A group holds only sensed cells, and skips one only if it is full of nearer ones.
                yield holding <= m.sense[t, other]
                yield m.sense[t, other] <= m.sense[t, c] + holding + nearer
            yield m.sense[t, c] + sum(choice.values()) == m.good[t]

    @m.ConstraintList()
    def error_below_epsilon(m: Any) -> Iterator[Any]:
        """Eq. 1, SE < ε: in a good cycle, the errors of the chosen groups have a mean below ε."""
        for t, cells in cells_of.items():
            errors = (error[t, c][group] * u for c in cells for group, u in chosen[t, c].items())
            yield ml.total(errors) <= allowed[t] * m.good[t]

    m.not_good = pyo.ConstraintList()  # Filled by `tighten`.

    @m.Constraint()
    def enough_good_cycles(m: Any) -> Any:
        """Eq. 1: at least a share p of the cycles are good."""
        return ml.total(m.good[t] for t in m.cycles) >= instance.required_cycles

    m.tasks = pyo.Objective(expr=ml.total(m.sense.values()), sense=pyo.minimize)  # Eq. 1
    return ml.finished(m)


def _neighbourhoods(
    instance: SparseInstance, allowed: dict[Any, float]
) -> tuple[dict[Any, list[Any]], dict[Any, dict[Any, float]]]:
    """By cycle and cell: the other cells, nearest first, and each allowed group's error."""
    label, others, error = instance.ids("cell"), {}, {}
    with localcontext(instance.decimal_context):
        for t, cycle in enumerate(instance.ids("cycle")):
            cells = np.flatnonzero(~np.isnan(instance.readings[t]))
            for cell in cells.tolist():
                ranked = cells[np.argsort(instance.distances[cell, cells], kind="stable")]
                near = [c for c in ranked.tolist() if c != cell]
                others[cycle, label[cell]] = [label[c] for c in near]
                error[cycle, label[cell]] = {
                    tuple(label[c] for c in group): miss
                    for group, miss in _groups(instance, t, cell, near)
                    if miss <= allowed[cycle]
                }
    return others, error


def _groups(
    instance: SparseInstance, t: int, cell: int, others: list[int]
) -> Iterator[tuple[tuple[int, ...], float]]:
    """Each possible group of neighbours, nearest first, with the cell's error under it, over ε."""
    truth, epsilon = instance.readings[t], written(instance.parameters["epsilon"])
    # In decimals, because large readings can cancel to leave a small error.
    miss = {c: (written(truth[c]) - written(truth[cell])) / epsilon for c in others}
    distance = {c: instance.geometry.precise_distance(cell, c) for c in others}
    inverse = instance.parameters["inference"] == "idw"
    for size in range(1, min(instance.parameters["neighbours"], len(others)) + 1):
        for group in combinations(others, size):
            if inverse and distance[group[0]] == 0:
                weights = [Decimal(distance[c] == 0) for c in group]
            else:
                weights = [1 / distance[c] if inverse else Decimal(1) for c in group]
            total = sum(w * miss[c] for w, c in zip(weights, group, strict=True))
            yield group, abs(float(total / sum(weights)))


def tighten(instance: SparseInstance, model: Any) -> bool:
    """Rules out each sensed set that passes as good only by the room left for rounding."""
    cycle, cell = np.nonzero(~np.isnan(instance.readings))
    sensed = ml.values_of(model.sense) > 0.5
    decisions = {"cycle": cycle[sensed], "cell": cell[sensed]}
    missed = cycle_errors(instance, decisions) >= instance.threshold
    failed = instance.labels("cycle")[np.unique(cycle[sensed & missed[cycle]])].tolist()
    of_cycle = ml.grouped(
        (t, (sense, on))
        for ((t, _), sense), on in zip(model.sense.items(), sensed.tolist(), strict=True)
    )
    for t in failed:
        agreeing = ml.total(sense if on else -sense for sense, on in of_cycle[t])
        model.not_good.add(agreeing <= sum(on for _, on in of_cycle[t]) - 1)
    return bool(failed)
