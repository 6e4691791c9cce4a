"""Chooses what the large-neighbourhood search frees."""

import math

import numpy as np

from ....models.common.arrays import expand_ranges, group_starts, totals
from . import tuning
from .core import Core, nobody
from .root import Root


class Neighbourhoods:
    """Groups of agents that are linked by likely pairs, around one that does badly."""

    def __init__(
        self,
        core: Core,
        root: Root,
        penalty: np.ndarray,
        likely: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._core, self._root, self._penalty, self._rng = core, root, penalty, rng
        self._price, self._unit = root.part.prices(), tuning.CHEAP_MOVE * root.part.unit
        self._likely = np.flatnonzero(likely)
        self._agent_starts = group_starts(core.agent[self._likely], len(core.capacity))
        self._by_job = self._likely[np.argsort(core.job[self._likely], kind="stable")]
        self._job_starts = group_starts(core.job[self._likely], core.jobs)

    def draw(self, holder: np.ndarray, size: int, share: float, urgent: np.ndarray) -> np.ndarray:
        """The pairs for `size` jobs, about `share` of the group's. `urgent` jobs go first."""
        core, penalty = self._core, self._penalty
        jobs_each = max(share * core.jobs / nobody(core), 1.0)
        inside = self._group(holder, math.ceil(size / jobs_each) + 1, urgent)
        moves = self._of_agents(np.flatnonzero(inside))
        held = holder[core.job[moves]]
        affordable = self._root.bound + penalty[moves] <= core.cost[holder].sum() + 1e-6
        moves = moves[inside[core.agent[held]] & (held != moves) & affordable]

        owner = core.agent[holder]
        in_group = inside[owner] & (owner < nobody(core))
        price_of_moving = np.where(in_group, tuning.DEAREST_MOVE * self._unit, np.inf)
        np.minimum.at(price_of_moving, core.job[moves], penalty[moves])
        jobs = np.flatnonzero(np.isfinite(price_of_moving))
        keys = price_of_moving[jobs] - penalty[holder[jobs]]
        keys += tuning.JOB_NOISE * self._unit * self._rng.random(len(jobs))
        jobs = jobs[np.lexsort((keys, ~np.isin(jobs, urgent)))[:size]]
        return np.union1d(moves[np.isin(core.job[moves], jobs)], holder[jobs])

    def _group(self, holder: np.ndarray, count: int, urgent: np.ndarray) -> np.ndarray:
        """Flags for `count` agents and for nobody."""
        core, rng, agents = self._core, self._rng, nobody(self._core)
        inside = np.arange(agents + 1) >= (0 if count >= agents else agents)
        earned = totals(core.agent[holder], self._price - core.cost[holder], agents + 1)
        loss = np.maximum(self._root.part.dual.profit - earned, 0)[:-1]
        loss += tuning.LOSS_FOR_ALL * loss.mean() + 1e-9 * self._unit
        pull = np.full(agents + 1, 1e-12)
        if len(urgent):
            pull[core.agent[self._of_jobs(rng.choice(urgent, 1))]] = 1
        while (missing := min(count, agents) + 1 - int(inside.sum())) > 0:
            # The least of these exponential draws is a sample in proportion to pull × loss.
            draws = np.where(inside[:-1], np.inf, rng.exponential(size=agents) / (pull[:-1] * loss))
            new = np.argsort(draws)[: min(missing, 1 + int(inside.sum()) // 2)]
            inside[new] = True
            own = self._of_agents(new)
            held = holder[core.job[own]]
            rivals = self._of_jobs(core.job[own[held == own]])
            np.add.at(pull, core.agent[np.append(held, rivals)], 1)
        return inside

    def _of_agents(self, agents: np.ndarray) -> np.ndarray:
        return self._likely[_ranges(self._agent_starts, agents)]

    def _of_jobs(self, jobs: np.ndarray) -> np.ndarray:
        return self._by_job[_ranges(self._job_starts, jobs)]


def _ranges(starts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return expand_ranges(starts[groups], starts[groups + 1] - starts[groups])[1]
