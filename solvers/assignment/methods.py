"""`exact`, `bound` and `local-search` for `gap` and `office`, which share their kernels."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ...models.assignment import AssignmentInstance, Pairs
from ..core.clock import Background, Clock, OutOfTime
from ..core.jit import until_stopped
from ..core.method import Answer, Run
from . import pieces as joint
from . import portfolio as routes
from . import trials
from .bundles.packing import Packing
from .enumeration import is_tiny, solve_by_enumeration
from .lagrangian.core import nobody
from .lagrangian.improve import Improver
from .lagrangian.incumbent import Incumbent
from .lagrangian.node import fix_all
from .lagrangian.root import solve_root
from .pieces import Piece, Reduced, is_infeasible, joint_bound, joint_solution, without_huge_costs
from .portfolio import Portfolio, few_bundles, fill_greedily

_ROUTE_NAMES = {
    routes.KNAPSACK: "knapsack branch and bound",
    routes.COUNTING: "bin-packing bound",
    routes.POOLED: "pooled knapsack",
    routes.BUNDLES: "bundle LP with cuts",
    routes.TREE: "Lagrangian branch and bound",
    routes.MILP: "MILP on the reduced core",
    trials.PATTERNS: "MILP on merged agents",
    trials.PLAIN: "plain model",
}
# Short solves stay on one thread, and so give the same solution every time.
_SECONDS_ALONE = 0.5


_ROUTE = "Lagrangian relaxation"


# About two seconds. Counting work and not time makes the result repeatable.
_WORK = 200_000_000
# The search gives up after this many moves without gain, and one more for each agent.
_PATIENCE = 20


def solve_exact(instance: AssignmentInstance, run: Run) -> Answer:
    if run.options["route"] == "auto" and is_tiny(instance.pairs):
        return solve_by_enumeration(instance)
    for cheap in without_huge_costs(instance.pairs):
        # If a huge cost must be paid, there must be time left to find where.
        answer = _solve(instance, Reduced.of(instance.pairs, cheap), run, run.clock.remaining / 2)
        if answer.decisions is not None:
            return answer
    return _solve(instance, Reduced.of(instance.pairs), run)


def _solve(
    instance: AssignmentInstance, reduced: Reduced, run: Run, patience: float = math.inf
) -> Answer:
    """Gives up if it has no solution after `patience` seconds."""
    if reduced.strands_a_job:
        return Answer(infeasible=True, route="presolve", message="a job fits no agent")
    stop, team = np.zeros(1, dtype=np.int64), replace(run, clock=run.clock.within())
    pieces, portfolios = _plan(reduced, team, stop)
    if run.start is not None:
        start = instance.positions_of(run.start)
        for piece in pieces:
            piece.offer(start)

    def report() -> None:
        run.report(joint.joint_objective(pieces), joint.joint_bound(pieces))
        if team.clock.elapsed > patience and joint.joint_solution(pieces) is None:
            stop.fill(1)
            team.clock.stop()

    # Each step leaves its results in the incumbents, so none is lost if a thread is left behind.
    with suppress(OutOfTime):
        work = partial(_work_in_threads, pieces, portfolios, team, stop)
        run.clock.supervise(work, lambda: stop.fill(1), tick=report)

    taken = [name for key, name in _ROUTE_NAMES.items() if any(key in p.routes for p in portfolios)]
    route = (f"{len(pieces)} independent parts: " if len(pieces) > 1 else "") + (
        ", ".join(taken) or "presolve"
    )
    if joint.is_infeasible(pieces):
        return Answer(infeasible=True, route=route)
    chosen = joint.joint_solution(pieces)
    decisions = None if chosen is None else instance.decisions_from(chosen)
    unfinished = not all(portfolio.finished for portfolio in portfolios)
    message = "stopped before the proof was complete" if unfinished else None
    return Answer(decisions, joint.joint_bound(pieces), route=route, message=message)


def _plan(reduced: Reduced, run: Run, stop: np.ndarray) -> tuple[list[Piece], list[Portfolio]]:
    """One piece where the bundle LP can take everything at once, else one for each part."""
    if not len(reduced.position):
        return [], []
    whole = reduced.whole_piece()
    listed = few_bundles(whole.core) if run.options["route"] in ("auto", routes.BUNDLES) else None
    if listed or len(parts := reduced.parts()) == 1:
        return [whole], [Portfolio(whole.incumbent, run, stop, lambda _: listed)]
    pieces = [Piece(reduced, part) for part in parts]
    return pieces, [Portfolio(piece.incumbent, run, stop) for piece in pieces]


def _work_in_threads(
    pieces: list[Piece], portfolios: list[Portfolio], run: Run, stop: np.ndarray
) -> None:
    def work(delay: float) -> None:
        waiting, clock = portfolios, Clock()
        try:
            while waiting and not stop[0] and not joint.is_infeasible(pieces):
                if clock.elapsed < delay or not sum(p.step() for p in waiting if not p.finished):
                    time.sleep(0.001)
                waiting = [portfolio for portfolio in waiting if not portfolio.finished]
        finally:
            stop[0] = 1
            run.clock.stop()

    helpers = [Background(partial(work, _SECONDS_ALONE)) for _ in range(run.threads - 1)]
    try:
        work(0)
    finally:
        for helper in helpers:
            helper.result()


def solve_bound(instance: AssignmentInstance, run: Run) -> Answer:
    reduced = Reduced.of(instance.pairs)
    if reduced.strands_a_job:
        return Answer(infeasible=True, route="presolve", message="a job fits no agent")
    pieces = [reduced.whole_piece()] if len(reduced.position) else []
    for piece in pieces:
        with suppress(OutOfTime):
            until_stopped(run.clock, lambda stop, own=piece.incumbent: solve_root(own, stop))
    return Answer(bound=joint_bound(pieces), infeasible=is_infeasible(pieces), route=_ROUTE)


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


@cache
def warm_up() -> None:
    agent, job = np.divmod(np.arange(6), 3)
    pairs = Pairs(agent, job, np.arange(1.0, 7), np.full(6, 2.0), np.full(2, 3.0), 3, True, False)
    incumbent, stop = Reduced.of(pairs).whole_piece().incumbent, np.zeros(1, dtype=np.int64)
    listed, root = few_bundles(incumbent.core), solve_root(incumbent, stop)
    assert listed and root
    fill_greedily(incumbent, stop)
    root.part.search(0.0, 1.0, 1)
    Packing(incumbent, *listed).cut(Run(), root.part.prices())
    fix_all(root.part.core, root.part.node, np.arange(0), 0)
