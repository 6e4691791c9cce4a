"""The `local-search` method."""

from contextlib import suppress

import numpy as np

from ...models.assignment.instance import AssignmentInstance
from ..core.clock import OutOfTime
from ..core.jit import until_stopped
from ..core.method import Answer, Run
from .first_solution import fill_greedily
from .lagrangian.core import nobody
from .lagrangian.improve import Improver
from .lagrangian.incumbent import Incumbent
from .lagrangian.root import solve_root
from .pieces import Reduced, joint_solution
from .warming import warm_up

__all__ = ["solve_local_search", "warm_up"]

# About two seconds. Counting work and not time makes the result repeatable.
_WORK = 200_000_000
# The search gives up after this many moves without gain, and one more for each agent.
_PATIENCE = 20


def solve_local_search(instance: AssignmentInstance, run: Run) -> Answer:
    reduced = Reduced.of(instance.pairs)
    pieces = [reduced.whole_piece()] if len(reduced.position) else []
    for piece in pieces:
        if run.start is not None:
            piece.offer(instance.positions_of(run.start))
        with suppress(OutOfTime):
            until_stopped(run.clock, lambda stop, own=piece.incumbent: _search(own, run, stop))
    chosen = joint_solution(pieces)
    if chosen is None or reduced.strands_a_job:
        return Answer(message="no solution was found")
    return Answer(instance.decisions_from(chosen))


def _search(incumbent: Incumbent, run: Run, stop: np.ndarray) -> None:
    fill_greedily(incumbent, stop)
    if (root := solve_root(incumbent, stop)) is None or incumbent.closed:
        return
    improver, effort = Improver(incumbent, root, run.rng()), run.options["effort"]
    improver.dive()
    patience, work = effort * (_PATIENCE + nobody(incumbent.core)), 0
    while work < effort * _WORK and improver.moves_without_gain < patience:
        if incumbent.closed or stop[0]:
            break
        work += improver.move()
