"""POC, one slot at a time, as section III-B of Han and Zhu states it."""

from typing import Any

import numpy as np
import pandas as pd

from ...models.common.arrays import totals
from ...models.poc.instance import ARRIVALS, OFFERS, PocInstance
from ...models.poc.plan import Plan, Weights
from ..core.clock import OutOfTime
from ..core.method import Run


class Poc:
    """The paper's request queues Q, by phone and type, and time queues S."""

    def __init__(self, instance: PocInstance, run: Run) -> None:
        self.outline, self._run, self.V = instance.outline(), run, run.options["V"]
        types, (_, phones, kinds) = instance.columns("types"), instance.shape
        self.beta, self.alpha, self.most_arrivals = (
            types[name].copy() for name in ("utility", "rate", "max_arrivals")
        )
        self.price, self.p_max = instance.parameters["price"], instance.parameters["p_max"]
        safe = self.alpha.max(initial=0) * self.beta.max(initial=0) * self.V + kinds * self.p_max
        given = run.options.get("theta")
        self.theta = float(safe if given is None else given)  # Eq. 25
        self.promises_enough_time = self.theta >= safe
        self.serves_ties = run.options.get("zero_weight") == "serve"
        self.Q, self.S = np.zeros((phones, kinds)), np.zeros(phones)

    def limits(self, largest_offer: float) -> dict[str, np.ndarray]:
        """Eq. 26, and Eq. 27 clamped at 0.

        As printed, Eq. 27's bound is negative once Vk > θ + H max, so even the initial S = 0 would
        break it. A second then costs more than any request pays: POC buys none, and S stays 0.
        """
        most_time = max(self.theta - self.V * self.price + largest_offer, 0)
        most_requests = self.beta * self.V + self.most_arrivals
        return {
            "Q": np.broadcast_to(most_requests, self.Q.shape),
            "S": np.full(len(self.S), most_time),
        }

    def weights(self) -> Weights:
        """The coefficients of Eq. 16, 21 and 24."""
        allocation = (self.Q - self.most_arrivals) * self.alpha + (self.S - self.theta)[:, None]
        return Weights(
            self.V * self.beta - self.Q, self.theta - self.V * self.price - self.S, allocation
        )

    def by_rule(self, arrivals: np.ndarray, offered: np.ndarray) -> Plan:
        """Eq. 18, 20 and 22, and the greedy allocation."""
        weights, kinds = self.weights(), np.arange(len(arrivals))
        dispatched, allocated, left = np.zeros(self.Q.shape), np.zeros(self.Q.shape), self.S.copy()
        if len(left):
            shortest = self.Q.argmin(axis=0)
            dispatched[shortest, kinds] = arrivals * (weights.dispatched[shortest, kinds] > 0)
        phones, wanted = np.arange(len(left)), self._served(weights.allocated)
        for kind in np.argsort(-weights.allocated, axis=1, kind="stable").T:
            allocated[phones, kind] = np.minimum(left, self.p_max) * wanted[phones, kind]
            left -= allocated[phones, kind]
        return Plan(dispatched, offered * (weights.purchased > 0), allocated)

    def _served(self, weight: np.ndarray) -> np.ndarray:
        """Either choice solves Eq. 24 at a weight of 0, and the paper names neither."""
        return weight >= 0 if self.serves_ties else weight > 0

    def by_model(self, arrivals: np.ndarray, offered: np.ndarray) -> Plan:
        from ...models.poc.formulation import build_slot, read_plan
        from ..milp.certify import solve_program
        from ..milp.matrix import MatrixForm

        model = build_slot(self.weights(), arrivals, offered, self.S, self.p_max)
        form = MatrixForm(model, self._run.clock)
        if (x := solve_program(form.program, self._run.stage()).x) is None:
            raise OutOfTime
        form.load(x)
        return read_plan(model, *self.Q.shape)

    def advance(self, arrivals: np.ndarray, offered: np.ndarray) -> Plan:
        """Decides one slot, and updates the queues (Eq. 3 and 5)."""
        exactly = self._run.options.get("assignment") == "exact"
        plan = (self.by_model if exactly else self.by_rule)(arrivals, offered)
        self.Q = np.maximum(self.Q - self.alpha * plan.allocated, 0) + plan.dispatched
        self.S = np.maximum(self.S - plan.allocated.sum(axis=1), 0) + plan.purchased
        return plan

    def stalled(self) -> np.ndarray:
        """The phones that will never again admit, buy or serve."""
        admit, buy, serve = self.weights()
        return (admit <= 0).all(axis=1) & (buy <= 0) & ~self._served(serve).any(axis=1)

    def step(self, arrivals: Any, offers: Any) -> pd.DataFrame:
        """Takes rows of (type, count) and (phone, seconds), and returns the slot's decisions."""
        new = self.outline.checked(arrivals, ARRIVALS.without("slot"))
        sold = self.outline.checked(offers, OFFERS.without("slot"))
        arrived = totals(new["type"], new["count"], len(self.beta))
        plan = self.advance(arrived, totals(sold["phone"], sold["seconds"], len(self.S)))
        rows = Plan(*(array[None] for array in plan)).decisions()
        return self.outline.frame({name: column for name, column in rows.items() if name != "slot"})
