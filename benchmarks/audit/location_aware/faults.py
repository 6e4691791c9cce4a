"""Algorithms that are broken on purpose, to show that each check can fail."""

from typing import Any

import numpy as np

from ....models.assignment.instance import AssignmentInstance
from ....models.common.workforce import Reach
from ....solvers.once.controller import Focp, Ocp
from ....solvers.slot.methods import Market


def oca_without_equation_9(instance: AssignmentInstance) -> list[tuple[Any, Any]]:
    """Algorithm 1, except that a task's value ignores what its holder would lose."""
    pairs, holder = instance.pairs, {}
    for agent, capacity in enumerate(pairs.capacity):
        # Load, value and tasks of each set that no lighter set beats.
        sets: list[tuple[float, float, tuple[int, ...]]] = [(0.0, 0.0, ())]
        for k in range(pairs.starts[agent], pairs.starts[agent + 1]):
            weight, value, job = pairs.weight[k], pairs.gain[k], pairs.job[k]
            larger = [(w + weight, v + value, (*s, job)) for w, v, s in sets]
            candidates, sets = sorted(sets + larger), []
            for one in candidates:
                if one[0] <= capacity and (not sets or one[1] > sets[-1][1]):
                    sets.append(one)
        holder |= dict.fromkeys(sets[-1][2], agent)
    agents, jobs = map(instance.labels, instance.id_columns)
    return [(agents[agent], jobs[job]) for job, agent in holder.items()]


class AdmitsAll(Ocp):
    def admit(self, arrivals: np.ndarray) -> np.ndarray:
        return arrivals


class IgnoresCosts(Ocp):
    def market(self, reach: Reach) -> Market:
        return super().market(reach._replace(cost=0 * reach.cost))


class IgnoresBacklogs(Ocp):
    def market(self, reach: Reach) -> Market:
        return super().market(reach)._replace(gain=reach.worth)


class TakesAnyGain(Ocp):
    def assign(self, market: Market) -> np.ndarray:
        return super().assign(market._replace(gain=np.sign(market.gain)))


class NeverContent(Focp):
    def fair_share(self) -> np.ndarray:
        return self.most_value


class FairAdmitsAll(AdmitsAll, Focp):
    pass


class FairIgnoresCosts(IgnoresCosts, Focp):
    pass


class FairIgnoresBacklogs(IgnoresBacklogs, Focp):
    pass


class Unrestrained(AdmitsAll, IgnoresCosts, NeverContent):
    pass
