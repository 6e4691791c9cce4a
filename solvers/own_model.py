"""For users who work with the Pyomo model itself: solving a changed one."""

from dataclasses import replace
from typing import Any

from ..models.instance import Instance
from .clock import OutOfTime
from .method import MILP, Answer, Run
from .result import Result
from .solving import Settings, require_instance, run_method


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
    If the objective was changed too, the solution is scored as usual but there is no bound.
    """
    from ..models.modelling import has_own_objective
    from .backends.model_parts import only_objective, require_linear_parts
    from .milp import solve_pyomo

    def solver(instance: Instance, run: Run) -> Answer:
        try:
            answer = solve_pyomo(instance, model, run)
        except OutOfTime:
            # The warm start may break an added constraint, so it cannot stand in.
            return Answer(message="out of time")
        if has_own_objective(model):
            return answer
        return replace(answer, bound=None, message=f"{answer.message} under the changed objective")

    require_instance(instance)
    require_linear_parts(model)
    only_objective(model)
    settings = Settings(time_limit, seed, backend, threads, log, confirm)
    method = replace(MILP, name="model", solver=solver)
    return run_method(instance, method, settings, {}, warm_start)
