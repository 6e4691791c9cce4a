"""Cuts big constants down to what the variables' bounds call for."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .checking import ROUNDING, most_slack, room_left
from .program import Program
from .propagation import propagated

# Solvers cope with numbers between these, and tightening would only cost time.
_SMALL, _LARGE = 2.0**-12, 2.0**16
# A constant is cut down if it is this many times what its row needs, and its smallest entry.
_EXCESSIVE, _BIG = 4.0, 2.0**10
_PASSES = 3
# A continuous variable takes all the room that it gets, so its row gets less than the check allows.
_SHARE_OF_THE_SLACK = 1e-3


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
