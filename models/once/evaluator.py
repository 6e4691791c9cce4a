"""Checks a `once` solution against the real limits, and scores it."""

import numpy as np

from ..common.arrays import find_rows, merge_rows, totals
from ..common.errors import quoted
from ..common.workforce import check_service, queue_name, queue_of
from ..core.evaluation import Evaluation, Violation, exceeds, violations
from ..core.horizon import overdrawn
from ..core.validation import Columns
from .instance import OnceInstance


def evaluate(instance: OnceInstance, decisions: Columns) -> Evaluation:
    positions, limit = instance.columns("positions"), instance.columns("workers")["tasks_per_slot"]
    slot, worker, count = (decisions[name] for name in ("slot", "worker", "count"))

    def who(i: int) -> str:
        return f"worker {quoted(instance.labels('worker')[i])}"

    at = find_rows((positions["slot"], positions["worker"]), (slot, worker))
    # A worker who is away is put where the task is, so that it breaks one constraint and not two.
    x, y = (np.where(at >= 0, np.append(positions[c], 0)[at], decisions[c]) for c in "xy")
    queue, worth, cost, found = check_service(instance, decisions, x, y)
    away = (at < 0) & (count > 0)
    found += violations("present", away, lambda k: f"{who(worker[k])} is away in slot {slot[k]}")

    when, whose, done = merge_rows((slot, worker), count)
    found += violations(
        "tasks_per_slot",
        done > limit[whose],
        lambda k: f"{who(whose[k])} does {done[k]:g} tasks of {limit[whose[k]]} in slot {when[k]}",
    )
    spent, budget = totals(worker, count * cost, len(limit)), instance.total_budget
    found += violations(
        "budget",
        exceeds(spent, budget),
        lambda i: f"{who(i)} spends {spent[i]:.12g} of {budget[i]:.12g}",
    )
    known = queue >= 0
    found += _before_arrival(instance, slot[known], queue[known], count[known])

    queues = instance.sizes["queues"]
    yields = totals(queue[known], (count * worth)[known], queues)
    metrics = {
        "mean_value": float(yields.sum()) / instance.slots,
        "fairness": float(np.log1p(instance.parameters["beta"] * yields / instance.slots).sum()),
        "coverage_ratio": len(np.unique(queue[known & (count > 0)])) / max(queues, 1),
        "tasks_done": int(count.sum()),
    }
    fair = instance.parameters["utility"] == "fairness"
    return Evaluation(metrics["fairness" if fair else "mean_value"], found, metrics)


def _before_arrival(
    instance: OnceInstance, slot: np.ndarray, queue: np.ndarray, count: np.ndarray
) -> tuple[Violation, ...]:
    arrivals = instance.columns("arrivals")
    queue, when, added, taken = merge_rows(
        (np.append(queue_of(instance, arrivals), queue), np.append(arrivals["slot"], slot)),
        np.append(arrivals["count"], np.zeros(len(slot))),
        np.append(np.zeros(len(arrivals["slot"])), count),
    )
    return violations(
        "backlog",
        overdrawn(queue, added, taken),
        lambda k: (
            f"{queue_name(instance, instance.columns('queues'), queue[k])} has given more tasks "
            f"by slot {when[k]} than arrived before it"
        ),
    )
