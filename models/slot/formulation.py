"""Eq. 18 and 32 of Wang, Jia, Tian and Gan, with the queues' backlogs as limits.

A queue q is (type, x, y). The paper minimises the negative of the regulated value.
"""

from typing import Any

from ..common.workforce import queue_columns
from ..core import modelling as ml
from ..core.modelling import pyo
from .instance import SlotInstance


def build(instance: SlotInstance) -> Any:
    """The model, with the integer `serve[worker, type, x, y]` for each pair in reach."""
    reach = instance.reach
    ml.require_buildable(len(reach.queue))
    pairs = ml.keys(instance, {"worker": reach.worker, **queue_columns(instance, reach.queue)})
    queues = list(instance.lookup("queues", "backlog"))
    # A task's gain is backlog - target + weight × expertise × value - cost_queue × cost.
    gain = dict(zip(pairs, instance.gain.tolist(), strict=True))
    waiting = dict(zip(queues, instance.supply.tolist(), strict=True))
    limit = instance.lookup("workers", "tasks_per_slot")
    of_worker = ml.grouped((pair[0], pair) for pair in pairs)
    of_queue = ml.grouped((pair[1:], pair) for pair in pairs)

    m: Any = ml.Model("slot")
    m.workers = pyo.Set(initialize=instance.ids("worker"))
    m.queues = pyo.Set(initialize=queues, dimen=3)
    m.pairs = pyo.Set(initialize=pairs, dimen=4)
    most = {pair: limit[pair[0]] for pair in pairs}
    m.serve = pyo.Var(m.pairs, domain=pyo.NonNegativeIntegers, bounds=ml.up_to(most))

    m.regulated_value = pyo.Objective(  # Eq. 18 and 32
        expr=ml.total(gain[pair] * m.serve[pair] for pair in pairs), sense=pyo.maximize
    )

    @m.Constraint(m.workers)
    def within_slot(m: Any, i: Any) -> Any:
        """Eq. 18, first constraint: a worker does at most k tasks in the slot."""
        if not of_worker[i]:
            return pyo.Constraint.Skip
        return ml.total(m.serve[pair] for pair in of_worker[i]) <= limit[i]

    @m.Constraint(m.queues)
    def within_backlog(m: Any, *q: Any) -> Any:
        """No underflow, which Eq. 18 assumes: a queue gives no more tasks than it holds."""
        if not of_queue[q]:
            return pyo.Constraint.Skip
        return ml.total(m.serve[pair] for pair in of_queue[q]) <= waiting[q]

    return ml.finished(m)
