"""One slot of drift-plus-penalty assignment.

It is Eq. 18 and 32 of Wang, Jia, Tian and Gan, with the queues' backlogs as limits.

A queue q is (type, x, y). The paper minimises the negative of the regulated value.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from .common.arrays import frozen, totals
from .common.errors import quoted
from .common.workforce import (
    PAPER_SKILLS,
    QUEUE_KEY,
    RANGE,
    SKILLS,
    Reach,
    check_service,
    few_regions,
    queue_columns,
    queue_name,
    reach_from,
    region,
    unskilled_types,
    without_idle_rows,
)
from .core.evaluation import Evaluation, allowance, exceeds, rounding_of, violations
from .core.instance import Instance
from .core.problem import Problem, on_arrays
from .core.schema import Column, Table, amount, count, ids
from .core.validation import Columns


class SlotInstance(Instance):
    """The state of the queues in one slot, and where the workers stand."""

    def table_warnings(self) -> Iterator[str]:
        return unskilled_types(self, "queues")

    @cached_property
    def reach(self) -> Reach:
        """The pairs of a worker and a queue that it can serve."""
        workers = self.columns("workers")
        return Reach(*map(frozen, reach_from(self, workers["worker"], workers["x"], workers["y"])))

    @cached_property
    def gain(self) -> np.ndarray:
        """The regulated value of one task, for each pair in `reach`."""
        reach, queues = self.reach, self.columns("queues")
        pressure = (queues["backlog"] - queues["target"])[reach.queue]
        debt = self.columns("workers")["cost_queue"][reach.worker]
        return frozen(pressure + queues["weight"][reach.queue] * reach.worth - debt * reach.cost)

    @property
    def supply(self) -> np.ndarray:
        """The whole tasks in each queue."""
        return np.floor(allowance(self.columns("queues")["backlog"]))

    def decisions_from(self, counts: np.ndarray) -> Columns:
        """The solution with these counts for the pairs in `reach`."""
        used, reach = np.flatnonzero(counts > 0.5), self.reach
        count = np.rint(counts[used]).astype(np.int64)
        return {
            "worker": reach.worker[used],
            **queue_columns(self, reach.queue[used]),
            "count": count,
        }


def _evaluate(instance: SlotInstance, decisions: Columns) -> Evaluation:
    workers, queues = instance.columns("workers"), instance.columns("queues")
    worker, count = decisions["worker"], decisions["count"]
    queue, worth, cost, found = check_service(
        instance, decisions, workers["x"][worker], workers["y"][worker]
    )
    worker, count, queue, worth, cost = (c[queue >= 0] for c in (worker, count, queue, worth, cost))

    done, limit = totals(worker, count, len(workers["x"])), workers["tasks_per_slot"]
    found += violations(
        "tasks_per_slot",
        done > limit,
        lambda i: (
            f"worker {quoted(instance.labels('worker')[i])} does {done[i]:g} tasks of {limit[i]}"
        ),
    )
    given, backlog = totals(queue, count, len(queues["x"])), queues["backlog"]
    found += violations(
        "backlog",
        exceeds(given, backlog),
        lambda q: f"{queue_name(instance, queues, q)} gives {given[q]:g} tasks of {backlog[q]:g}",
    )
    terms = count * np.array(
        [
            backlog[queue],
            -queues["target"][queue],
            queues["weight"][queue] * worth,
            -workers["cost_queue"][worker] * cost,
        ]
    )
    metrics = {"tasks_assigned": int(count.sum()), "value": float(count @ worth)}
    return Evaluation(math.fsum(terms.ravel()), found, metrics, rounding_of(terms))


def _build(instance: SlotInstance) -> Any:
    """The model, with the integer `serve[worker, type, x, y]` for each pair in reach."""
    from .core import modelling as ml  # Pyomo is slow to import, so it waits until here.

    pyo = ml.pyo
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


class Slot(Problem):
    """one slot of drift-plus-penalty assignment: workers to task queues."""

    sense = "max"
    tables = (
        Table(
            "workers",
            (ids("worker"), *region(), count("tasks_per_slot"), amount("cost_queue"), RANGE),
            key=("worker",),
        ),
        SKILLS,
        Table(
            "queues",
            (
                ids("type"),
                *region(),
                Column("value"),
                amount("backlog"),
                Column("target"),
                amount("weight"),
            ),
            key=QUEUE_KEY,
        ),
    )
    solution = Table("solution", (ids("worker"), ids("type"), *region(), count("count")))
    ranges: ClassVar = few_regions("workers", "queues")
    evaluate = on_arrays(_evaluate)
    instance_class = SlotInstance
    objective_is_whole = False
    metric_headings: ClassVar = {"tasks_assigned": "tasks"}
    search_sizes: ClassVar = {"worker": 12}
    paper_ranges = PAPER_SKILLS | {
        "workers.tasks_per_slot": (4, 6),
        "workers.cost_queue": (0.0, 300.0),
        "queues.value": (1.2, 4.0),
        # Eq. 21 at V = 30, for the most workers and the highest value.
        "queues.weight": (30, 30),
        "queues.target": (168, 168),
        "queues.backlog": (0, 172),
    }
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: SlotInstance) -> Any:
        return _build(instance)

    def decisions(self, instance: SlotInstance, model: Any) -> Any:
        return model.serve

    def tidy_decisions(self, instance: SlotInstance, decisions: Columns) -> Columns:
        return without_idle_rows(instance, decisions)
