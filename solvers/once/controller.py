"""OCP and FOCP, one slot at a time, as section IV of Wang, Jia, Tian and Gan states them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...models.common.arrays import expand_ranges, totals
from ...models.common.errors import InputError
from ...models.common.workforce import (
    QUEUE_KEY,
    Reach,
    queue_columns,
    queue_name,
    queue_of,
    reach_from,
)
from ...models.once.instance import ARRIVALS, POSITIONS, OnceInstance
from ...models.registry import BUILT_IN
from ...models.slot import SlotInstance
from ..core.method import Run
from ..slot.methods import Market, by_rule, optimally


class Step(NamedTuple):
    """One slot's counts for the pairs in reach, and whether a wanted queue was too short."""

    counts: np.ndarray
    underflow: bool


class Ocp:
    """The paper's task queues Q, cost queues Z and, for FOCP, auxiliary queues G.

    `target` is θ or κ, and `limits` holds the theorem's bound on each queue.
    """

    def __init__(self, instance: OnceInstance, run: Run) -> None:
        self.outline, self._run, self.V = instance.outline(), run, run.options["V"]
        workers, skills, queues = map(instance.columns, ("workers", "skills", "queues"))
        self.k, self.budget = workers["tasks_per_slot"].astype(float), workers["budget"].copy()
        kinds = len(instance.labels("type"))
        best_expertise = np.zeros(kinds)
        np.maximum.at(best_expertise, skills["type"], skills["expertise"])
        effort = totals(skills["type"], self.k[skills["worker"]] * skills["expertise"], kinds)
        self.most_value = effort[queues["type"]] * queues["value"]
        self.G = np.zeros(len(self.most_value))

        top_weight = self._top_weight()
        safe = best_expertise[queues["type"]] * queues["value"] * top_weight + 2 * self.k.sum()
        given = run.options.get("theta", run.options.get("kappa"))
        self.target = safe if given is None else np.full(len(safe), given)  # Eq. 21 and 36
        self.promises_no_underflow = bool((self.target >= safe).all())
        self.Q, self.Z = self.target.copy(), np.zeros(len(self.k))
        self.limits = {
            "Q": self.target + queues["max_arrivals"],
            "Z": self._cost_limits(top_weight),
        }

    def _top_weight(self) -> np.ndarray:
        return self.weights

    @property
    def weights(self) -> np.ndarray:
        """What a unit of value counts for in each queue."""
        return np.full(len(self.G), self.V)

    def _cost_limits(self, top_weight: np.ndarray) -> np.ndarray:
        """Eq. 20 and 35."""
        skills, queues = self.outline.columns("skills"), self.outline.columns("queues")
        top, dearest = np.zeros(len(self.k)), np.zeros(len(self.k))
        for kind in np.unique(queues["type"]):
            own, able = queues["type"] == kind, (skills["type"] == kind) & (skills["cost"] > 0)
            pull = np.outer(skills["expertise"][able], (queues["value"] * top_weight)[own])
            pull = (pull + queues["max_arrivals"][own]).max(axis=1)
            np.maximum.at(top, skills["worker"][able], pull / skills["cost"][able])
        np.maximum.at(dearest, skills["worker"], skills["cost"])
        return top + np.maximum(self.k * dearest - self.budget, 0)

    def market(self, reach: Reach) -> Market:
        """The slot's regulated values (Eq. 18 and 32)."""
        gain = (self.Q - self.target)[reach.queue] + self.weights[reach.queue] * reach.worth
        gain -= self.Z[reach.worker] * reach.cost
        return Market(reach.worker, reach.queue, gain, self.k, np.floor(self.Q + 1e-9 * self.Q))

    def assign(self, market: Market) -> np.ndarray:
        if self._run.options["assignment"] == "exact":
            return optimally(market, self._run.stage())[0]
        return by_rule(market)

    def admit(self, arrivals: np.ndarray) -> np.ndarray:
        """Eq. 17 and 31."""
        return np.where(self.target > self.Q, arrivals, 0)

    def advance(self, reach: Reach, arrivals: np.ndarray) -> Step:
        """Decides one slot, and updates the queues (Eq. 11, 12 and 25)."""
        market = self.market(reach)
        counts, queues = self.assign(market), len(self.Q)
        wanted = by_rule(market._replace(supply=np.full(queues, np.inf)))
        underflow = bool((totals(reach.queue, wanted, queues) > market.supply).any())
        self.Q = np.maximum(self.Q - totals(reach.queue, counts, queues), 0) + self.admit(arrivals)
        spent = totals(reach.worker, counts * reach.cost, len(self.Z))
        self.Z = np.maximum(self.Z + spent - self.budget, 0)
        self._update_fairness(totals(reach.queue, counts * reach.worth, queues))
        return Step(counts, underflow)

    def _update_fairness(self, yielded: np.ndarray) -> None:
        pass

    def step(self, positions: Any, arrivals: Any) -> pd.DataFrame:
        """Takes rows of (worker, x, y) and (type, x, y, count), and returns the decisions."""
        outline = self.outline
        at = outline.checked(positions, POSITIONS.without("slot"))
        new = outline.checked(arrivals, ARRIVALS.without("slot"))
        if ((queue := queue_of(outline, new)) < 0).any():
            raise InputError(
                f"{queue_name(outline, new, int(queue.argmin()))} is not in the instance"
            )
        order = np.argsort(at["worker"])
        reach = reach_from(outline, *(column[order] for column in at.values()))
        counts = self.advance(reach, totals(queue, new["count"], len(self.Q))).counts
        used = counts > 0
        rows = {"worker": reach.worker[used], **queue_columns(outline, reach.queue[used])}
        return outline.frame(rows | {"count": counts[used].astype(np.int64)})

    def slot_instance(self, positions: Any) -> SlotInstance:
        """The assignment problem that the next step would face, with workers at these places."""
        outline = self.outline
        at = outline.checked(positions, POSITIONS.without("slot"))
        order = np.argsort(at["worker"])
        present = at["worker"][order]
        workers, skills = outline.columns("workers"), outline.columns("skills")
        own = {name: workers[name][present] for name in ("tasks_per_slot", "range")}
        able = np.isin(skills["worker"], present)
        tables = {
            "workers": {name: column[order] for name, column in at.items()}
            | own
            | {"cost_queue": self.Z[present]},
            "skills": {name: column[able] for name, column in skills.items()},
            "queues": {
                **{name: outline.columns("queues")[name] for name in (*QUEUE_KEY, "value")},
                "backlog": self.Q,
                "target": self.target,
                "weight": self.weights,
            },
        }
        return SlotInstance(
            BUILT_IN["slot"],
            {name: outline.frame(table) for name, table in tables.items()},
            name=outline.name,
        )

    def run_up_to(self, instance: OnceInstance, slot: int) -> SlotInstance:
        for earlier in range(slot):
            self.advance(reach_in(instance, earlier), instance.arrivals[earlier])
        positions = instance.tables["positions"]
        return self.slot_instance(positions[positions["slot"] == slot])


class Focp(Ocp):
    """Weighs each queue by G, which grows while the queue gets less than its fair share."""

    def __init__(self, instance: OnceInstance, run: Run) -> None:
        self.beta = instance.parameters["beta"]
        super().__init__(instance, run)
        self.limits["G"] = self._top_weight()

    def _top_weight(self) -> np.ndarray:
        """Eq. 34."""
        eager = self.V * self.beta / (1 + self.beta * self.most_value) + self.most_value
        return np.maximum(self.V * self.beta, eager)

    @property
    def weights(self) -> np.ndarray:
        return self.G

    def fair_share(self) -> np.ndarray:
        """γ of Eq. 30."""
        with np.errstate(divide="ignore"):
            return np.clip(self.V / self.G - 1 / self.beta, 0, self.most_value)

    def _update_fairness(self, yielded: np.ndarray) -> None:
        self.G = np.maximum(self.G + self.fair_share() - yielded, 0)


def reach_in(instance: OnceInstance, slot: int) -> Reach:
    """What the workers can serve in one slot."""
    stand, starts, reach = instance.movement
    here = stand[slot][stand[slot] >= 0]
    pairs = expand_ranges(starts[here], starts[here + 1] - starts[here])[1]
    return Reach(*(column[pairs] for column in reach))
