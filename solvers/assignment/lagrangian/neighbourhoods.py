"""Chooses what the large-neighbourhood search frees."""

import math

import numpy as np

from ....models.common.arrays import expand_ranges, group_starts, totals
from .core import Core, nobody
from .root import Root


class Neighbourhoods:
    """Groups of agents that are linked by cheap moves, around one that does badly."""

    def __init__(
        self,
        core: Core,
        root: Root,
        penalty: np.ndarray,
        likely: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._core, self._root, self._penalty, self._rng = core, root, penalty, rng
        # Near the optimum, only moves that cost a small part of the usual regret can pay.
        self._price, self._unit = root.part.prices(), root.part.unit / 10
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
        price_of_moving = np.where(inside[owner] & (owner < nobody(core)), 2 * self._unit, np.inf)
        np.minimum.at(price_of_moving, core.job[moves], penalty[moves])
        jobs = np.flatnonzero(np.isfinite(price_of_moving))
        keys = price_of_moving[jobs] - penalty[holder[jobs]]
        keys += 0.5 * self._unit * self._rng.random(len(jobs))
        jobs = jobs[np.lexsort((keys, ~np.isin(jobs, urgent)))[:size]]
        return np.union1d(moves[np.isin(core.job[moves], jobs)], holder[jobs])

    def _group(self, holder: np.ndarray, count: int, urgent: np.ndarray) -> np.ndarray:
        """Flags for `count` agents and for nobody."""
        core, rng, agents = self._core, self._rng, nobody(self._core)
        inside = np.arange(agents + 1) >= (0 if count >= agents else agents)
        earned = totals(core.agent[holder], self._price - core.cost[holder], agents + 1)
        loss = np.maximum(self._root.part.dual.profit - earned, 0)[:-1]
        loss += 0.3 * loss.mean() + 1e-9 * self._unit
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
            for agent, pairs in ((core.agent[held], own), (core.agent[rivals], rivals)):
                np.add.at(pull, agent, np.exp(-3 * self._penalty[pairs] / self._unit))
        return inside

    def _of_agents(self, agents: np.ndarray) -> np.ndarray:
        return self._likely[_ranges(self._agent_starts, agents)]

    def _of_jobs(self, jobs: np.ndarray) -> np.ndarray:
        return self._by_job[_ranges(self._job_starts, jobs)]


def _ranges(starts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return expand_ranges(starts[groups], starts[groups + 1] - starts[groups])[1]
