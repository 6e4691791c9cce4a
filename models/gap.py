"""The generalized assignment problem.

It is Eq. 2 of Wang, Jia, Tian and Gan, "Dynamic Task Assignment in Crowdsensing with Location
Awareness and Location Diversity", with any values and weights.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from .assignment import AssignmentInstance, Pairs, score_rows
from .common.arrays import find_rows
from .common.errors import quoted
from .common.options import Option
from .core.evaluation import Evaluation, exceeds, violations
from .core.near_misses import some_of
from .core.problem import Problem, on_arrays
from .core.schema import Column, Table, amount, ids
from .core.validation import Columns

SENSE = Option("sense", str, "max", "maximise or minimise the total value", ("max", "min"))
ASSIGN = Option(
    "assign", str, "at_most_once", "how often a job is assigned", ("at_most_once", "exactly_once")
)


class GapInstance(AssignmentInstance):
    """Agents with capacities, and the pairs that are allowed."""

    def parameter_warnings(self) -> Iterator[str]:
        pairs = self.columns("pairs")
        if self.parameters["assign"] == "exactly_once":
            jobs = self.labels("job")
            if len(lone := jobs[np.bincount(pairs["job"], minlength=len(jobs)) == 0]):
                yield f"no agent may take the job {some_of(list(lone))}, so there is no solution"
        elif self.sense == "min" and self.sizes["pairs"]:
            fits = ~exceeds(pairs["weight"], self.columns("agents")["capacity"][pairs["agent"]])
            if (pairs["value"][fits] >= 0).all():
                yield (
                    "with sense=min and assign=at_most_once, the empty solution is optimal at 0; "
                    "to have every job done, add --set assign=exactly_once"
                )

    def _build_pairs(self) -> Pairs:
        pairs = self.columns("pairs")
        jobs = len(self.labels("job"))
        order = np.argsort(pairs["agent"] * jobs + pairs["job"], kind="stable")
        return Pairs(
            **{name: pairs[name][order] for name in ("agent", "job", "value", "weight")},
            capacity=self.columns("agents")["capacity"],
            jobs=jobs,
            maximise=self.sense == "max",
            assign_all=self.parameters["assign"] == "exactly_once",
        )


def _evaluate(instance: GapInstance, decisions: Columns) -> Evaluation:
    pairs = instance.columns("pairs")
    agent, job = decisions["agent"], decisions["job"]
    row = find_rows((pairs["agent"], pairs["job"]), (agent, job))
    agents, jobs = instance.labels("agent"), instance.labels("job")
    forbidden = violations(
        "allowed_pair",
        row < 0,
        lambda k: f"agent {quoted(agents[agent[k]])} may not take job {quoted(jobs[job[k]])}",
    )
    # Row -1, a forbidden pair, finds the appended 0.
    return score_rows(
        instance,
        decisions,
        value=np.append(pairs["value"], 0)[row],
        weight=np.append(pairs["weight"], 0)[row],
        limit=instance.columns("agents")["capacity"],
        limit_name="capacity",
        assign_all=instance.parameters["assign"] == "exactly_once",
        found=forbidden,
    )


def _build(instance: GapInstance) -> Any:
    """The model, with the binary `assign[agent, job]` for each allowed pair."""
    from .core import modelling as ml  # Pyomo is slow to import, so it waits until here.

    pyo = ml.pyo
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


class Gap(Problem):
    """generalized assignment: jobs to agents with capacities."""

    tables = (
        Table("agents", (ids("agent"), amount("capacity")), key=("agent",)),
        Table(
            "pairs",
            (ids("agent"), ids("job"), Column("value"), amount("weight")),
            key=("agent", "job"),
        ),
        Table("jobs", (ids("job"),), key=("job",), optional=True, auxiliary=True),
    )
    solution = Table("solution", (ids("agent"), ids("job")))
    parameters = (SENSE, ASSIGN)
    evaluate = on_arrays(_evaluate)
    instance_class = GapInstance
    metric_headings: ClassVar = {"jobs_assigned": "jobs"}
    search_sizes: ClassVar = {"job": 24}
    paper_ranges: ClassVar = {
        "agents.capacity": (10, 60),
        "pairs.value": (10, 50),
        "pairs.weight": (5, 25),
    }
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: GapInstance) -> Any:
        return _build(instance)

    def decisions(self, instance: GapInstance, model: Any) -> Any:
        return model.assign

    def objective_is_whole(self, instance: GapInstance) -> bool:
        return instance.has_whole_values
