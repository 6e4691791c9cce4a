"""A core seen as items and bins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..lagrangian.core import Core, nobody

# Sums of real weights are rounded, so a bound gives every capacity this share more.
ROUNDING = 1e-11


@dataclass(frozen=True)
class Bins:
    """Each job at its least weight and cost, which is a relaxation of any core.

    `same_weights` and `same_costs` say whether every pair of a job has that weight or cost.
    """

    core: Core
    weight: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    same_weights: bool
    same_costs: bool

    @classmethod
    def of(cls, core: Core) -> Self:
        real = slice(core.first[nobody(core)])
        job, weight, cost = core.job[real], np.full(core.jobs, np.inf), np.full(core.jobs, np.inf)
        np.minimum.at(weight, job, core.weight[real])
        np.minimum.at(cost, job, core.cost[real])
        same_weights = bool((weight[job] == core.weight[real]).all())
        same_costs = bool((cost[job] == core.cost[real]).all())
        return cls(core, weight, cost, core.capacity[:-1], same_weights, same_costs)

    def jobs_of(self, agent: int) -> np.ndarray:
        return self.core.job[self.core.first[agent] : self.core.first[agent + 1]]

    def pairs_of(self, holder: np.ndarray) -> np.ndarray:
        """The core's pairs, from each job's agent."""
        return np.flatnonzero(holder[self.core.job] == self.core.agent)
