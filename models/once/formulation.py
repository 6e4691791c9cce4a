"""The best plan in hindsight: Eq. 6 of Wang, Jia, Tian and Gan over a finite run."""

from typing import Any

import numpy as np

from .. import modelling as ml
from ..arrays import find_rows, members, totals
from ..modelling import pyo
from ..validation import Columns
from ..workforce import queue_columns, queue_of
from .instance import OnceInstance
from .tangents import highest_mean_values, tangent, touching_points

_TANGENT_SPACING = 0.05


def build(instance: OnceInstance) -> Any:
    """The model, with integers `serve[slot, worker, type, x, y]` and `left[slot, type, x, y]`."""
    ml.require_buildable(instance.chance_count + instance.arrivals.size)
    chances, limit = instance.chances, instance.columns("workers")["tasks_per_slot"]
    model = pyo.ConcreteModel("once")
    who = {"slot": chances.slot, "worker": chances.worker}
    keys = ml.keys(instance, who | queue_columns(instance, chances.queue))
    model.serve = ml.variables(keys, limit[chances.worker], pyo.NonNegativeIntegers)
    serve = ml.as_array(model.serve)
    model.within_slot = _within_slot(instance, serve)
    model.within_budget = _within_budget(instance, serve)
    _add_queue_dynamics(instance, model, serve)
    if instance.parameters["utility"] == "fairness":
        _add_fairness(instance, model, serve)
    else:
        model.utility = ml.objective(ml.dot(chances.worth / instance.slots, serve), "max")
    return model


def _within_slot(instance: OnceInstance, serve: np.ndarray) -> Any:
    """A worker does at most k tasks in a slot (Eq. 6, second constraint)."""
    chances, limit = instance.chances, instance.columns("workers")["tasks_per_slot"]
    slot, worker = np.indices((instance.slots, len(limit))).reshape(2, -1)
    groups = members(chances.slot * len(limit) + chances.worker, len(slot))
    keys = ml.keys(instance, {"slot": slot, "worker": worker})
    return ml.constraints(keys, ml.capped_sums(serve, groups, limit[worker]))


def _within_budget(instance: OnceInstance, serve: np.ndarray) -> Any:
    """A worker's mean cost a slot is within its budget (Eq. 6, first constraint)."""
    chances, budget = instance.chances, instance.total_budget
    sums = ml.capped_sums(serve, members(chances.worker, len(budget)), budget, chances.cost)
    return ml.constraints(ml.index(instance.labels("worker")), sums)


def _add_queue_dynamics(instance: OnceInstance, model: Any, serve: np.ndarray) -> None:
    """What is left after a slot is what was left, plus the last arrivals, less service (Eq. 11)."""
    chances, (slots, queues) = instance.chances, instance.arrivals.shape
    slot, queue = np.indices((slots, queues)).reshape(2, -1)
    keys = ml.keys(instance, {"slot": slot} | queue_columns(instance, queue))
    model.left = ml.variables(keys, _available(instance).ravel(), pyo.NonNegativeIntegers)
    left, arrived = ml.as_array(model.left), instance.arrivals.ravel().tolist()
    model.queue_dynamics = ml.constraints(
        keys,
        (
            left[k] + ml.dot(1, serve[own]) == left[k - queues] + arrived[k - queues]
            if k >= queues
            else None
            for k, own in enumerate(members(chances.slot * queues + chances.queue, len(keys)))
        ),
    )


def _available(instance: OnceInstance) -> np.ndarray:
    return np.cumsum(instance.arrivals, axis=0) - instance.arrivals


def _add_fairness(instance: OnceInstance, model: Any, serve: np.ndarray) -> None:
    """Each queue's term stays under tangents of log(1 + β × its mean value) (Eq. 5)."""
    chances, beta, highest = (
        instance.chances,
        instance.parameters["beta"],
        highest_mean_values(instance),
    )
    keys = ml.keys(instance, queue_columns(instance, np.arange(len(highest))))
    model.mean_value = ml.variables(keys, highest)
    model.term = ml.variables(keys, np.log1p(beta * highest))
    means, terms = ml.as_array(model.mean_value), ml.as_array(model.term)
    model.yields = ml.constraints(
        keys,
        (
            mean <= ml.dot(chances.worth[own] / instance.slots, serve[own])
            for mean, own in zip(means, members(chances.queue, len(keys)), strict=True)
        ),
    )
    model.under_tangents, model._touched = pyo.ConstraintList(), set()
    for queue, top in enumerate(highest):
        _add_tangents(
            model, terms[queue], means[queue], touching_points(top, beta, _TANGENT_SPACING), beta
        )
    model.utility = ml.objective(ml.dot(1, terms), "max")


def _add_tangents(model: Any, term: Any, mean: Any, points: np.ndarray, beta: float) -> None:
    for slope, intercept in np.transpose(tangent(points, beta)).tolist():
        model.under_tangents.add(term <= intercept + slope * mean)


def _mean_values(instance: OnceInstance, counts: np.ndarray) -> np.ndarray:
    chances = instance.chances
    return totals(chances.queue, counts * chances.worth, instance.sizes["queues"]) / instance.slots


def tighten(instance: OnceInstance, model: Any) -> bool:
    if instance.parameters["utility"] != "fairness":
        return False
    beta, means = instance.parameters["beta"], _mean_values(instance, ml.values_of(model.serve))
    loose = np.flatnonzero(ml.values_of(model.term) > np.log1p(beta * means) * (1 + 2e-7) + 1e-12)
    terms, variables = ml.as_array(model.term), ml.as_array(model.mean_value)
    # A term can also be loose by the solver's tolerance, which no further tangent mends.
    new = {(queue, means[queue]) for queue in loose} - model._touched
    for queue, _ in sorted(new):
        _add_tangents(model, terms[queue], variables[queue], means[[queue]], beta)
    model._touched.update(new)
    return bool(new)


def read_solution(instance: OnceInstance, model: Any) -> Columns:
    return instance.decisions_from(*instance.chances[:3], ml.values_of(model.serve))


def set_solution(instance: OnceInstance, model: Any, decisions: Columns) -> None:
    chances, used = instance.chances, decisions["count"] > 0
    rows = (decisions["slot"][used], decisions["worker"][used], queue_of(instance, decisions)[used])
    counts = totals(find_rows(chances[:3], rows), decisions["count"][used], len(chances.slot))
    served = np.zeros(instance.arrivals.shape)
    np.add.at(served, (chances.slot, chances.queue), counts)
    ml.set_values(model.serve, counts)
    ml.set_values(model.left, (_available(instance) - served.cumsum(axis=0)).ravel())
    if instance.parameters["utility"] == "fairness":
        means = _mean_values(instance, counts)
        ml.set_values(model.mean_value, means)
        ml.set_values(model.term, np.log1p(instance.parameters["beta"] * means))
