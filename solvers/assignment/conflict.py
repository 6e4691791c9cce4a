"""Why not every job can be done, found with `exact` itself, which plain models cannot match.

To drop a job's constraint is to drop the job. To drop an agent's capacity frees every job that it
may take, so a minimal set of jobs, with all of their agents, is a minimal conflict.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...models.core.evaluation import exceeds
from ...models.gap import GapInstance
from ..backends.highs import rows_of_a_ray
from ..core.clock import Clock
from ..core.method import MILP, Conflict, Method, Run
from ..iis import listed, member, narrowed
from ..milp.confirmation import answer_of
from ..milp.program import Program

_NUMBERS = ("none", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def find_conflict(instance: GapInstance, method: Method, run: Run) -> Conflict:
    pairs, capacity = instance.columns("pairs"), instance.columns("agents")["capacity"]
    method = method if method.name == "exact" else MILP
    run = replace(run, options={option.name: option.default for option in method.options})

    def test(jobs: np.ndarray, clock: Clock) -> bool | None:
        if not jobs.any():
            return False
        answer = answer_of(_only(instance, jobs), method, replace(run, clock=clock))
        return True if answer.infeasible else None if answer.decisions is None else False

    count, fits = len(instance.labels("job")), ~exceeds(pairs["weight"], capacity[pairs["agent"]])
    homeless = np.bincount(pairs["job"][fits], minlength=count) == 0
    if homeless.any():
        return _worded(instance, np.arange(count) == homeless.argmax(), minimal=True)
    ray = rows_of_a_ray(_relaxation(instance, fits), run.stage(run.clock.remaining / 4))
    hint = None if ray is None else ray[:count]
    return _worded(instance, *narrowed(~homeless, np.arange(count), test, run.clock, hint))


def _only(instance: GapInstance, jobs: np.ndarray) -> GapInstance:
    """With no values, so that the first solution ends the search."""
    pairs = instance.columns("pairs")
    kept = {name: cells[jobs[pairs["job"]]] for name, cells in pairs.items()}
    agents = np.unique(kept["agent"])
    tables = {
        "agents": {"agent": agents, "capacity": instance.columns("agents")["capacity"][agents]},
        "pairs": kept | {"value": 0 * kept["value"]},
    }
    return instance.definition.instance(tables, instance.parameters)  # pyright: ignore


def _relaxation(instance: GapInstance, fits: np.ndarray) -> Program:
    """A row for each job, then one for each agent."""
    agent, job, weight = (instance.columns("pairs")[c][fits] for c in ("agent", "job", "weight"))
    capacity, jobs = instance.columns("agents")["capacity"], len(instance.labels("job"))
    ones, columns = np.ones(len(job)), np.arange(len(job))
    places = np.append(job, jobs + agent), np.append(columns, columns)
    matrix = sparse.csr_array((np.append(ones, weight), places), (jobs + len(capacity), len(job)))
    lower = np.append(np.ones(jobs), np.full(len(capacity), -np.inf))
    return Program(
        0 * ones, matrix, lower, np.append(np.ones(jobs), capacity), 0 * ones, ones, ones < 0
    )


def _worded(instance: GapInstance, kept: np.ndarray, minimal: bool) -> Conflict:
    pairs, capacity = instance.columns("pairs"), instance.lookup("agents", "capacity")
    jobs = instance.labels("job")[kept].tolist()
    agents = instance.labels("agent")[np.unique(pairs["agent"][kept[pairs["job"]]])].tolist()
    members = [member("assigned_once", [job], f"job {job} must be done") for job in jobs] + [
        member(
            "within_capacity", [agent], f"agent {agent} has a capacity of {capacity[agent]:.12g}"
        )
        for agent in agents
    ]
    if not agents:
        return Conflict(members, minimal, f"no agent may take job {jobs[0]}")
    room = (
        f"only {_NUMBERS[len(jobs) - 1] if len(jobs) <= len(_NUMBERS) else len(jobs) - 1} of them"
    )
    room = (
        "no room for it" if not jobs[1:] else f"room for {room}" if minimal else "too little room"
    )
    sentence = (
        f"job{'s' if jobs[1:] else ''} {listed(jobs)} can go only to {listed(agents)}, "
        f"which {'have' if agents[1:] else 'has'} {room}"
    )
    return Conflict(members, minimal, sentence)
