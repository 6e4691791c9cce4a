"""For users who work with the Pyomo model itself: solving a changed one, and exporting it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..models.errors import InputError
from ..models.instance import Instance
from ..models.output import PathLike, atomically
from ..models.registry import build_model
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
) -> Result:
    """Solves a model from `build_model(instance)` to which linear constraints were added.

    The status and bound are those of the changed model; the other arguments are as in `solve`.
    If the objective was changed too, the solution is scored as usual but there is no bound.
    """
    from ..models.modelling import has_own_objective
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
    settings = Settings(time_limit, seed, backend, threads, log)
    method = replace(MILP, name="model", solver=solver)
    return run_method(instance, method, settings, {}, warm_start)


def export(instance: Instance, path: PathLike, *, model: Any = None) -> None:
    """Writes the instance's model, or the given one, as `.mps` or `.lp`."""
    from .backends.model_file import FORMATS, write_model

    require_instance(instance)
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"cannot write {path}: a model's name must end in .mps or .lp")
    with atomically(path) as scratch:
        write_model(build_model(instance) if model is None else model, scratch)
