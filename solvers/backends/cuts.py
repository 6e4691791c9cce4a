"""Finds the rows that a rounded solution breaks, and cuts that solution off."""

import numpy as np
from scipy import sparse

from .program import Program

# Sums of floats differ in their last digits with the order of adding.
_SUMMATION_ERROR = 1e-14
_CONTINUOUS_TOLERANCE = 1e-6


def broken_rows(program: Program, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that `x` breaks, each with +1 if it is too high and -1 if too low."""
    activity, size = program.matrix @ x, abs(program.matrix) @ np.abs(x)
    continuous = program.rows_with(~program.integer[program.matrix.indices])
    equation = program.row_lower == program.row_upper
    slack = np.where(equation, 1e-9, _SUMMATION_ERROR) * size
    slack = np.where(continuous, _CONTINUOUS_TOLERANCE * np.maximum(size, 1), slack)
    side = (activity > program.row_upper + slack) * 1 - (activity < program.row_lower - slack)
    rows = np.flatnonzero(side)
    return rows, side[rows]


def cut_off(program: Program, x: np.ndarray) -> Program:
    """Adds a cut for each broken row of integers. No solution that keeps the row is lost."""
    cut = program
    for row, side in zip(*broken_rows(program, x), strict=True):
        entries = program.matrix[[row]]
        columns, weights = entries.indices, entries.data * side
        if program.integer[columns].all():
            cut = _add_cut(cut, columns, weights, x[columns])
    return cut


def _add_cut(program: Program, columns: np.ndarray, weights: np.ndarray, x: np.ndarray) -> Program:
    """`weights @ x` is too high, so some variable must move the way that lowers it."""
    lower, upper = program.lower[columns], program.upper[columns]
    room = np.where(weights > 0, x - lower, upper - x)
    movable = room > 0
    if (upper - lower <= 1).all():
        # Trading a member of the cover for something as heavy as its heaviest does not help.
        member = movable | (np.abs(weights) >= np.abs(weights[movable]).max(initial=0))
        member &= upper > lower
        sign = np.sign(weights[member])
        lightest = np.where(weights > 0, lower, upper)[member]
        return _with_row(program, columns[member], sign, sign @ lightest + movable.sum() - 1)
    if not np.isfinite(upper - lower).all():
        return program
    # General integers need a switch each, which forces its variable one step down.
    switches = len(program.cost) + np.arange(movable.sum())
    program = program.with_binaries(len(switches))
    for switch, k in zip(switches, np.flatnonzero(movable), strict=True):
        sign = np.sign(weights[k])
        heaviest = max(sign * lower[k], sign * upper[k])
        coefficients = np.array([sign, heaviest - sign * x[k] + 1])
        program = _with_row(program, np.array([columns[k], switch]), coefficients, heaviest)
    return _with_row(program, switches, -np.ones(len(switches)), -1)


def _with_row(program: Program, columns: np.ndarray, values: np.ndarray, upper: float) -> Program:
    row = sparse.csr_array((values, columns, [0, len(columns)]), (1, len(program.cost)))
    return program.with_rows(row, np.array([-np.inf]), np.array([upper]))
