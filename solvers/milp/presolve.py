"""Presolve: narrows the variables' bounds, and cuts big-M constants down to what they call for."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...models.common.arrays import totals
from ...models.core.evaluation import TOLERANCE
from .program import ROUNDING, Program, most_slack, room_left

# Solvers cope with numbers between these, and tightening would only cost time.
_SMALL, _LARGE = 2.0**-12, 2.0**16
# A constant is cut down if it is this many times what its row needs, and its smallest entry.
_EXCESSIVE, _BIG = 4.0, 2.0**10
_PASSES = 3
# A continuous variable takes all the room that it gets, so its row gets less than the check allows.
_SHARE_OF_THE_SLACK = 1e-3

# Bounds can creep towards each other for ever, so only rounds that make one finite are free.
_ROUNDS = 12
_LARGEST_BOUND = 1e18
_STEPS_OF_A_BOUND = 2.0**6


def is_extreme(program: Program) -> bool:
    """Whether the program has a missing or loose bound, a big constant, or tiny amounts."""
    entries, sizes = np.abs(program.matrix.data), program.sizes
    if sizes.max(initial=0) > _LARGE:
        return True
    if entries.max(initial=0) > _LARGE * min(entries.min(initial=1), 1):
        return True
    flowing = program.continuous_rows
    amounts = (sizes[~program.integer], program.row_lower[flowing], program.row_upper[flowing])
    return any(((part != 0) & (np.abs(part) < _SMALL)).any() for part in amounts)


def tightened(program: Program, cutoff: float) -> Program | None:
    """A minimisation with the same optimum, or None if no solution costs `cutoff` or less."""
    for _ in range(_PASSES):
        narrower = propagated(without_fixed(program), cutoff)
        if narrower is None:
            return None
        settled = np.array_equal(narrower.lower == narrower.upper, program.lower == program.upper)
        program = narrower
        if settled:
            break
    program = without_fixed(program)
    empty = np.diff(program.matrix.indptr) == 0
    if ((program.row_lower > 0) | (program.row_upper < 0))[empty].any():
        return None
    return _with_smaller_constants(_with_big_rows_split(program))


def without_fixed(program: Program, cushion: bool = True) -> Program:
    """Moves the terms of fixed variables into the limits, where big constants cancel exactly."""
    matrix = program.matrix
    fixed = (program.lower == program.upper)[matrix.indices]
    if not fixed.any():
        return program
    terms = matrix.data * np.where(fixed, program.lower[matrix.indices], 0)
    lower, upper = _limits_without(program, terms, cushion)
    rest = program.with_entries(np.where(fixed, 0, matrix.data))
    return replace(rest, row_lower=lower, row_upper=upper)


def _limits_without(program: Program, terms: np.ndarray, cushion: bool = True) -> np.ndarray:
    """What `terms` leave of the limits. The cushion stands for the rounding of their decimals."""
    room = room_left(program, terms, program.row_sums(np.abs(terms)) > _BIG)
    if cushion:
        inexact = program.row_sums(np.abs(terms) * (terms % 1 != 0))
        limits = np.nan_to_num([program.row_lower, program.row_upper], posinf=0, neginf=0)
        inexact = inexact + np.abs(limits) * (limits % 1 != 0) * program.rows_with(terms != 0)
        cap = most_slack(program) * np.where(program.continuous_rows, _SHARE_OF_THE_SLACK, 1)
        room += np.minimum(ROUNDING * inexact, cap) * [[-1], [1]]
    return room


def _big_entries(program: Program) -> np.ndarray:
    entries = np.abs(program.matrix.data)
    big = entries > _BIG * program.row_minima(entries)[program.entry_rows]
    return big & program.integer[program.matrix.indices]


def _with_big_rows_split(program: Program) -> Program:
    """Gives each side of a range a row of its own, where they may need different constants."""
    lower, upper = program.row_lower, program.row_upper
    split = program.rows_with(_big_entries(program)) & np.isfinite(upper - lower) & (lower < upper)
    if not split.any():
        return program
    floors = program.only_rows(split)
    return replace(
        program,
        matrix=sparse.vstack((program.matrix, floors.matrix), format="csr"),
        row_lower=np.append(np.where(split, -np.inf, lower), floors.row_lower),
        row_upper=np.append(upper, np.full(split.sum(), np.inf)),
        scored=None if program.scored is None else np.append(program.scored, program.scored[split]),
    )


def _with_smaller_constants(program: Program) -> Program:
    """An integer whose first step from one bound already frees a row needs no larger entry."""
    matrix, rows, columns = program.matrix, program.entry_rows, program.matrix.indices
    capped, floored = np.isfinite(program.row_upper), np.isfinite(program.row_lower)
    big = _big_entries(program) & (capped != floored)[rows]
    if not big.any():
        return program
    sign = np.where(capped, 1.0, -1.0)
    worst = np.where(sign[rows] * matrix.data > 0, program.upper[columns], program.lower[columns])
    bounded = ~program.rows_with(np.isinf(worst))
    worst = np.where(bounded[rows], worst, 0)
    terms = matrix.data * worst

    def limit_without(taken: np.ndarray) -> np.ndarray:
        lower, upper = _limits_without(program, np.where(taken, terms, 0))
        return np.where(capped, upper, np.where(floored, lower, 0))

    # By how much the row can be broken at all, with a margin for rounding.
    breach = -sign * limit_without(np.ones(len(terms), dtype=bool))
    breach += ROUNDING * program.row_sums(np.abs(terms) * ~big)
    least = program.row_minima(np.abs(matrix.data))
    enough = np.exp2(np.ceil(np.log2(np.maximum(2 * breach, least))))[rows]
    cut = big & bounded[rows] & (np.abs(matrix.data) > _EXCESSIVE * enough)
    entries = np.where(cut, np.copysign(enough, matrix.data), matrix.data)
    left, moved = limit_without(cut), program.row_sums(np.where(cut, entries * worst, 0))
    limit = left + moved
    limit = np.where(limit - moved == left, limit, np.nextafter(limit, sign * np.inf))
    changed = program.rows_with(cut)
    return replace(
        program.with_entries(entries),
        row_lower=np.where(changed & floored, limit, program.row_lower),
        row_upper=np.where(changed & capped, limit, program.row_upper),
    )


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
