"""Checks and scores a `pstasker` plan (Eq. 1 to 7 and 11)."""

from typing import Any

import numpy as np
from scipy import sparse

from ..common.arrays import find_rows, merge_rows
from ..common.errors import quoted
from ..core.evaluation import Evaluation, exceeds, violations
from ..core.validation import Columns
from .instance import PstaskerInstance, samples_given

# The tables of the following week, by the prefix of their metrics.
LATER_TABLES = {"realised": "later_visits", "later": "later_rates"}


def evaluate(instance: PstaskerInstance, decisions: Columns) -> Evaluation:
    pairs, limit = instance.columns("pairs"), instance.columns("participants")["bandwidth"]
    who, what, times = merge_rows(
        (decisions["participant"], decisions["task"]), np.ones(len(decisions["task"]))
    )
    load = np.bincount(who, minlength=len(limit))

    def person(u: int) -> str:
        return f"participant {quoted(instance.labels('participant')[u])}"

    def task(k: int) -> str:
        return f"task {quoted(instance.labels('task')[what[k]])}"

    able = find_rows((pairs["participant"], pairs["task"]), (who, what)) >= 0
    found = (
        violations("sensors", ~able, lambda k: f"{person(who[k])} cannot do {task(k)}")
        + violations("at_most_once", times > 1, lambda k: f"{person(who[k])} has {task(k)} twice")
        + violations(
            "bandwidth", load > limit, lambda u: f"{person(u)} has {load[u]} tasks of {limit[u]}"
        )
    )
    samples = expected_samples(instance, decisions)
    quality = (cell_quality(instance, samples) * instance.cells.weight).sum(axis=1)
    metrics = {
        "dqi": dict(zip(map(str, instance.labels("task")), quality.tolist(), strict=True)),
        **_cell_counts(instance, samples, "cells"),
    }
    for prefix, table in LATER_TABLES.items():
        if table in instance.sizes:
            later = _samples(instance, decisions, table)
            by_task = (cell_quality(instance, later) * instance.cells.weight).sum(axis=1)
            metrics[f"{prefix}_utility"] = float(by_task @ instance.task_weights)
            metrics |= _cell_counts(instance, later, f"{prefix}_cells")
    return Evaluation(float(quality @ instance.task_weights), found, metrics)


CATEGORIES = ("empty", "wasted", "covered")


def _cell_counts(instance: PstaskerInstance, samples: np.ndarray, prefix: str) -> dict[str, int]:
    category = cell_categories(instance, samples)[instance.cells.weight > 0]
    return {f"{prefix}_{name}": int((category == k).sum()) for k, name in enumerate(CATEGORIES)}


def expected_samples(instance: PstaskerInstance, decisions: Columns) -> np.ndarray:
    """By task and cell."""
    return _samples(instance, decisions, "visits")


def _samples(instance: PstaskerInstance, decisions: Columns, table: str) -> np.ndarray:
    visits, people = instance.columns(table), instance.sizes["participants"]
    tasks, cells = instance.cells.weight.shape
    cell, given = instance.cell_of(visits), samples_given(visits)
    where = (visits["participant"][cell >= 0], cell[cell >= 0])
    who, what = merge_rows((decisions["participant"], decisions["task"]))
    plan: Any = sparse.csr_array((np.ones(len(who)), (what, who)), (tasks, people))
    return (plan @ sparse.csr_array((given[cell >= 0], where), (people, cells))).toarray()


def _meets_minimum(instance: PstaskerInstance, samples: np.ndarray) -> np.ndarray:
    return ~exceeds(-samples, -instance.columns("tasks")["min_samples"][:, None])


def cell_quality(instance: PstaskerInstance, samples: np.ndarray) -> np.ndarray:
    """Cell_DQI, from 0 to 1."""
    most = instance.columns("tasks")["max_samples"][:, None]
    return np.minimum(samples, most) / most * _meets_minimum(instance, samples)


def cell_categories(instance: PstaskerInstance, samples: np.ndarray) -> np.ndarray:
    """Positions in `CATEGORIES`: no samples, too few to count, or enough (section 5.4)."""
    return np.where(samples > 0, 1 + _meets_minimum(instance, samples), 0)
