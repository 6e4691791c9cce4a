"""Checks and scores an `office` solution, from the tables and not from the covered pairs."""

import numpy as np

from ..assignment.evaluator import score_rows
from ..common.arrays import find_rows
from ..common.errors import quoted
from ..core.evaluation import Evaluation, violations
from ..core.validation import Columns
from .instance import OfficeInstance


def evaluate(instance: OfficeInstance, decisions: Columns) -> Evaluation:
    workers, tasks, skills = map(instance.columns, ("workers", "tasks", "skills"))
    worker, task = decisions["worker"], decisions["task"]
    skill = find_rows((skills["worker"], skills["type"]), (worker, tasks["type"][task]))
    offset = instance.worker_regions[:, worker] - instance.task_regions[:, task]
    distance, reach = np.abs(offset).max(axis=0), workers["range"][worker]

    def who(k: int) -> str:
        return f"worker {quoted(instance.labels('worker')[worker[k]])}"

    def what(k: int) -> str:
        return f"task {quoted(instance.labels('task')[task[k]])}"

    found = violations(
        "range",
        distance > reach,
        lambda k: f"{what(k)} is {distance[k]} regions from {who(k)}, whose range is {reach[k]}",
    ) + violations("skill", skill < 0, lambda k: f"{who(k)} cannot do the type of {what(k)}")
    # Row -1, a missing skill, finds the appended 0.
    return score_rows(
        instance,
        decisions,
        value=np.append(skills["expertise"], 0)[skill] * tasks["value"][task],
        weight=np.append(skills["cost"], 0)[skill],
        limit=workers["budget"],
        limit_name="budget",
        assign_all=False,
        found=found,
    )
