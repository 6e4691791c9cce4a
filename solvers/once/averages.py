"""The `bound` method: the LP over time averages, whose value is the stationary optimum."""

import numpy as np

from ...models.core.evaluation import allowance
from ...models.once.instance import OnceInstance
from ..backends.highs import solve_relaxation
from ..core.method import Answer, Run
from ..milp.program import ProgramBuilder
from .utility import Utility

# Tangents this far apart overestimate each queue's term by at most 1.25e-5.
_TANGENT_SPACING = 0.01


def solve_bound(instance: OnceInstance, run: Run) -> Answer:
    stand, starts, reach = instance.movement
    visits = np.bincount(stand[stand >= 0], minlength=len(starts) - 1)
    arrived = instance.arrivals.sum(axis=0)
    time = np.zeros(len(visits))
    time[reach.stand] = (
        visits[reach.stand] * instance.columns("workers")["tasks_per_slot"][reach.worker]
    )
    useful = (arrived[reach.queue] > 0) & (reach.worth > 0)
    place, worker, queue, worth, cost = (column[useful] for column in reach)

    builder = ProgramBuilder(maximise=True)
    most = np.minimum(time[place], arrived[queue])
    serve = Utility(instance, _TANGENT_SPACING).add_service(builder, queue, worth, most, False)
    builder.add(builder.rows(len(time), upper=time)[place], serve)
    builder.add(builder.rows(len(arrived), upper=arrived)[queue], serve)
    budget = allowance(instance.total_budget)
    builder.add(builder.rows(len(budget), upper=budget)[worker], serve, cost)
    lp = solve_relaxation(builder.build(), run)
    return Answer(bound=lp.bound, route="LP over time averages")
