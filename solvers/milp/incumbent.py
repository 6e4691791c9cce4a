"""The best solution so far, which has been checked against the program as it was stated."""

import math
from dataclasses import replace

import numpy as np

from ...models.core.evaluation import TOLERANCE, rounding_of
from ..backends import highs
from ..core.method import Run
from ..core.result import meets
from .conditioning import column_units, condition, has_whole_objective, in_units, power_of_two
from .presolve import is_extreme, tightened, without_fixed
from .program import Program, broken_rows, room_left

# Values below these shares of the largest are tried as 0: an LP leaves such noise where 0 is meant.
_NOISE = (1e-15, 1e-12, 1e-9)
_CORRECTIONS = 3
# How far a correction may move a variable, as a multiple of the breach that it mends.
_TRUST_REGION = 1e7
_LP_OPTIONS = {"primal_feasibility_tolerance": 1e-9}
_SECONDS_PAST_THE_LIMIT = 0.5


class ProgramIncumbent:
    """The only way in is `offer`, so no relaxation can supply what `program` forbids."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.whole = has_whole_objective(program)
        self.x: np.ndarray | None = None
        self.cost = math.inf
        # A back end that has denied that any solution is this good.
        self.refutes = ""

    def rounded(self, x: np.ndarray) -> np.ndarray:
        """`x` with whole integers, and within the bounds."""
        program = self.program
        return np.clip(np.where(program.integer, np.rint(x), x), program.lower, program.upper)

    def offer(self, x: np.ndarray) -> bool:
        """Keeps `x`, rounded, if it is the best so far. Returns whether it keeps every row."""
        x = self.rounded(x)
        if not np.isfinite(x).all() or broken_rows(self.program, x).any():
            return False
        if (cost := math.fsum(self.program.cost * x)) < self.cost:
            self.x, self.cost = x, cost
        return True

    def proved_by(self, bound: float) -> bool:
        """Whether `bound` meets the cost, with the objective's constant or without."""
        if self.x is None:
            return False
        rounding, shifts = rounding_of(self.program.cost * self.x), (0.0, self.program.offset)
        return all(meets(self.cost + s, bound + s, self.whole, rounding) for s in shifts)

    def complete(self, x: np.ndarray, run: Run, afresh: bool) -> bool:
        """Offers the integers of `x` with mended continuous values, or `afresh` with the best."""
        program, x = self.program, self.rounded(x)
        if program.integer.all():
            return self.offer(x)
        if not afresh and self._offer_without_noise(x):
            return True
        if (broken_rows(program, x) & ~program.continuous_rows).any():
            return False
        run, lp = run.afterwards(_SECONDS_PAST_THE_LIMIT), _with_integers_fixed(program, x)
        found = _best_values(lp, run) if program.integer.any() else x
        for _ in range(_CORRECTIONS):
            if found is None or self._offer_without_noise(found):
                break
            found = self.rounded(found)
            found = _corrected(lp, found, broken_rows(program, found)[program.continuous_rows], run)
        return (found is not None and self._offer_without_noise(found)) or self.offer(x)

    def _offer_without_noise(self, x: np.ndarray) -> bool:
        """Returns whether `x` keeps every row, at its own cost, once any noise is taken for 0."""
        if self.offer(x):
            return True
        cost, amounts = self.program.cost, np.abs(x) * ~self.program.integer
        for share in _NOISE:
            noise = (amounts > 0) & (amounts < share * max(amounts.max(), 1))
            if noise.any() and self.offer(np.where(noise, 0, x)):
                return bool(abs(cost[noise] @ x[noise]) <= TOLERANCE * abs(cost @ x))
        return False


def _with_integers_fixed(program: Program, x: np.ndarray) -> Program:
    lower, upper = (np.where(program.integer, x, side) for side in (program.lower, program.upper))
    fixed = replace(program, lower=lower, upper=upper, cost=program.cost * ~program.integer)
    return without_fixed(fixed.only_rows(program.continuous_rows), cushion=False)


def _best_values(lp: Program, run: Run) -> np.ndarray | None:
    lp = (tightened(lp, math.inf) or lp) if is_extreme(lp) else lp
    units = column_units(lp)
    relaxed, _ = condition(in_units(lp, units))
    # The check forgives the rounding that is left in a row of fixed values.
    relaxed = relaxed.only_rows(np.diff(relaxed.matrix.indptr) > 0)
    x = highs.solve_relaxation(relaxed, run, **_LP_OPTIONS).x
    return None if x is None else x * units


def _corrected(lp: Program, x: np.ndarray, broken: np.ndarray, run: Run) -> np.ndarray | None:
    """Iterative refinement: solves for the step from `x`, magnified until its breach is 1."""
    entries, broken = (
        lp.matrix.data,
        (broken | broken_rows(lp, x)) & (np.diff(lp.matrix.indptr) > 0),
    )
    if not broken.any():
        return None
    below, above = room_left(lp, entries * x[lp.matrix.indices], broken)
    below = np.where(broken, below, np.minimum(below, 0))
    above = np.where(broken, above, np.maximum(above, 0))
    largest = lp.row_maxima(np.abs(entries))
    middle = np.sqrt(largest * np.minimum(lp.row_minima(np.abs(entries)), largest))
    factor = power_of_two(1 / np.where(largest > 0, middle, 1))
    zoom = power_of_two(1 / (np.maximum(below, -above) * factor).max())
    step = replace(
        lp.with_entries(entries * factor[lp.entry_rows]),
        row_lower=below * factor * zoom,
        row_upper=above * factor * zoom,
        lower=np.maximum((lp.lower - x) * zoom, -_TRUST_REGION),
        upper=np.minimum((lp.upper - x) * zoom, _TRUST_REGION),
    )
    found = highs.solve_relaxation(step, run, **_LP_OPTIONS).x
    return None if found is None else x + found / zoom
