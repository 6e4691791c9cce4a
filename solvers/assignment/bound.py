"""The `bound` method: the Lagrangian bound."""

from contextlib import suppress

from ...models.assignment.instance import AssignmentInstance
from ..core.clock import OutOfTime
from ..core.jit import until_stopped
from ..core.method import Answer, Run
from .lagrangian.root import solve_root
from .pieces import Reduced, is_infeasible, joint_bound
from .warming import warm_up

__all__ = ["solve_bound", "warm_up"]

_ROUTE = "Lagrangian relaxation"


def solve_bound(instance: AssignmentInstance, run: Run) -> Answer:
    reduced = Reduced.of(instance.pairs)
    if reduced.strands_a_job:
        return Answer(infeasible=True, route="presolve", message="a job fits no agent")
    pieces = [reduced.whole_piece()] if len(reduced.position) else []
    for piece in pieces:
        with suppress(OutOfTime):
            until_stopped(run.clock, lambda stop, own=piece.incumbent: solve_root(own, stop))
    return Answer(bound=joint_bound(pieces), infeasible=is_infeasible(pieces), route=_ROUTE)
