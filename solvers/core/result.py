"""The result of a solve, and the rule by which it may be called optimal."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import pandas as pd

from .method import Knew

Status = Literal["optimal", "feasible", "infeasible", "invalid", "unknown"]

OPTIMAL_WITHIN = 1e-6
# Terms that cancel excuse no larger gap than this.
_MOST_ROUNDING = 0.01
CANCELLED = "huge terms of the objective cancel, and rounding hides the rest"


@dataclass(frozen=True, eq=False)
class Result:
    """What one method achieved on one instance.

    Attributes
    ----------
    status
        "optimal" (proved), "feasible", "infeasible" (proved that no solution exists), "invalid"
        (the method's answer breaks a constraint) or "unknown" (no solution).
    objective
        The evaluator's value; None without a valid solution.
    bound
        A valid bound on the optimum, if the method gives one.
    seconds
        Building and solving, without start-up, compilation, confirmation and evaluation.
    metrics
        The problem's own measures.
    route
        How `exact` or `bound` went about it.
    message
        The solver's own words, or why there is no valid solution.
    interrupted
        Whether Ctrl-C cut the method short.
    solution
        The solution's table, also when it is invalid.
    confirmed_by
        The second solver that confirmed what the proof takes on a back end's word, if any did.
    scored_by
        "model" where the problem has no evaluator of its own.
    model_status, model_objective, model_bound
        From `solve_model`: the same for the model's objective, which may have been changed.
    knew
        "online" if the method decided without the future, and "hindsight" if it could read it.
        None for a problem that is not online.
    conflict
        From `solve`, if infeasible: constraints that cannot all hold. Each is a dict of its
        `constraint`, its `ids`, and what it `says`.
    conflict_minimal
        Whether they were shown to have a solution once any one is dropped.
    """

    instance: str
    problem: str
    method: str
    sense: str
    status: Status = "unknown"
    objective: float | None = None
    bound: float | None = None
    seconds: float | None = None
    seed: int = 0
    route: str | None = None
    message: str | None = None
    interrupted: bool = False
    metrics: dict[str, Any] = field(default_factory=dict, repr=False)
    solution: pd.DataFrame | None = field(default=None, repr=False)
    confirmed_by: str | None = None
    scored_by: Literal["evaluator", "model"] = "evaluator"
    model_status: Status | None = None
    model_objective: float | None = None
    model_bound: float | None = None
    knew: Knew | None = None
    conflict: list[dict[str, Any]] | None = field(default=None, repr=False)
    conflict_minimal: bool | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        """|bound − objective| / |bound|; 0 when both are 0."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 0.0
        return abs(self.bound - self.objective) / abs(self.bound) if self.bound else None

    @property
    def ratio(self) -> float | None:
        """The approximation ratio against the bound, 1 or more; None where no ratio exists."""
        if self.objective is None or self.bound is None:
            return None
        if self.objective == self.bound:
            return 1.0
        if not self.objective or not self.bound or (self.objective > 0) != (self.bound > 0):
            return None
        return max(self.bound / self.objective, self.objective / self.bound)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the solution, under the keys of `--json`."""
        record = {}
        for name in (f.name for f in fields(self) if f.name != "solution"):
            record[name] = getattr(self, name)
            if name == "bound":
                record |= {"gap": self.gap, "ratio": self.ratio}
        return record


def shortfall(sense: str, objective: float, bound: float) -> float:
    """How far the objective is from the bound; below 0 if it is on the wrong side."""
    return bound - objective if sense == "max" else objective - bound


def meets(objective: float, bound: float, whole: bool, rounding: float = 0.0) -> bool:
    """Whether the bound proves the objective: exactly on whole numbers, else within 1e-6."""
    if whole:
        return objective == bound
    return math.isclose(objective, bound, rel_tol=OPTIMAL_WITHIN, abs_tol=rounding)


def is_lost_to_rounding(objective: float, rounding: float) -> bool:
    """Whether no bound that was computed in floating point can prove this objective."""
    return rounding > max(OPTIMAL_WITHIN * abs(objective), _MOST_ROUNDING)
