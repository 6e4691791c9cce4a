"""Checks and scores a `slot` solution."""

import math

import numpy as np

from ..common.arrays import totals
from ..common.errors import quoted
from ..common.service import check_service
from ..common.workforce import queue_name
from ..core.evaluation import Evaluation, exceeds, rounding_of, violations
from ..core.validation import Columns
from .instance import SlotInstance


def evaluate(instance: SlotInstance, decisions: Columns) -> Evaluation:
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
