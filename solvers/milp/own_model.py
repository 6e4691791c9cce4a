"""For users who work with the Pyomo model itself: solving a changed one."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...models.common.errors import InputError
from ...models.core.instance import Instance
from ..core.clock import OutOfTime
from ..core.method import MILP, Answer, Run
from ..core.result import Result, is_lost_to_rounding, meets
from ..core.solving import Settings, require_instance, run_method

if TYPE_CHECKING:
    from .certify import Outcome


def solve_model(
    instance: Instance,
    model: Any,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    backend: str = "highs",
    threads: int | None = None,
    warm_start: Any = None,
    log: bool = False,
    confirm: str = "auto",
) -> Result:
    """Solves a model from `build_model(instance)` to which linear constraints were added.

    The status and bound are those of the changed model; the other arguments are as in `solve`.
    If the objective was changed too, `objective` is still the problem's and has no bound, and
    `model_status`, `model_objective` and `model_bound` are about the changed one.
    """
    from ...models.core.modelling import has_own_objective
    from .methods import solve_once, solve_pyomo

    def solver(instance: Instance, run: Run) -> Answer:
        try:
            if has_own_objective(model):
                return solve_pyomo(instance, model, run)
            answer, outcome = solve_once(instance, model, run)
        except OutOfTime:
            # The warm start may break an added constraint, so it cannot stand in.
            return Answer(message="out of time")
        message = f"{answer.message} under the changed objective"
        return replace(answer, bound=None, message=message, of_model=_figures(answer, outcome))

    require_instance(instance)
    _require_model_of(instance, model)
    settings = Settings(time_limit, seed, backend, threads, log, confirm)
    method = replace(MILP, name="model", solver=solver)
    result = run_method(instance, method, settings, {}, warm_start, explain=True, model=model)
    if not has_own_objective(model):
        return result
    same = {f"model_{name}": getattr(result, name) for name in ("status", "objective", "bound")}
    return replace(result, **same)


def _require_model_of(instance: Instance, model: Any) -> None:
    from .model_parts import only_objective, require_linear_parts

    require_linear_parts(model)
    only_objective(model)
    try:
        instance.definition.problem.decisions(instance, model)
    except AttributeError as error:
        raise InputError(
            f"the model has no variable '{error.name}', so it is not from build_model(); for a "
            "model of your own, define a Problem: see docs/own-problem.md"
        ) from None


def _figures(answer: Answer, outcome: "Outcome") -> dict[str, Any]:
    value, bound = outcome.objective, outcome.bound
    status = "infeasible" if outcome.infeasible else "unknown"
    if value is not None:
        lost = is_lost_to_rounding(value, answer.rounding)
        proved = not lost and meets(value, bound, False, answer.rounding)
        status = "optimal" if proved else "feasible"
    known = math.isfinite(bound) and not outcome.infeasible
    return {
        "model_status": status,
        "model_objective": value,
        "model_bound": bound if known else None,
    }
