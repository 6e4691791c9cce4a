"""For users who work with the Pyomo model itself: solving a changed one, and exporting it."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...models.common.errors import InputError
from ...models.common.output import PathLike, atomically, require_writable
from ...models.core.instance import Instance
from ...models.core.problem import build_model
from ..core.clock import OutOfTime
from ..core.method import MILP, Answer, Run, log
from ..core.result import Result, is_lost_to_rounding, meets
from ..core.solving import Settings, require_instance, run_method
from .program import MilpResult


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
    from .matrix import only_objective, require_linear_parts

    require_linear_parts(model)
    only_objective(model)
    try:
        instance.definition.problem.decisions(instance, model)
    except AttributeError as error:
        raise InputError(
            f"the model has no variable '{error.name}', so it is not from build_model(); for a "
            "model of your own, define a Problem: see docs/own-problem.md"
        ) from None


def _figures(answer: Answer, outcome: MilpResult) -> dict[str, Any]:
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


def export(
    instance: Instance, path: PathLike, *, model: Any = None, minimise: bool = False
) -> None:
    """Writes the instance's model, or the given one, as `.mps` or `.lp`.

    The file holds the matrix that `milp` solves. A number that solvers misread draws a warning.
    With `minimise`, the file is one that every reader takes, CBC and GLPK included: a maximisation
    has its objective negated, and a comment says so.
    """
    from .matrix import only_objective
    from .model_file import FORMATS, write_model

    require_instance(instance)
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot write {path}: a model's name must end in .mps or .lp")
    require_writable(path)
    model = build_model(instance) if model is None else model
    with atomically(path) as scratch:
        doubts = write_model(model, scratch, minimise)
    if doubts:
        log.warning(
            f"{path} is exact, but a solver may read another model from it: {'; '.join(doubts)}. "
            "Change the units, or leave out what a huge cost forbids"
        )
    if suffix == ".mps" and not minimise and not only_objective(model).is_minimizing():
        log.warning(
            f"{path} is a maximisation, which CBC would minimise and GLPK refuses; for them, "
            "export with --minimise (in Python, minimise=True)"
        )
