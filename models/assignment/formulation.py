"""The plain model of `gap` and `office`.

Equation numbers are those of Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing
with Location Awareness and Location Diversity". A pair that is out of range has no variable.
"""

from typing import Any

import numpy as np

from ..common.arrays import members
from ..definition import modelling as ml
from ..definition.modelling import pyo
from .instance import AssignmentInstance


def build(instance: AssignmentInstance) -> Any:
    """The model, with the binary `assign[agent, job]` for each allowed pair."""
    pairs = instance.pairs
    ml.require_buildable(len(pairs))
    agents, jobs = map(instance.labels, instance.id_columns)
    model = pyo.ConcreteModel(instance.problem)
    model.assign = pyo.Var(ml.index(agents[pairs.agent], jobs[pairs.job]), domain=pyo.Binary)
    assign = ml.as_array(model.assign)
    model.total_value = ml.objective(ml.dot(pairs.value, assign), instance.sense)
    model.within_capacity = ml.constraints(ml.index(agents), _within_capacity(instance, assign))
    model.assigned_once = ml.constraints(ml.index(jobs), _assigned_once(instance, assign))
    return model


def _within_capacity(instance: AssignmentInstance, assign: np.ndarray) -> Any:
    """No agent takes more than its capacity or budget (Eq. 2, first constraint)."""
    pairs = instance.pairs
    return ml.capped_sums(assign, members(pairs.agent, pairs.agents), pairs.capacity, pairs.weight)


def _assigned_once(instance: AssignmentInstance, assign: np.ndarray) -> Any:
    """Each job goes to at most one agent (Eq. 2, last constraint), or to exactly one."""
    pairs = instance.pairs
    for own in members(pairs.job, pairs.jobs):
        takers = ml.dot(1, assign[own])
        yield (takers == 1 if pairs.assign_all else takers <= 1) if len(own) else None
