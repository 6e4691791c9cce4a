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
from ..definition import modelling as ml
from ..definition.evaluation import TOLERANCE
from ..definition.modelling import pyo
from .decimals import written
from .evaluator import cycle_errors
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
    model = pyo.ConcreteModel("sparse")
    model.sense = pyo.Var(ml.keys(instance, {"cycle": cycle, "cell": cell}), domain=pyo.Binary)
    model.good = pyo.Var(ml.index(instance.labels("cycle")), domain=pyo.Binary)
    model.group = pyo.VarList(domain=pyo.Binary)
    model.inference, model.error_below_epsilon = pyo.ConstraintList(), pyo.ConstraintList()
    model.not_good = pyo.ConstraintList()
    sense, good = np.full(known.shape, None), ml.as_array(model.good)
    sense[known] = ml.as_array(model.sense)
    with localcontext(instance.decimal_context):
        for t in range(len(known)):
            _add_cycle(instance, model, t, sense[t], good[t])
    model.enough_good_cycles = pyo.Constraint(expr=ml.dot(1, good) >= instance.required_cycles)
    model.tasks = ml.objective(ml.dot(1, sense[known]), "min")
    return model


def _add_cycle(instance: SparseInstance, model: Any, t: int, sense: np.ndarray, good: Any) -> None:
    """In a good cycle, the errors of the chosen groups have a mean below ε (Eq. 1)."""
    cells = np.flatnonzero(~np.isnan(instance.readings[t]))
    if not len(cells):
        good.setub(0)
        return
    allowed, errors, chosen = len(cells) * (1 - TOLERANCE + _ROOM), [], []
    for cell in cells.tolist():
        others = [
            c
            for c in cells[np.argsort(instance.distances[cell, cells], kind="stable")]
            if c != cell
        ]
        groups = {g: error for g, error in _groups(instance, t, cell, others) if error <= allowed}
        choice = {group: model.group.add() for group in groups}
        _choose_nearest_sensed(
            model, choice, sense[cell], sense[others], others, instance.parameters["neighbours"]
        )
        model.inference.add(sense[cell] + sum(choice.values()) == good)
        errors += groups.values()
        chosen += choice.values()
    model.error_below_epsilon.add(
        sum(e * u for e, u in zip(errors, chosen, strict=True)) <= allowed * good
    )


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


def _choose_nearest_sensed(
    model: Any,
    choice: dict[tuple[int, ...], Any],
    own: Any,
    sense: np.ndarray,
    others: list[int],
    full: int,
) -> None:
    """A group holds only sensed cells, and skips one only if it is full of nearer ones."""
    rank = {cell: k for k, cell in enumerate(others)}
    for other, sensed in zip(others, sense, strict=True):
        holding = sum(u for group, u in choice.items() if other in group)
        nearer = sum(
            u for group, u in choice.items() if len(group) == full and rank[group[-1]] < rank[other]
        )
        model.inference.add(holding <= sensed)
        model.inference.add(sensed <= own + holding + nearer)


def tighten(instance: SparseInstance, model: Any) -> bool:
    """Rules out each sensed set that passes as good only by the room left for rounding."""
    cycle, cell = np.nonzero(~np.isnan(instance.readings))
    sensed = ml.values_of(model.sense) > 0.5
    decisions = {"cycle": cycle[sensed], "cell": cell[sensed]}
    missed = cycle_errors(instance, decisions) >= instance.threshold
    cycles = np.unique(decisions["cycle"][missed[decisions["cycle"]]])
    cycle, sense = np.nonzero(~np.isnan(instance.readings))[0], ml.as_array(model.sense)
    signs = np.where(ml.values_of(model.sense) > 0.5, 1, -1)
    for t in cycles:
        own = cycle == t
        model.not_good.add(ml.dot(signs[own], sense[own]) <= int((signs[own] > 0).sum()) - 1)
    return bool(len(cycles))
