"""Solves a program on a back end, and believes no more than can be checked."""

import math
import re
from dataclasses import replace

import numpy as np

from ...models.common.arrays import all_whole
from ...models.core.evaluation import TOLERANCE, rounding_of
from ..backends import load_backend
from ..core.method import Run
from ..core.result import CANCELLED, is_lost_to_rounding
from .branching import BranchAndBound
from .conditioning import has_whole_objective, whole_unit
from .program import MilpResult, Program, widened

_UNBOUNDED = "the model is unbounded: its objective can be improved without end"
_HUGE_COSTS = ", because it cannot resolve the small costs beside the huge ones"


def solve_program(
    program: Program,
    run: Run,
    start: np.ndarray | None = None,
    *,
    widen: bool = True,
    to_the_unit: bool = False,
) -> MilpResult:
    """Takes bounds from relaxations, and solutions only if they keep the rows of `program`.

    With `widen`, rows over integers hold within the evaluator's tolerance, and else as given.
    With `to_the_unit`, a bound on whole costs must hold exactly, and else within 1e-6 relative.
    """
    worth = whole_unit(program) * (-1.0 if program.maximise else 1.0)
    stated = _as_minimisation(program, worth, widen)

    def own(cost: float) -> float:
        return worth * cost + program.offset

    def report(cost: float, bound: float) -> None:
        run.report(own(cost), own(bound))

    # With a ray, the program is unbounded if it has any solution, which is all that is left to ask.
    endless = _has_ray(stated, run)
    tree = BranchAndBound(
        replace(stated, cost=0 * stated.cost) if endless else stated, _solve, to_the_unit
    )
    if start is not None:
        tree.incumbent.offer(start)
    tree.search(run.stage() if endless else replace(run, report=report))
    x, bound = tree.incumbent.x, tree.bound
    if bound == math.inf:
        return MilpResult((), own(stated.lowest_cost()), True, _message(tree), backend=tree.backend)
    found = MilpResult()
    if x is not None:
        found = MilpResult([x], objective=own(math.fsum(stated.cost * x)))
    if endless:
        message = _message(tree) if x is None else _UNBOUNDED
        return replace(found, bound=own(-math.inf), message=message)
    rounding = rounding_in(program, x)
    lost = is_lost_to_rounding(own(bound), rounding)
    return replace(
        found,
        bound=own(bound) - (math.copysign(rounding, worth) if lost else 0.0),
        message=_message(tree, lost),
        backend=tree.backend,
        refuted="" if tree.incumbent.proved_by(bound) else tree.incumbent.refutes,
        rounding=rounding,
    )


def rounding_in(program: Program, x: np.ndarray | None) -> float:
    """How far floating point may have moved the objective at `x`."""
    terms = np.append([] if x is None else program.cost * x, program.offset)
    return 0.0 if has_whole_objective(program) and all_whole(terms) else rounding_of(terms)


def _solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    return load_backend(run.backend)(program, run, start, strict)


def _as_minimisation(program: Program, worth: float, widen: bool) -> Program:
    program = replace(
        program.with_entries(program.matrix.data),
        cost=program.cost / worth,
        lower=np.where(program.integer, np.ceil(program.lower), program.lower),
        upper=np.where(program.integer, np.floor(program.upper), program.upper),
        maximise=False,
        offset=program.offset / worth,
    )
    return widened(program) if widen else program


def _has_ray(program: Program, run: Run) -> bool:
    """Whether the cost falls for ever in some direction. Solvers mistake that for other endings."""
    if program.lowest_cost() > -math.inf:
        return False
    lower, upper = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
    below, above = (np.where(np.isinf(s), s, 0.0) for s in (program.row_lower, program.row_upper))
    cost, integer = program.cost * (lower < upper), np.zeros_like(program.integer)
    cone = Program(cost, program.matrix, below, above, lower, upper, integer)
    tree = BranchAndBound(cone, _solve)
    tree.search(run.stage(backend="highs", log=False))
    ray = tree.incumbent.x
    return ray is not None and tree.incumbent.cost < -TOLERANCE * np.abs(cone.cost * ray).sum()


def _message(tree: BranchAndBound, cancels: bool = False) -> str:
    """The last solver's words, unless they describe a relaxation or a part and not the whole."""
    if tree.bound == math.inf:
        wrong, right = "optimal", "infeasible"
    elif tree.incumbent.proved_by(tree.bound) and not cancels:
        wrong, right = "infeasible", "optimal"
    else:
        wrong, right = "optimal|infeasible", "stopped short of a proof"
        right += (
            f", because {CANCELLED}" if cancels else _HUGE_COSTS if tree.huge_costs_remain else ""
        )
    return re.sub(rf"(?<=: )({wrong})\b(?! or)", right, tree.message, flags=re.IGNORECASE)
