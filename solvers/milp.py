"""The `milp` method: a problem's Pyomo model, solved on a back end."""

from dataclasses import replace
from typing import Any

from ..models.instance import Instance
from ..models.registry import PROBLEMS, build_model
from .backends.certify import solve_program
from .backends.matrix import MatrixForm
from .method import Answer, Run


def solve_plain(instance: Instance, run: Run) -> Answer:
    return solve_pyomo(instance, build_model(instance), run)


def solve_pyomo(instance: Instance, model: Any, run: Run) -> Answer:
    """Solves the instance's model, or a changed one, and leaves the solution in its variables."""
    formulation = PROBLEMS[instance.problem].formulation
    form = MatrixForm(model, run.clock)
    start = None
    if run.start is not None:
        formulation.set_solution(instance, model, run.start)
        start = form.values()
    outcome = solve_program(form.program, run, start)
    answer = Answer(bound=outcome.bound, infeasible=outcome.infeasible, message=outcome.message)
    if outcome.x is None:
        return answer
    form.load(outcome.x)
    return replace(answer, decisions=formulation.read_solution(instance, model))
