"""The generalized assignment problem.

It is Eq. 2 of Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing with Location
Awareness and Location Diversity", with any values and weights.
"""

from typing import Any

from ..core import modelling as ml
from ..core.modelling import pyo
from .instance import GapInstance


def build(instance: GapInstance) -> Any:
    """The model, with the binary `assign[agent, job]` for each allowed pair."""
    allowed = instance.pairs
    ml.require_buildable(len(allowed))
    pairs = ml.keys(instance, {"agent": allowed.agent, "job": allowed.job})
    value = dict(zip(pairs, allowed.value.tolist(), strict=True))
    weight = dict(zip(pairs, allowed.weight.tolist(), strict=True))
    capacity = instance.lookup("agents", "capacity")
    jobs_of, agents_of = ml.grouped(pairs), ml.grouped((j, i) for i, j in pairs)

    m: Any = ml.Model(instance.problem)
    m.agents = pyo.Set(initialize=instance.ids("agent"))
    m.jobs = pyo.Set(initialize=instance.ids("job"))
    m.pairs = pyo.Set(initialize=pairs, dimen=2)
    m.assign = pyo.Var(m.pairs, domain=pyo.Binary)

    m.total_value = pyo.Objective(
        expr=ml.total(value[i, j] * m.assign[i, j] for i, j in pairs), sense=ml.sense_of(instance)
    )

    @m.Constraint(m.agents)
    def within_capacity(m: Any, i: Any) -> Any:
        """Eq. 2, first constraint: an agent's jobs stay within its capacity."""
        if not jobs_of[i]:
            return pyo.Constraint.Skip
        return ml.total(weight[i, j] * m.assign[i, j] for j in jobs_of[i]) <= capacity[i]

    @m.Constraint(m.jobs)
    def assigned_once(m: Any, j: Any) -> Any:
        """Eq. 2, last constraint: a job goes to at most one agent, or to exactly one."""
        takers = ml.total(m.assign[i, j] for i in agents_of[j])
        if instance.parameters["assign"] == "exactly_once":
            return takers == 1  # Never skipped: a job without a pair leaves no solution.
        return takers <= 1 if agents_of[j] else pyo.Constraint.Skip

    return ml.finished(m)
