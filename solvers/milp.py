"""The `milp` method: a problem's Pyomo model, solved on a back end."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..models.instance import Instance
from ..models.modelling import has_own_objective
from ..models.registry import PROBLEMS, build_model
from ..models.validation import Columns
from .backends.confirmation import prove
from .backends.matrix import MatrixForm
from .best import Best
from .clock import OutOfTime
from .method import Answer, Run


def solve_plain(instance: Instance, run: Run) -> Answer:
    answer = solve_pyomo(instance, build_model(instance), run)
    return answer if answer.decisions is not None else replace(answer, decisions=run.start)


def solve_pyomo(instance: Instance, model: Any, run: Run) -> Answer:
    """Solves the instance's model, or a changed one, and leaves the solution in its variables."""
    problem = PROBLEMS[instance.problem]
    tighten = getattr(problem.formulation, "tighten", None)
    if tighten is None or not has_own_objective(model):
        return _solve_once(instance, model, run)
    # The start may break constraints that a user has added, so it does not count as found.
    best = Best(instance)
    while True:
        answer = Answer(message="out of time")
        with suppress(OutOfTime):
            answer = _solve_once(instance, model, run)
        best.take(answer)
        if (
            answer.decisions is None
            or best.proved
            or run.clock.expired
            or not tighten(instance, model)
        ):
            return replace(best.answer(), infeasible=answer.infeasible, message=answer.message)
        run = replace(run, start=best.decisions)


def _solve_once(instance: Instance, model: Any, run: Run) -> Answer:
    formulation = PROBLEMS[instance.problem].formulation
    form = MatrixForm(model, run.clock)
    start = None
    if run.start is not None:
        formulation.set_solution(instance, model, run.start)
        start = form.values()

    def decisions(x: np.ndarray) -> Columns:
        form.load(x)
        return formulation.read_solution(instance, model)

    whole = instance.whole_objective
    outcome = prove(form.program, run, start, to_the_unit=whole, decisions=decisions)
    answer = Answer(bound=outcome.bound, infeasible=outcome.infeasible, message=outcome.message)
    return answer if outcome.x is None else replace(answer, decisions=decisions(outcome.x))
