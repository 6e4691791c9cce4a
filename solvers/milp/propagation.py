"""Narrows the variables' bounds, so that an optimal solution is kept if there is one."""

import math
from dataclasses import replace

import numpy as np

from ...models.common.arrays import totals
from ...models.core.evaluation import TOLERANCE
from .checking import ROUNDING
from .program import Program

# Bounds can creep towards each other for ever, so only rounds that make one finite are free.
_ROUNDS = 12
_LARGEST_BOUND = 1e18
_STEPS_OF_A_BOUND = 2.0**6


def propagated(program: Program, cutoff: float) -> Program | None:
    """A minimisation within narrower bounds, or None if no solution costs `cutoff` or less."""
    sides, integer = _Sides(program, cutoff), program.integer
    lower, upper, rounds = program.lower, program.upper, 0
    while rounds < _ROUNDS:
        before = np.array([lower, upper])
        lower, upper = sides.implied(lower, upper)
        lower = np.where(integer, np.ceil(lower), lower)
        upper = np.where(integer, np.floor(upper), upper)
        if (crossed := lower > upper).any():
            if (integer | (lower - upper > TOLERANCE * np.abs(lower)))[crossed].any():
                return None
            lower, upper = before
            break
        lower, upper = sides.needed(lower, upper)
        if np.array_equal(before, (lower, upper)):
            break
        rounds += np.isinf(before).sum() == np.isinf((lower, upper)).sum()
    # A bound within a solver's tolerance of the row that implies it would let that row be broken.
    exact = integer | (lower == upper)
    return replace(
        program,
        lower=np.where(exact, lower, np.maximum(-_rounded_up(-lower), program.lower)),
        upper=np.where(exact, upper, np.minimum(_rounded_up(upper), program.upper)),
    )


def _rounded_up(values: np.ndarray) -> np.ndarray:
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.ceil(fraction * _STEPS_OF_A_BOUND) / _STEPS_OF_A_BOUND, exponent)


class _Sides:
    """Each finite side of a row, and the cutoff on the cost, as `entries @ x <= limit`."""

    def __init__(self, program: Program, cutoff: float) -> None:
        matrix, rows, count = program.matrix, program.entry_rows, program.matrix.shape[0]
        priced = np.flatnonzero(program.cost)
        limits = np.concatenate((program.row_upper, -program.row_lower, [cutoff]))
        rows = np.concatenate((rows, rows + count, np.full(len(priced), 2 * count)))
        kept = np.isfinite(limits)[rows]
        self._program, self._rows, self._count = program, rows[kept], len(limits)
        self._limits = limits[self._rows]
        self._columns = np.concatenate((matrix.indices, matrix.indices, priced))[kept]
        self._entries = np.concatenate((matrix.data, -matrix.data, program.cost[priced]))[kept]
        self._rising = self._entries > 0
        self._fractional = (self._entries % 1 != 0) | (self._limits % 1 != 0)
        self._is_cutoff = self._rows == 2 * count

    def implied(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds beyond which a row breaks, whatever the other variables are."""
        ends = self._reach(lower, upper, 1.0)
        usable = np.abs(ends) < _LARGEST_BOUND
        caps, floors = usable & self._rising, usable & ~self._rising
        lower, upper = lower.copy(), upper.copy()
        np.minimum.at(upper, self._columns[caps], ends[caps])
        np.maximum.at(lower, self._columns[floors], ends[floors])
        return lower, upper

    def needed(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bounds beyond which neither the cost nor any row gains from a variable."""
        ends, program = self._reach(upper, lower, -1.0), self._program
        asked = np.where(self._rising, -np.inf, np.inf)
        ends = np.where(np.abs(ends) < _LARGEST_BOUND, ends, asked)
        caps, floors = self._rising & ~self._is_cutoff, ~self._rising & ~self._is_cutoff
        # Both stop at the value nearest to 0, so that they cannot cross.
        least = np.clip(0.0, lower, upper)
        most = least.copy()
        np.minimum.at(least, self._columns[caps], ends[caps])
        np.maximum.at(most, self._columns[floors], ends[floors])
        least = np.where(program.integer, np.floor(least), least)
        most = np.where(program.integer, np.ceil(most), most)
        return (
            np.where(program.cost <= 0, np.maximum(lower, least), lower),
            np.where(program.cost >= 0, np.minimum(upper, most), upper),
        )

    def _reach(self, if_rising: np.ndarray, if_falling: np.ndarray, lean: float) -> np.ndarray:
        """The value at which each entry's variable fills its row, given values for the others.

        Rounding errs towards more room if `lean` is 1, and less if it is -1. NaN stands for none.
        """
        rows, columns = self._rows, self._columns
        terms = self._entries * np.where(self._rising, if_rising[columns], if_falling[columns])
        # Taking a huge or infinite term back out of a sum would lose the rest, so it is kept apart.
        largest, leader = np.zeros(self._count), np.zeros(self._count, dtype=np.int64)
        np.maximum.at(largest, rows, np.abs(terms))
        leading = np.flatnonzero(np.abs(terms) == largest[rows])
        leader[rows[leading]] = leading
        leads = leader[rows] == np.arange(len(rows))
        minor, major = np.where(leads, 0, terms), np.where(leads, 0, terms[leader[rows]])

        def by_row(values: np.ndarray) -> np.ndarray:
            return totals(rows, values, self._count)[rows]

        with np.errstate(invalid="ignore", over="ignore"):
            size = np.abs(self._limits) + np.abs(major) + by_row(np.abs(minor))
            rounds = by_row(self._fractional | (terms != np.rint(terms))) > 0
            share = 2 * ROUNDING + math.ulp(1.0) * by_row(np.ones(len(rows)))
            error = np.where(rounds | (size >= 2**53), share * size, 0)
            return (self._limits - major - (by_row(minor) - minor) + lean * error) / self._entries
