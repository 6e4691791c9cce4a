"""The best solution and bound so far, shared by everything that works on one core."""

import math
import threading

import numpy as np

from .core import Core, cheapest

# On real costs, a solution must be better by this share to be looked for.
_WORTH_FINDING = 5e-10
# Where costs of both signs can cancel, only their rounding is small beside the total.
_WORTH_FINDING_IF_THEY_CANCEL = 5e-13


class Incumbent:
    """`best` holds each job's pair. With `whole` costs, bounds round up and proofs are exact."""

    def __init__(self, core: Core, whole: bool, cancel: bool = False) -> None:
        self.core, self.whole = core, whole
        self._share = _WORTH_FINDING_IF_THEY_CANCEL if cancel else _WORTH_FINDING
        self.best: np.ndarray | None = None
        self.cost = math.inf
        self.bound = math.fsum(cheapest(core, core.cost))
        dearest = -cheapest(core, -core.cost)
        self._dearest = math.fsum(dearest) + (0 if whole else 1e-9 * np.abs(dearest).sum())
        self._least_margin = 1e-12 * np.abs(core.cost[core.cost != 0]).min(initial=1)
        # Just short of 1, so that a solution at the target survives rounding.
        self.margin = 1 - 1e-6 if whole else self._least_margin
        self._lock = threading.Lock()

    @property
    def target(self) -> float:
        """Only solutions that cost at most this are still of interest."""
        return self._dearest + self._least_margin if self.best is None else self.cost - self.margin

    @property
    def closed(self) -> bool:
        """Whether the best solution is optimal or, if there is none, no solution exists."""
        return self.bound > self.target or self.bound >= self.cost

    def offer(self, pairs: np.ndarray) -> bool:
        """Keeps a solution that is at least as good as the best. Returns whether it is better."""
        costs = self.core.cost[pairs]
        cost = math.fsum(costs)
        with self._lock:
            if cost > self.cost:
                return False
            best, better = np.empty(self.core.jobs, dtype=np.int64), cost < self.cost - self.margin
            best[self.core.job[pairs]] = pairs
            self.best, self.cost = best, cost
            if not self.whole:
                self.margin = max(self._share * float(np.abs(costs).sum()), self._least_margin)
            return better

    def raise_bound(self, bound: float) -> None:
        """Takes a bound that holds for every solution of interest."""
        with self._lock:
            rounded = math.ceil(bound) if self.whole and math.isfinite(bound) else bound
            self.bound = max(self.bound, rounded)

    def rule_out(self, target: float) -> None:
        """Takes the proof that no solution costs `target` or less."""
        self.raise_bound(math.floor(target) + 1 if self.whole else math.nextafter(target, math.inf))

    @property
    def proved_bound(self) -> float:
        return self.cost if self.closed else self.bound

    def prove(self, bound: float, up_to: float) -> None:
        """Takes a bound that holds only for the solutions that cost at most `up_to`."""
        self.rule_out(up_to) if bound > up_to else self.raise_bound(bound)
