"""What it means to keep a row, in tolerances that a big constant cannot inflate."""

import math
from dataclasses import replace

import numpy as np

from ...models.core.evaluation import TOLERANCE
from .program import Program

# Sums of floats differ in their last digits with the order of adding.
ROUNDING = 1e-14
# A row is never broken by more than this share of 1, or of its smallest coefficient...
SHARE_OF_SMALLEST = 1e-6
# ...unless its decimals or continuous values are so large that floats lie further apart.
_SPACING = 4e-16


def most_slack(program: Program) -> np.ndarray:
    """The cap on each row's tolerance. Rows that an evaluator scores have that tolerance whole."""
    entries = np.abs(program.matrix.data)
    of_one = SHARE_OF_SMALLEST + _SPACING * program.row_sums(entries * (entries % 1 != 0))
    cap = np.minimum(SHARE_OF_SMALLEST * program.row_minima(entries), of_one)
    return cap if program.scored is None else np.where(program.scored, np.inf, cap)


def widened(program: Program) -> Program:
    """The program whose rows over integers also admit what is within the evaluator's tolerance."""
    discrete, cap = ~program.continuous_rows, most_slack(program)
    whole = discrete & ~program.rows_with(program.matrix.data % 1 != 0)

    def widen(limit: np.ndarray) -> np.ndarray:
        room = np.minimum(TOLERANCE * np.abs(limit), cap)
        wide = limit + np.where(discrete & np.isfinite(limit), room, 0)
        return np.where(whole, np.floor(wide), wide)

    return replace(
        program, row_lower=-widen(-program.row_lower), row_upper=widen(program.row_upper)
    )


def room_left(program: Program, terms: np.ndarray, exact: np.ndarray) -> np.ndarray:
    """Both limits of each row less its `terms`, without rounding in the rows flagged `exact`."""
    limits = np.array([program.row_lower, program.row_upper], dtype=float)
    room, starts = limits - program.row_sums(terms), program.matrix.indptr
    for row in np.flatnonzero(exact).tolist():
        taken = (-terms[starts[row] : starts[row + 1]]).tolist()
        room[:, row] = [math.fsum((limit, *taken)) for limit in limits[:, row].tolist()]
    return room


def broken_rows(program: Program, x: np.ndarray) -> np.ndarray:
    """Which rows `x` breaks. Its integers must be whole."""
    matrix = program.matrix
    terms = matrix.data * x[matrix.indices]
    size = program.row_sums(np.abs(terms))
    flowing = program.row_sums(np.abs(terms) * ~program.integer[matrix.indices])
    slack = np.minimum(2 * ROUNDING * size + TOLERANCE * flowing, most_slack(program))
    slack += _SPACING * flowing

    def excess(exact: np.ndarray) -> np.ndarray:
        below, above = room_left(program, terms, exact)
        return np.maximum(below, -above) - slack

    rough = excess(np.zeros(len(size), dtype=bool))
    unsure = np.abs(rough) < ROUNDING * size
    return ~((excess(unsure) if unsure.any() else rough) <= 0)
