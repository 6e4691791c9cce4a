"""A program in whole numbers for CP-SAT, rounded so that no solution is lost.

A continuous variable becomes a count of small steps. Every rounding widens the rows and lowers
the cost, so the result is a relaxation: its bound is valid, and its solutions need checking.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...models.common.arrays import totals
from ...models.common.errors import InputError
from ..milp.program import Program

_STEPS = 2.0**28
_UNBOUNDED_INTEGER = "cpsat needs finite bounds on every variable; give them, or use highs"
_DECIMALS = 10.0 ** np.arange(7)


@dataclass(frozen=True)
class IntegerForm:
    """The variables are `x = lower + step * k`, with k from 0 to `steps`."""

    lower: np.ndarray
    step: np.ndarray
    steps: np.ndarray
    entries: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    cost: np.ndarray
    cost_scale: float
    cost_shift: float

    def bound(self, integer_bound: float) -> float:
        return integer_bound / self.cost_scale + self.cost_shift


def is_beyond_whole_numbers(program: Program) -> bool:
    """Whether the finite bounds reach so far that floating point skips whole numbers."""
    sizes = program.sizes
    return bool(sizes[np.isfinite(sizes)].sum() >= 2.0**53)


def to_integers(program: Program) -> IntegerForm:
    span = program.upper - program.lower
    if not np.isfinite(span).all():
        raise InputError(_UNBOUNDED_INTEGER)
    whole = program.integer | (span == 0)
    step = np.where(whole, 1.0, np.exp2(np.ceil(np.log2(np.where(whole, 1.0, span) / _STEPS))))
    steps = np.floor(span / step)
    # A continuous value, rounded down to a step, is off by up to one step.
    loose = ~program.integer & (span > 0)

    matrix, rows, count = program.matrix, program.entry_rows, program.matrix.shape[0]
    columns = matrix.indices
    entries, scale, below, above = _scale(
        matrix.data * step[columns], rows, count, steps[columns], loose[columns]
    )
    base = matrix @ program.lower
    with np.errstate(invalid="ignore"):
        row_lower = _round_out((base - program.row_lower) * scale + below)
        row_upper = _round_out((program.row_upper - base) * scale + above)

    everything = np.zeros(len(step), dtype=np.int64)
    cost, cost_scale, _, error = _scale(program.cost * step, everything, 1, steps, loose)
    shift = math.fsum(program.cost * program.lower) - error[0] / cost_scale[0]
    return IntegerForm(
        program.lower, step, steps, entries, -row_lower, row_upper, cost, cost_scale[0], shift
    )


def _scale(
    values: np.ndarray, rows: np.ndarray, count: int, steps: np.ndarray, loose: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Whole entries, each row's factor, and how far its sum can be below and above the true."""
    reach = np.maximum(totals(rows, np.abs(values) * np.maximum(steps, 1), count), 1e-200)
    scale = np.exp2(np.floor(np.log2(2.0**34 / reach)))
    # Small coefficients make for a faster search, but a count of tiny steps magnifies rounding.
    rounded = values * scale[rows] != np.rint(values * scale[rows])
    has_steps, rounds_steps = (totals(rows, flags, count) > 0 for flags in (loose, rounded & loose))
    scale *= np.select((rounds_steps, has_steps), (2.0**22, 1.0), 2.0**12)
    exact = np.zeros(count, dtype=bool)
    for factor in _DECIMALS:
        scaled = values * factor
        off = loose | (np.abs(scaled - np.rint(scaled)) > 4e-16 * np.abs(scaled))
        fits = ~exact & (totals(rows, off, count) == 0) & (reach * factor < 2**53)
        scale[fits], exact = factor, exact | fits
    scaled = values * scale[rows]
    whole = np.rint(scaled)
    error = np.where(exact[rows], 0, (whole - scaled) * steps)
    lost = np.where(loose, -scaled, 0)
    below = totals(rows, np.maximum(-error, 0) + np.maximum(-lost, 0), count)
    above = totals(rows, np.maximum(error, 0) + np.maximum(lost, 0), count)
    return whole.astype(np.int64), scale, below, above


def _round_out(limit: np.ndarray) -> np.ndarray:
    """An upper limit as a whole number, with room for the rounding of the limit itself."""
    limit = np.clip(limit, -(2.0**61), 2.0**61)
    return np.floor(limit + 1e-15 * np.abs(limit)).astype(np.int64)
