"""The best plan in hindsight: Eq. 6 of Wang, Jia, Tian and Gan over a finite run."""

from typing import Any

import numpy as np

from ..common.arrays import members, totals
from ..common.workforce import queue_columns
from ..definition import modelling as ml
from ..definition.modelling import pyo
from .instance import OnceInstance
from .tangents import Term, highest_mean_values, is_possible, tangent, terms_of

_TANGENT_SPACING = 0.05
# Solvers resolve a mean value whose range is plain, under a tangent that rises no more than this
# many times its term.
_PLAIN, _STEEPEST = (1e-4, 1e4), 1e3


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
    chances, highest = instance.chances, highest_mean_values(instance)
    keys = ml.keys(instance, queue_columns(instance, np.arange(len(highest))))
    model._terms = terms_of(instance, _counted(instance))
    model.mean_value = ml.variables(keys, highest)
    model.term = ml.variables(keys, [term.top for term in model._terms])
    means = ml.as_array(model.mean_value)
    model.yields = ml.constraints(
        keys,
        (
            mean <= ml.dot(chances.worth[own] / instance.slots, serve[own])
            for mean, own in zip(means, members(chances.queue, len(keys)), strict=True)
        ),
    )
    model.done, model.counts = pyo.VarList(domain=pyo.NonNegativeIntegers), pyo.ConstraintList()
    model.under_tangents, model._touched, model._lots = pyo.ConstraintList(), set(), {}
    for queue, (term, key) in enumerate(zip(model._terms, keys, strict=True)):
        for point in term.points(_TANGENT_SPACING).tolist():
            _add_tangent(model, serve, queue, key, point)
    model.utility = ml.objective(ml.dot(1, ml.as_array(model.term)), "max")


def _counted(instance: OnceInstance) -> np.ndarray:
    """All chances but those that no solution can use and that would dwarf every one that can."""
    possible, worth = is_possible(instance), instance.chances.worth
    gain = np.log1p(instance.parameters["beta"] * worth / instance.slots)
    return possible | (gain <= 10 * gain[possible].max(initial=0))


def _add_tangent(model: Any, serve: np.ndarray, queue: int, key: Any, point: float) -> None:
    """On the queue's mean value, or on its whole tasks where that would be badly scaled."""
    term: Term = model._terms[queue]
    model._touched.add((queue, point))
    slope, intercept = (float(part[0]) for part in tangent(np.array([point]), term.beta))
    mean = model.mean_value[key]
    reach = mean.ub or np.inf
    if _PLAIN[0] < reach < _PLAIN[1] and slope * reach <= _STEEPEST * min(term.top, 1):
        model.under_tangents.add(model.term[key] <= intercept + slope * mean)
        return
    if queue not in model._lots:
        model._lots[queue] = np.array([model.done.add() for _ in term.lots], dtype=object)
        for done, lot, most in zip(model._lots[queue], term.lots, term.most.tolist(), strict=True):
            done.setub(most)
            model.counts.add(done == ml.dot(1, serve[lot]))
    gains, intercept = term.cut(point)
    model.under_tangents.add(model.term[key] <= intercept + ml.dot(gains, model._lots[queue]))


def _mean_values(instance: OnceInstance, counts: np.ndarray) -> np.ndarray:
    chances = instance.chances
    return totals(chances.queue, counts * chances.worth, instance.sizes["queues"]) / instance.slots


def tighten(instance: OnceInstance, model: Any) -> bool:
    if instance.parameters["utility"] != "fairness":
        return False
    beta, counts = instance.parameters["beta"], ml.values_of(model.serve)
    means = np.array([term.mean_value(counts) for term in model._terms])
    loose = np.flatnonzero(ml.values_of(model.term) > np.log1p(beta * means) * (1 + 2e-7))
    # A term can also be loose by the solver's tolerance, which no further tangent mends.
    new = {(int(queue), float(means[queue])) for queue in loose} - model._touched
    serve, keys = ml.as_array(model.serve), list(model.term)
    for queue, mean in sorted(new):
        _add_tangent(model, serve, queue, keys[queue], mean)
    return bool(new)
