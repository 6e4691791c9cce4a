"""What `gap` and `office` share: both are sparse generalized assignment problems."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .common.arrays import all_whole, find_rows, frozen, group_starts, totals
from .common.errors import quoted
from .core.evaluation import Evaluation, Violation, exceeds, rounding_of, violations
from .core.instance import Instance
from .core.validation import Columns


@dataclass(frozen=True, eq=False)
class Pairs:
    """The allowed pairs, sorted by agent and job. Agents and jobs count from 0, in table order.

    Attributes
    ----------
    agent, job, value, weight
        One entry a pair.
    capacity
        One entry an agent.
    jobs
        The number of jobs.
    maximise, assign_all
        The sense, and whether every job must be assigned.
    """

    agent: np.ndarray
    job: np.ndarray
    value: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    jobs: int
    maximise: bool
    assign_all: bool

    def __post_init__(self) -> None:
        for array in (self.agent, self.job, self.value, self.weight, self.capacity):
            frozen(array)

    def __len__(self) -> int:
        return len(self.agent)

    @property
    def agents(self) -> int:
        """The number of agents."""
        return len(self.capacity)

    @cached_property
    def starts(self) -> np.ndarray:
        """Agent i's pairs are `starts[i]:starts[i + 1]`."""
        return frozen(group_starts(self.agent, self.agents))

    @cached_property
    def gain(self) -> np.ndarray:
        """The values, signed so that more is better."""
        return self.value if self.maximise else frozen(-self.value)


class AssignmentInstance(Instance):
    """An instance that is a set of allowed pairs; its solution names agents and jobs."""

    @cached_property
    def pairs(self) -> Pairs:
        """The allowed pairs as arrays."""
        return self._build_pairs()

    def _build_pairs(self) -> Pairs:
        raise NotImplementedError

    @cached_property
    def has_whole_values(self) -> bool:
        return all_whole(self.pairs.value)

    @property
    def id_columns(self) -> tuple[str, str]:
        """What this problem calls an agent and a job."""
        agent, job = self.solution_schema.columns
        return agent.name, job.name

    def decisions_from(self, chosen: np.ndarray) -> Columns:
        """The solution that takes the pairs at these positions."""
        agent, job = self.id_columns
        chosen = np.sort(chosen)
        return {agent: self.pairs.agent[chosen], job: self.pairs.job[chosen]}

    def positions_of(self, decisions: Columns) -> np.ndarray:
        """The reverse of `decisions_from`, for a valid solution."""
        wanted = [decisions[name] for name in self.id_columns]
        return find_rows((self.pairs.agent, self.pairs.job), wanted)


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
