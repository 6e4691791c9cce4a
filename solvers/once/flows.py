"""A compact program for the plan in hindsight, with rows only where something can be served."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.common.arrays import row_keys, totals
from ...models.core.evaluation import allowance
from ...models.once.instance import OnceInstance
from ..core.method import Run
from ..milp.certify import solve_program
from ..milp.program import Program, ProgramBuilder
from .utility import Cuts, Utility

WHOLE = 1e-6


@dataclass(frozen=True)
class Flows:
    """A skill is one worker's tasks of one cost. `serve` are the variables of `instance.chances`.

    Row `quota_rows[s]` holds the tasks of skill s at or under 0, until a quota is added to it.
    """

    builder: ProgramBuilder
    serve: np.ndarray
    skill: np.ndarray
    quota_rows: np.ndarray
    worker: np.ndarray
    cost: np.ndarray
    most: np.ndarray
    budget: np.ndarray

    def with_budgets(self) -> Program:
        """The whole MILP: each skill gets a quota, and the quotas keep to the budgets."""
        builder = self.builder
        quotas = builder.variables(np.zeros(len(self.most)), self.most, integer=True)
        builder.add(self.quota_rows, quotas, -1)
        builder.add(
            builder.rows(len(self.budget), upper=self.budget)[self.worker], quotas, self.cost
        )
        return builder.build()

    def rounded(self, program: Program, x: np.ndarray, run: Run) -> np.ndarray:
        """The best whole counts that a short MILP finds next to the LP solution `x`."""
        counts, lower, upper = x[self.serve], program.lower.copy(), program.upper.copy()
        lower[self.serve], upper[self.serve] = np.floor(counts + WHOLE), np.ceil(counts - WHOLE)
        if (lower == upper)[self.serve].all():
            return lower[self.serve]
        found = solve_program(
            replace(program, lower=lower, upper=upper), run.stage(3), widen=False
        ).x
        return (lower if found is None else found)[self.serve]


def build_flows(instance: OnceInstance, utility: Utility | Cuts) -> Flows:
    chances, limit = instance.chances, instance.columns("workers")["tasks_per_slot"]
    available = (instance.arrivals.cumsum(axis=0) - instance.arrivals)[chances.slot, chances.queue]
    builder, most = ProgramBuilder(maximise=True), np.minimum(limit[chances.worker], available)
    serve = utility.add_service(builder, chances.queue, chances.worth, most, integer=True)

    first, visit = _groups(chances.slot, chances.worker)
    builder.add(builder.rows(len(first), upper=limit[chances.worker[first]])[visit], serve)

    # A queue has a row for each batch of arrivals, and what is left passes to its next row.
    first, batch = _groups(chances.queue, available)
    supply, later = available[first], np.flatnonzero(np.diff(chances.queue[first]) == 0) + 1
    fresh = supply.copy()
    fresh[later] -= supply[later - 1]
    rows = builder.rows(len(first), upper=fresh)
    left = builder.variables(np.zeros(len(later)), supply[later - 1])
    builder.add(rows[batch], serve)
    builder.add(rows[later - 1], left)
    builder.add(rows[later], left, -1)

    first, skill = _groups(chances.worker, chances.cost)
    quota_rows = builder.rows(len(first), upper=0)
    builder.add(quota_rows[skill], serve)
    about_skills = (chances.worker[first], chances.cost[first], totals(skill, most, len(first)))
    return Flows(builder, serve, skill, quota_rows, *about_skills, allowance(instance.total_budget))


def _groups(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each group's first row, and each row's group, with the groups in sorted order."""
    _, first, group = np.unique(row_keys(*columns), return_index=True, return_inverse=True)
    return first, group
