"""Solves a program on a back end, and believes no more than can be checked."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...models.evaluation import rounding_of
from ..clock import OutOfTime
from ..method import Run
from ..result import OPTIMAL_WITHIN, meets
from . import highs, load_backend
from .conditioning import (
    column_units,
    condition,
    has_whole_objective,
    in_units,
    objective_scales,
    whole_unit,
    without_unaffordable,
)
from .program import Attempt, Program
from .whole_rows import WholeRows

# Solvers prune within an absolute 1e-6, which must be small beside the scaled objective.
_PRUNING_TOLERANCE = 1e-6
_TRUSTED_OBJECTIVE = 1e3
# How far a floating-point bound may be off. HiGHS has been seen a whole unit off beside costs of
# 1e6, and SCIP 0.6 off beside terms that cancel at 1e9.
_DOUBT_OF_A_COST, _DOUBT_OF_ALL_TERMS = 1e-5, 1e-8


@dataclass(frozen=True)
class Outcome:
    """A solution that keeps every row, and a valid bound, in the program's own sense.

    `backend` is the one whose word the bound or the infeasibility rests on, or "" for none.
    """

    x: np.ndarray | None
    objective: float | None
    bound: float
    infeasible: bool
    message: str
    backend: str = ""


def solve_program(
    program: Program,
    run: Run,
    start: np.ndarray | None = None,
    *,
    widen: bool = True,
    to_the_unit: bool = False,
) -> Outcome:
    """Solves, rounds and checks; on a breach, sharpens the row and solves again.

    With `widen`, rows over integers hold within the evaluator's tolerance, and else as given.
    With `to_the_unit`, a bound on whole costs must hold exactly, and else within 1e-6 relative.
    """
    units = column_units(program)
    worth = whole_unit(program) * (-1.0 if program.maximise else 1.0)
    scaled = in_units(replace(program, cost=program.cost / worth, maximise=False), units)
    search = _Search(condition(scaled, widen), to_the_unit)
    if start is not None:
        search.offer(start / units)

    def report(objective: float, bound: float) -> None:
        run.report(*(worth * v / search.scale + program.offset for v in (objective, bound)))

    while not run.clock.expired and search.attempt(replace(run, report=report)):
        pass
    bound = worth * min(search.bound, search.cost) + program.offset
    if search.best is None:
        return Outcome(None, None, bound, search.infeasible, search.message, search.backend)
    objective = worth * search.cost + program.offset
    return Outcome(search.best * units, objective, bound, False, search.message, search.backend)


class _Search:
    """The state of one minimisation across re-solves."""

    def __init__(self, program: Program, to_the_unit: bool) -> None:
        self._program, self._to_the_unit = program, to_the_unit
        self._rows = WholeRows(program)
        self._whole = has_whole_objective(program)
        self.scale, self._finest_scale = objective_scales(program)
        self._strict = self._in_integers = False
        self.best: np.ndarray | None = None
        self.cost = math.inf
        self.bound = program.lowest_cost()
        self.infeasible = False
        self.backend = self._asked = ""
        self.message = "out of time before the solver started"

    def offer(self, x: np.ndarray) -> bool:
        """Keeps `x` if it is the best so far. Returns whether it keeps every row."""
        if not self._program.holds(x := self._rounded(x)):
            return False
        if (cost := math.fsum(self._program.cost * x)) < self.cost:
            self.best, self.cost = x, cost
        return True

    def attempt(self, run: Run) -> bool:
        """Calls the back end once. Returns whether another call could do better."""
        run = replace(run, backend="cpsat") if self._in_integers else run
        attempt = self._call(run)
        self.message = (
            attempt.message + " (the proof needed integer arithmetic)" * self._in_integers
        )
        if attempt.infeasible:
            self.infeasible = self.best is None
            self.backend = self._asked if self.infeasible else self.backend
            return not self.infeasible and self._tighten()
        solutions = [self._polished(x, run) for x in attempt.solutions[:1]]
        valid = [self.offer(x) for x in (*solutions, *attempt.solutions[1:])]
        if self._units_too_coarse():
            self.scale = self._finest_scale
            self._tighten()
            return True
        doubt = self._doubt(attempt.bound, run.backend)
        self._accept_bound(attempt.bound - doubt * self.scale)
        if not valid or self._meets(self.bound):
            return False
        if doubt and valid[0]:
            self._in_integers = bool(np.isfinite(self._program.upper - self._program.lower).all())
            advice = "; the last digits can be proved only if every variable has bounds"
            self.message += advice * (not self._in_integers)
            return self._in_integers
        return (not valid[0] and self._rows.refine(solutions[0])) or self._tighten()

    def _call(self, run: Run) -> Attempt:
        self._asked = ""
        program, start = self._rows.relaxation(self.best)
        if self._strict:
            program = without_unaffordable(program, self.cost)
        program = replace(program, cost=program.cost * self.scale, offset=0.0)
        if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
            return Attempt(infeasible=True, message="a lower limit is above its upper limit")
        if not len(program.cost):
            broken = len(program.row_lower) > 0
            return Attempt([program.cost], 0.0, broken, "there is nothing to decide")
        handed_on = run.backend == "cpsat" and not program.integer.any()
        self._asked = "highs" if handed_on else run.backend
        try:
            return load_backend(run.backend)(program, run, start, self._strict)
        except OutOfTime:
            return Attempt(message=f"{run.backend} did not stop at the time limit")

    def _rounded(self, x: np.ndarray) -> np.ndarray:
        program = self._program
        x = x[: len(program.cost)]
        return np.clip(np.where(program.integer, np.rint(x), x), program.lower, program.upper)

    def _polished(self, x: np.ndarray, run: Run) -> np.ndarray:
        """The best continuous values for the rounded integers, which a solver only approaches."""
        program, x = self._program, self._rounded(x)
        if program.integer.all() or not program.integer.any():
            return x
        if run.backend != "cpsat" and program.holds(x):
            return x
        fixed = replace(
            program,
            lower=np.where(program.integer, x, program.lower),
            upper=np.where(program.integer, x, program.upper),
        )
        relaxation = highs.solve_relaxation(fixed, run.afterwards(0.5))
        return x if relaxation.x is None else relaxation.x

    def _units_too_coarse(self) -> bool:
        return self.scale < self._finest_scale and abs(self.cost) * self.scale < _TRUSTED_OBJECTIVE

    def _doubt(self, scaled_bound: float, backend: str) -> float:
        """How far the bound must be weakened, where the back end's precision falls short."""
        cost, bound = np.abs(self._program.cost), abs(scaled_bound) / self.scale
        if backend == "cpsat" or not self._program.integer.any() or not math.isfinite(bound):
            return 0.0
        terms = max(bound, 0.0 if self.best is None else float(cost @ np.abs(self.best)))
        doubt = _DOUBT_OF_ALL_TERMS * terms
        if not (self._whole and self._to_the_unit):
            return doubt if doubt > 0.1 * OPTIMAL_WITHIN * bound else 0.0
        doubt = max(doubt, _DOUBT_OF_A_COST * min(cost.max(initial=0), terms))
        return doubt if doubt > 0.1 else 0.0

    def _accept_bound(self, scaled: float) -> None:
        if not math.isfinite(scaled):
            return
        if self._whole:
            scaled = math.ceil(scaled - min(0.25, _PRUNING_TOLERANCE + 1e-9 * abs(scaled)))
        elif self.best is not None and abs(scaled - self.cost * self.scale) <= _PRUNING_TOLERANCE:
            scaled = self.cost * self.scale
        # A bound that a checked solution beats is wrong, and is not kept.
        bound = scaled / self.scale
        if bound > self.bound and (bound <= self.cost or self._meets(bound)):
            self.bound, self.backend = bound, self._asked

    def _meets(self, bound: float) -> bool:
        if self.best is None:
            return False
        return meets(self.cost, bound, self._whole, rounding_of(self._program.cost * self.best))

    def _tighten(self) -> bool:
        was_strict, self._strict = self._strict, True
        return not was_strict
