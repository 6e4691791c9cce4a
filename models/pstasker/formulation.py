"""The plain model of `pstasker`.

Equation numbers are those of Wang, Wang, Wang, Zhang, Lim and Wang, "Allocating Heterogeneous
Tasks in Participatory Sensing with Diverse Participant-Side Factors".
"""

from typing import Any

import numpy as np

from ..common.arrays import members, totals
from ..definition import modelling as ml
from ..definition.modelling import pyo
from .instance import PstaskerInstance


def build(instance: PstaskerInstance) -> Any:
    """The model, with `assign[participant, task]`, and `effective` and `met` by task and cell."""
    c, entries, cells = instance.coverage, instance.entries, instance.cells
    ml.require_buildable(len(c.task) + 2 * len(entries.place))
    task, cell = (
        np.unravel_index(entries.place, c.worth.shape) if c.worth.size else (entries.place,) * 2
    )
    keys = ml.keys(
        instance, {"task": task, "subarea": cells.subarea[cell], "cycle": cells.cycle[cell]}
    )
    model = pyo.ConcreteModel("pstasker")
    model.assign = pyo.Var(
        ml.keys(instance, {"participant": c.participant, "task": c.task}), domain=pyo.Binary
    )
    model.met = pyo.Var(keys, domain=pyo.Binary)
    most = np.minimum(c.most[task], totals(entries.target, entries.samples, len(keys)))
    model.effective = ml.variables(keys, most)
    assign, met, effective = map(ml.as_array, (model.assign, model.met, model.effective))
    samples = [  # Eq. 11
        ml.dot(entries.samples[own], assign[entries.pair[own]])
        for own in members(entries.target, len(keys))
    ]
    model.utility = ml.objective(ml.dot(c.worth[task, cell], effective), "max")  # Eq. 12
    model.within_bandwidth = _within_bandwidth(instance, assign)
    model.only_what_is_sampled = _only_what_is_sampled(keys, effective, samples)
    model.minimum_threshold = _minimum_threshold(keys, met, samples, c.least[task])
    model.maximum_threshold = _maximum_threshold(keys, met, effective, most)
    return model


def _within_bandwidth(instance: PstaskerInstance, assign: np.ndarray) -> Any:
    """A participant takes at most L tasks (Eq. 7)."""
    c = instance.coverage
    sums = ml.capped_sums(assign, members(c.participant, len(c.bandwidth)), c.bandwidth)
    return ml.constraints(ml.index(instance.labels("participant")), sums)


def _only_what_is_sampled(keys: list[Any], effective: np.ndarray, samples: list[Any]) -> Any:
    """A cell's effective samples are at most its actual ones (Eq. 1)."""
    return ml.constraints(keys, (e <= s for e, s in zip(effective, samples, strict=True)))


def _minimum_threshold(
    keys: list[Any], met: np.ndarray, samples: list[Any], least: np.ndarray
) -> Any:
    """A cell is met only with MinT samples (Eq. 1, first case)."""
    rows = zip(met, samples, least.tolist(), strict=True)
    return ml.constraints(keys, (low * z <= s if low else None for z, s, low in rows))


def _maximum_threshold(
    keys: list[Any], met: np.ndarray, effective: np.ndarray, most: np.ndarray
) -> Any:
    """A cell that is met counts up to MaxT samples, and any other none (Eq. 1)."""
    rows = zip(met, effective, most.tolist(), strict=True)
    return ml.constraints(keys, (e <= high * z for z, e, high in rows))
