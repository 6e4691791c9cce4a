"""The checks that `gap` and `office` share."""

import math

import numpy as np

from ..common.arrays import totals
from ..common.errors import quoted
from ..core.evaluation import Evaluation, Violation, exceeds, rounding_of, violations
from ..core.validation import Columns
from .instance import AssignmentInstance


def score_rows(
    instance: AssignmentInstance,
    decisions: Columns,
    *,
    value: np.ndarray,
    weight: np.ndarray,
    limit: np.ndarray,
    limit_name: str,
    assign_all: bool,
    found: tuple[Violation, ...],
) -> Evaluation:
    """Scores rows of known value and weight, and adds to the violations already `found`."""
    agent, job = instance.id_columns
    agents, jobs = instance.labels(agent), instance.labels(job)
    load = totals(decisions[agent], weight, len(agents))
    times = np.bincount(decisions[job], minlength=len(jobs))
    found += violations(
        limit_name,
        exceeds(load, limit),
        lambda i: f"{agent} {quoted(agents[i])} uses {load[i]:.12g} of {limit[i]:.12g}",
    )
    found += violations(
        "exactly_once" if assign_all else "at_most_once",
        times != 1 if assign_all else times > 1,
        lambda j: f"{job} {quoted(jobs[j])} is assigned {times[j]} times",
    )
    metrics = {
        f"{job}s_assigned": int(np.count_nonzero(times)),
        f"{agent}s_used": int(np.count_nonzero(np.bincount(decisions[agent]))),
        f"{limit_name}_used": float(load.sum() / limit.sum()) if limit.any() else 0.0,
    }
    return Evaluation(math.fsum(value), found, metrics, rounding_of(value))
