"""Prices on the limits of a run, and the Lagrangian bound that any such prices give."""

from dataclasses import dataclass

import numpy as np

from ...models.once.tangents import tangent
from ..core.jit import Array, kernel
from .network import FlowNetwork

# Raising each worth by this share covers the rounding of the prices that are taken off it.
_SUBTRACTING = 1e-14
# The bound is a sum of terms that are not negative, so its rounding is relative, and under this.
_ADDING = 1e-11


@dataclass
class Prices:
    """`money` is by worker and `task` by batch; neither is negative.

    Under fairness, a queue's term is replaced by its tangent at the height `level`. Without,
    `beta` is None.
    """

    money: np.ndarray
    task: np.ndarray
    level: np.ndarray
    beta: float | None

    def tangents(self) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the intercept of a line above each queue's term."""
        if self.beta is None:
            return np.ones(len(self.level)), np.zeros(len(self.level))
        return tangent(np.expm1(self.level) / self.beta, self.beta)

    def earnings(self, net: FlowNetwork) -> np.ndarray:
        """What a task on each link adds to the objective."""
        return self.tangents()[0][net.queue] * net.worth

    def gains(self, net: FlowNetwork) -> np.ndarray:
        """The earnings, less the price of the money that they take."""
        return self.earnings(net) * (1 + _SUBTRACTING) - self.money[net.worker] * net.cost

    def bound(self, net: FlowNetwork) -> float:
        """No plan is better, whatever the prices are."""
        flow = _flow_bound(net, self.gains(net), self.task).sum()
        return float(flow + self.money @ net.budget + self.tangents()[1].sum()) * (1 + _ADDING)


@kernel
def _flow_bound(net: FlowNetwork, gain: Array, task_price: Array) -> Array:
    """The value, by slot, of a solution to the dual of the flow without budgets.

    A visit's time is priced at its best gain over `task_price`. A task is then priced at the most
    that any later visit gains by it over that, so the two prices cover every chance's gain.
    """
    slots, workers = net.stand.shape
    value, covering = np.zeros(slots), np.zeros(net.batch.shape[1])
    for t in range(slots - 1, 0, -1):
        for i in range(workers):
            here, time_price = net.stand[t, i], 0.0
            for k in range(net.starts[here], net.starts[here + 1]):
                link = net.link[k]
                batch = net.batch[t, net.queue[link]]
                if batch >= 0:
                    time_price = max(time_price, gain[link] - task_price[batch])
            for k in range(net.starts[here], net.starts[here + 1]):
                link = net.link[k]
                covering[net.queue[link]] = max(covering[net.queue[link]], gain[link] - time_price)
            value[t] += time_price * net.limit[i]
        for q in range(len(covering)):
            value[t] += covering[q] * net.arrivals[t - 1, q]
    return value
