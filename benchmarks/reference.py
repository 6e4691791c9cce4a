"""What gaps are measured against: the best bound that the results of an instance hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ..solvers.core.method import log
from ..solvers.core.result import Result, meets, shortfall


@dataclass(frozen=True)
class Reference:
    """`kind` is None where nothing was proved, and `method` is the one that proved it."""

    kind: Literal["optimum", "bound", "infeasible"] | None = None
    bound: float | None = None
    method: str | None = None
    route: str | None = None
    confirmed_by: str | None = None
    whole: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {"reference": self.kind, "reference_method": self.method}

    def applied_to(self, result: Result) -> Result:
        """The result with this bound. A proof that other results contradict is withdrawn."""
        if result.status == "infeasible" and self.kind != "infeasible":
            cause = "another method found a solution"
            result = replace(result, status="unknown", message=cause, confirmed_by=None)
        proved = self.bound is not None and meets(
            result.objective or 0.0, self.bound, self.whole, 1e-12
        )
        if result.status == "optimal" and not proved:
            cause = "another method did better"
            result = replace(result, status="feasible", message=cause, confirmed_by=None)
        return replace(result, bound=self.bound)


def reference_from(results: Sequence[Result], whole_objective: bool) -> Reference:
    """For the results of one instance."""
    return replace(_best_proof(results, whole_objective), whole=whole_objective)


def _best_proof(results: Sequence[Result], whole_objective: bool) -> Reference:
    sign = -1 if any(result.sense == "min" for result in results) else 1
    objectives = [result.objective for result in results if result.objective is not None]
    best = max(objectives, key=lambda value: sign * value, default=None)
    if best is None and (proof := next((r for r in results if r.status == "infeasible"), None)):
        return Reference("infeasible", None, proof.method, proof.route, proof.confirmed_by)

    bounds = [(result.bound, result) for result in results if result.bound is not None]
    for bound, result in sorted(bounds, key=lambda entry: sign * float(f"{entry[0]:.11e}")):
        if best is None:
            return Reference("bound", bound, result.method, result.route)
        beaten = shortfall(result.sense, best, bound) < 0
        if meets(best, bound, whole_objective) or (result.status == "optimal" and not beaten):
            how = result.method, result.route, result.confirmed_by
            return Reference("optimum", best if beaten else bound, *how)
        if not beaten:
            return Reference("bound", bound, result.method, result.route)
        log.warning(
            "the bound %r of %s on %s is beaten by a valid solution of %r, and is not used",
            *(bound, result.method, result.instance, best),
        )
    return Reference()
