"""The array view that algorithms for `gap` and `office` work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import all_whole, find_rows, frozen, group_starts
from ..core.instance import Instance
from ..core.validation import Columns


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
