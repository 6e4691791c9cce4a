"""The `bound` method."""

from ...models.assignment.instance import AssignmentInstance
from ...models.registry import build_model
from ..backends.conditioning import condition
from ..backends.highs import solve_relaxation
from ..backends.matrix import MatrixForm
from ..method import Answer, Run


def solve_bound(instance: AssignmentInstance, run: Run) -> Answer:
    lp = solve_relaxation(condition(MatrixForm(build_model(instance), run.clock).program), run)
    return Answer(bound=lp.bound, infeasible=lp.infeasible, route="LP relaxation")
