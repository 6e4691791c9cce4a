"""An instance with its true optimum, and one way to solve it."""

from collections.abc import Callable
from dataclasses import dataclass

from crowdopt.models import Instance


@dataclass(frozen=True)
class Case:
    instance: Instance
    # None if there is no solution.
    optimum: float | None
    # Whether proofs are promised to the unit.
    whole: bool = False
    # The absolute precision that is promised where terms cancel.
    noise: float = 0.0
    # From a solution's rows to its value, or to None if they break a constraint.
    score: Callable | None = None
    # Adds a user's constraints to the instance's model.
    change: Callable | None = None


@dataclass(frozen=True)
class Solve:
    # "exact", "milp", "bound", "model" for `solve_model`, or "uncompiled" for a first `exact`.
    method: str
    backend: str = "highs"
    route: str | None = None
    # A time limit so short that no proof is expected. What is claimed must still be true.
    hurry: float | None = None

    def __str__(self):
        route = f" route={self.route}" if self.route else ""
        hurry = "" if self.hurry is None else f" time_limit={self.hurry}"
        return f"{self.method}{route} on {self.backend}{hurry}"
