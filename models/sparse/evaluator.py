"""Checks and scores a `sparse` solution (Eq. 1 and 8 to 10)."""

import numpy as np

from ..common.errors import quoted
from ..core.evaluation import Evaluation, Violation, violations
from ..core.validation import Columns
from .inference import PRECISE_KINDS, infer, precise_error
from .instance import SparseInstance


def evaluate(instance: SparseInstance, decisions: Columns) -> Evaluation:
    cycle, cell, cycles = decisions["cycle"], decisions["cell"], len(instance.readings)
    times = np.zeros(instance.readings.shape, dtype=np.int64)
    np.add.at(times, (cycle, cell), 1)

    def where(k: int) -> str:
        names = instance.labels("cell")[cell[k]], instance.labels("cycle")[cycle[k]]
        return f"cell {quoted(names[0])} in cycle {quoted(names[1])}"

    found = violations(
        "reading", np.isnan(instance.readings[cycle, cell]), lambda k: f"{where(k)} has no reading"
    )
    found += violations(
        "at_most_once", times[cycle, cell] > 1, lambda k: f"{where(k)} is sensed twice"
    )
    errors = cycle_errors(instance, decisions)
    good, inferred = int((errors < instance.threshold).sum()), errors[np.isfinite(errors)]
    if good < instance.required_cycles:
        message = (
            f"{good} of {cycles} cycles have an error below ε, and {instance.required_cycles} must"
        )
        found += (Violation("quality", message),)
    metrics = {
        "IE": float(inferred.mean()) if len(inferred) else None,
        "DQ": good / max(cycles, 1),
        "TC": len(cycle) / max(cycles, 1),
    }
    return Evaluation(float(len(cycle)), found, metrics)


def cycle_errors(instance: SparseInstance, decisions: Columns) -> np.ndarray:
    """Each cycle's mean absolute error over its readings; infinite where nothing is sensed."""
    is_sensed = np.zeros(instance.readings.shape, dtype=bool)
    is_sensed[decisions["cycle"], decisions["cell"]] = True
    errors = np.full(len(is_sensed), np.inf)
    for cycle, row in enumerate(is_sensed & ~np.isnan(instance.readings)):
        if row.any():
            errors[cycle] = cycle_error(instance, cycle, np.flatnonzero(row))
    return errors


def cycle_error(instance: SparseInstance, cycle: int, sensed: np.ndarray) -> float:
    """The error with these cells, in rising order. The cycle is good if it is below `threshold`."""
    truth = instance.centred_readings[cycle]
    error = np.abs(infer(instance, sensed, truth[sensed]) - truth)[~np.isnan(truth)].mean()
    doubt = instance.doubts[cycle]
    is_clear = abs(error - instance.threshold) > doubt and not 0 < error < 1e3 * doubt
    if is_clear or instance.parameters["inference"] not in PRECISE_KINDS:
        return float(error)
    return precise_error(instance, cycle, sensed)


def only_good_cycles(instance: SparseInstance, decisions: Columns) -> Columns:
    """Without the cells that are sensed in vain."""
    useful = (cycle_errors(instance, decisions) < instance.threshold)[decisions["cycle"]]
    return {name: column[useful] for name, column in decisions.items()}
