"""Jobs that are interchangeable: every agent would do them at the same cost and weight."""

from dataclasses import dataclass

import numpy as np

from ....models.common.arrays import find_rows, group_starts
from ..lagrangian.core import Core


@dataclass(frozen=True)
class Classes:
    """`of` is each job's class, and `pairs` are those of each class's first job."""

    of: np.ndarray
    size: np.ndarray
    pairs: np.ndarray

    def spread(self, core: Core, agent: np.ndarray, kind: np.ndarray) -> np.ndarray:
        """A solution's pairs, where each `agent` does one job of its `kind` and nobody the rest."""
        order = np.argsort(kind, kind="stable")
        agent, kind = agent[order], kind[order]
        rank = np.arange(len(kind)) - group_starts(kind, len(self.size))[kind]
        jobs = np.argsort(self.of, kind="stable")[(np.cumsum(self.size) - self.size)[kind] + rank]
        holder = np.full(core.jobs, len(core.capacity) - 1)
        holder[jobs] = agent
        return np.flatnonzero(holder[core.job] == core.agent)


def find_classes(core: Core) -> Classes:
    """Groups jobs by a hash of their pairs, and then checks that the groups are truly alike."""
    mixed = core.agent.astype(np.uint64)
    for column in (core.cost, core.weight):
        mixed = _scramble(_scramble(mixed) + column.view(np.uint64))
    signature = np.zeros(core.jobs, dtype=np.uint64)
    np.add.at(signature, core.job, mixed)
    _, first, of = np.unique(signature, return_index=True, return_inverse=True)
    leader = first[of]
    if not _alike(core, leader):
        leader = of = np.arange(core.jobs)
    return Classes(of, np.bincount(of), np.flatnonzero(leader[core.job] == core.job))


def _scramble(bits: np.ndarray) -> np.ndarray:
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))


def _alike(core: Core, leader: np.ndarray) -> bool:
    choices = np.bincount(core.job, minlength=core.jobs)
    led = np.flatnonzero(leader[core.job] != core.job)
    if not len(led):
        return True
    agent, job = core.agent.astype(np.int64), core.job.astype(np.int64)
    twin = find_rows((agent, job), (agent[led], leader[job[led]]))
    same = (
        (twin >= 0) & (core.cost[twin] == core.cost[led]) & (core.weight[twin] == core.weight[led])
    )
    return bool(same.all() and (choices == choices[leader]).all())
