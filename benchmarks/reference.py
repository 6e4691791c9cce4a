"""What gaps are measured against: the result of an instance that holds the best valid bound."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from ..solvers.core.method import log
from ..solvers.core.result import Result, meets, shortfall

NO_REFERENCE = Result("", "", "", "")


def reference_from(results: Sequence[Result], whole_objective: bool) -> Result:
    """It is "optimal" if any of the results meets its bound, and has no solution of its own."""
    sign = -1 if any(result.sense == "min" for result in results) else 1
    objectives = [result.objective for result in results if result.objective is not None]
    best = max(objectives, key=lambda value: sign * value, default=None)
    if best is None and (proof := next((r for r in results if r.status == "infeasible"), None)):
        return replace(proof, bound=None)

    bounds = [(result.bound, result) for result in results if result.bound is not None]
    for bound, result in sorted(bounds, key=lambda entry: sign * float(f"{entry[0]:.11e}")):
        proof = replace(result, objective=best, solution=None)
        beaten = best is not None and shortfall(result.sense, best, bound) < 0
        met = best is not None and meets(best, bound, whole_objective)
        if met or (result.status == "optimal" and not beaten):
            return replace(proof, status="optimal", bound=best if beaten else bound)
        if not beaten:
            return replace(proof, status="unknown", confirmed_by=None)
        log.warning(
            "the bound %r of %s on %s is beaten by a valid solution of %r, and is not used",
            *(bound, result.method, result.instance, best),
        )
    return NO_REFERENCE


def kind_of(reference: Result) -> Literal["optimum", "bound", "infeasible"] | None:
    if reference.status == "infeasible":
        return "infeasible"
    if reference.bound is None:
        return None
    return "optimum" if reference.status == "optimal" else "bound"


def reference_keys(reference: Result) -> dict[str, Any]:
    """What a row of results says of its reference."""
    return {"reference": kind_of(reference), "reference_method": reference.method or None}


def against(reference: Result, result: Result, whole_objective: bool) -> Result:
    """The result with the reference's bound. A proof that other results contradict is withdrawn."""
    if result.status == "infeasible" and reference.status != "infeasible":
        cause = "another method found a solution"
        result = replace(result, status="unknown", message=cause, confirmed_by=None)
    proved = reference.bound is not None and meets(
        result.objective or 0.0, reference.bound, whole_objective, 1e-12
    )
    if result.status == "optimal" and not proved:
        cause = "another method did better"
        result = replace(result, status="feasible", message=cause, confirmed_by=None)
    return replace(result, bound=reference.bound)
