"""Checks and scores a `gap` solution."""

import numpy as np

from ..assignment.evaluator import score_rows
from ..common.arrays import find_rows
from ..common.errors import quoted
from ..core.evaluation import Evaluation, violations
from ..core.validation import Columns
from .instance import GapInstance


def evaluate(instance: GapInstance, decisions: Columns) -> Evaluation:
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
