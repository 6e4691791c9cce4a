"""Eq. 18 and 32 of Wang, Jia, Tian and Gan, with the queues' backlogs as limits."""

from typing import Any

import numpy as np

from ..common.arrays import members
from ..common.workforce import queue_columns
from ..definition import modelling as ml
from ..definition.modelling import pyo
from .instance import SlotInstance


def build(instance: SlotInstance) -> Any:
    """The model, with the integer `serve[worker, type, x, y]` for each pair in reach."""
    reach, limit = instance.reach, instance.columns("workers")["tasks_per_slot"]
    ml.require_buildable(len(reach.queue))
    model = pyo.ConcreteModel("slot")
    keys = ml.keys(instance, {"worker": reach.worker, **queue_columns(instance, reach.queue)})
    model.serve = ml.variables(keys, limit[reach.worker], pyo.NonNegativeIntegers)
    serve = ml.as_array(model.serve)
    model.regulated_value = ml.objective(ml.dot(instance.gain, serve), "max")
    model.within_slot = _within_slot(instance, serve)
    model.within_backlog = _within_backlog(instance, serve)
    return model


def _within_slot(instance: SlotInstance, serve: np.ndarray) -> Any:
    """A worker does at most k tasks in a slot (Eq. 18, first constraint)."""
    limit = instance.columns("workers")["tasks_per_slot"]
    groups = members(instance.reach.worker, len(limit))
    return ml.constraints(ml.index(instance.labels("worker")), ml.capped_sums(serve, groups, limit))


def _within_backlog(instance: SlotInstance, serve: np.ndarray) -> Any:
    """A queue gives no more than it holds: the coupling that the paper assumes away."""
    supply = instance.supply
    keys = ml.keys(instance, queue_columns(instance, np.arange(len(supply))))
    groups = members(instance.reach.queue, len(supply))
    return ml.constraints(keys, ml.capped_sums(serve, groups, supply))
