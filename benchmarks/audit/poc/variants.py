"""POC, broken on purpose, to show that each check can fail."""

import numpy as np

from ....models.poc.plan import Plan, Weights
from ....solvers.poc.controller import Poc


class BuysAll(Poc):
    def weights(self) -> Weights:
        return super().weights()._replace(purchased=np.ones(len(self.S)))


class ServesAtOnce(Poc):
    def weights(self) -> Weights:
        return super().weights()._replace(allocated=np.ones(self.Q.shape))


class DispatchesToTheNextPhone(Poc):
    def by_rule(self, arrivals: np.ndarray, offered: np.ndarray) -> Plan:
        plan = super().by_rule(arrivals, offered)
        return plan._replace(dispatched=np.roll(plan.dispatched, 1, axis=0))
