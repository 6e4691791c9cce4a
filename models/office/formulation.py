"""OFFICE-VM.

Equation numbers are those of Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing
with Location Awareness and Location Diversity".
"""

from typing import Any

from ..core import modelling as ml
from ..core.modelling import pyo
from .instance import OfficeInstance


def build(instance: OfficeInstance) -> Any:
    """The model, with the binary `assign[worker, task]` for each pair in range and in skill."""
    ml.require_buildable(len(instance.pairs))
    pairs = ml.keys(instance, {"worker": instance.pairs.agent, "task": instance.pairs.job})
    expertise, cost = instance.lookup("skills", "expertise"), instance.lookup("skills", "cost")
    value, kind = instance.lookup("tasks", "value"), instance.lookup("tasks", "type")
    budget = instance.lookup("workers", "budget")
    tasks_of, workers_of = ml.grouped(pairs), ml.grouped((n, i) for i, n in pairs)

    m: Any = ml.Model(instance.problem)
    m.workers = pyo.Set(initialize=instance.ids("worker"))
    m.tasks = pyo.Set(initialize=instance.ids("task"))
    m.pairs = pyo.Set(initialize=pairs, dimen=2)
    m.assign = pyo.Var(m.pairs, domain=pyo.Binary)

    m.total_value = pyo.Objective(  # Eq. 2
        expr=ml.total(expertise[i, kind[n]] * value[n] * m.assign[i, n] for i, n in pairs),
        sense=ml.sense_of(instance),
    )

    @m.Constraint(m.workers)
    def within_capacity(m: Any, i: Any) -> Any:
        """Eq. 2, first constraint: a worker's costs stay within its budget."""
        if not tasks_of[i]:
            return pyo.Constraint.Skip
        return ml.total(cost[i, kind[n]] * m.assign[i, n] for n in tasks_of[i]) <= budget[i]

    @m.Constraint(m.tasks)
    def assigned_once(m: Any, n: Any) -> Any:
        """Eq. 2, last constraint: a task goes to at most one worker."""
        if not workers_of[n]:
            return pyo.Constraint.Skip
        return ml.total(m.assign[i, n] for i in workers_of[n]) <= 1

    return ml.finished(m)
