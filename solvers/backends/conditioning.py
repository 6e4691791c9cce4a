"""Puts a program in units where solvers' absolute tolerances do no harm."""

from dataclasses import replace

import numpy as np

from ...models.arrays import totals
from ...models.evaluation import allowance
from .program import Program

_LARGEST_PLAIN_ROW = 2.0**20
_SMALLEST_PLAIN_RANGE = 2.0**-4
# Solvers take smaller coefficients for 0, which can cut off the optimum.
_SMALLEST_ENTRY = 1e-7


def column_units(program: Program) -> np.ndarray:
    """A unit for each variable, in which solvers resolve a continuous one's range and entries."""
    size = np.maximum(np.abs(program.lower), np.abs(program.upper))
    tiny = ~program.integer & (size > 0) & (size < _SMALLEST_PLAIN_RANGE)
    entries, rows = np.abs(program.matrix.data), program.entry_rows
    largest, faintest = _largest_entries(program), np.ones(len(size))
    used = entries > 0
    np.minimum.at(faintest, program.matrix.indices[used], entries[used] / largest[rows[used]])
    # No larger than it must be: a range may be far wider than the values that matter.
    faint = ~program.integer & (size > 1) & (faintest < 10 * _SMALLEST_ENTRY)
    return power_of_two(np.select((tiny, faint), (size, np.minimum(size, 1e-3 / faintest)), 1))


def in_units(program: Program, units: np.ndarray) -> Program:
    matrix = program.matrix.copy()
    matrix.data *= units[matrix.indices]
    bounds = {"lower": program.lower / units, "upper": program.upper / units}
    return replace(program, cost=program.cost * units, matrix=matrix, **bounds)


def whole_unit(program: Program) -> float:
    """The greatest common divisor of whole costs, and otherwise 1."""
    if not has_whole_objective(program):
        return 1.0
    return float(np.gcd.reduce(program.cost.astype(np.int64)) or 1)


def condition(program: Program, widen: bool) -> Program:
    """The same integer solutions; with `widen`, also those within the evaluator's tolerance."""
    program = replace(
        program,
        matrix=program.matrix.copy(),
        lower=np.where(program.integer, np.ceil(program.lower), program.lower),
        upper=np.where(program.integer, np.floor(program.upper), program.upper),
    )
    program.matrix.eliminate_zeros()
    program = _drop_slack_rows(_drop_oversized(_widen(program) if widen else program))
    return _without_specks(_scale_rows(program))


def _widen(program: Program) -> Program:
    matrix = program.matrix
    discrete = ~program.continuous_rows
    whole = discrete & ~program.rows_with(matrix.data != np.rint(matrix.data))

    def widen(limit: np.ndarray) -> np.ndarray:
        wide = limit.copy()
        finite = discrete & np.isfinite(limit)
        wide[finite] = allowance(limit[finite])
        return np.where(whole, np.floor(wide), wide)

    return replace(
        program, row_lower=-widen(-program.row_lower), row_upper=widen(program.row_upper)
    )


def _drop_oversized(program: Program) -> Program:
    """Fixes at 0 each variable too heavy for a row alone; its size would swamp the others."""
    matrix, rows = program.matrix, program.entry_rows
    packing = ~program.rows_with((matrix.data < 0) | (program.lower[matrix.indices] < 0))
    too_heavy = packing[rows] & (matrix.data > program.row_upper[rows])
    unusable = np.zeros(len(program.cost), dtype=bool)
    unusable[matrix.indices[too_heavy]] = True
    unusable = ((unusable & program.integer) | (program.upper == 0)) & (program.lower == 0)
    matrix.data[unusable[matrix.indices]] = 0
    matrix.eliminate_zeros()
    upper = np.where(unusable, np.minimum(program.upper, 0), program.upper)
    return replace(program, upper=upper, cost=np.where(unusable, 0, program.cost))


def _drop_slack_rows(program: Program) -> Program:
    """Drops the rows that cannot bind, such as a capacity of 1e30."""
    rows, count = program.entry_rows, program.matrix.shape[0]
    least, most = (totals(rows, end, count) for end in _entry_ranges(program))
    return program.only_rows((least < program.row_lower) | (most > program.row_upper))


def _scale_rows(program: Program) -> Program:
    """Rescales the rows with continuous variables; `WholeRows` sees to the others."""
    largest = _largest_entries(program)
    extreme = program.continuous_rows & ((largest < 1) | (largest > _LARGEST_PLAIN_ROW))
    factor = power_of_two(1024 / np.where(extreme, largest, 1024))
    program.matrix.data *= factor[program.entry_rows]
    return replace(
        program, row_lower=program.row_lower * factor, row_upper=program.row_upper * factor
    )


def _without_specks(program: Program) -> Program:
    """Drops the tiny entries of rows with continuous variables, and widens the rows to match."""
    matrix, rows, count = program.matrix, program.entry_rows, program.matrix.shape[0]
    ends = _entry_ranges(program)
    speck = np.abs(ends).max(axis=0) < _SMALLEST_ENTRY
    speck &= program.continuous_rows[rows]
    least, most = (totals(rows[speck], end, count) for end in ends[:, speck])
    matrix.data[speck] = 0
    matrix.eliminate_zeros()
    return replace(program, row_lower=program.row_lower - most, row_upper=program.row_upper - least)


def _largest_entries(program: Program) -> np.ndarray:
    largest = np.zeros(program.matrix.shape[0])
    np.maximum.at(largest, program.entry_rows, np.abs(program.matrix.data))
    return largest


def _entry_ranges(program: Program) -> np.ndarray:
    """The least and the most that each stored entry can add to its row."""
    matrix = program.matrix
    ends = matrix.data * np.array([program.lower[matrix.indices], program.upper[matrix.indices]])
    return np.array([ends.min(axis=0), ends.max(axis=0)])


def without_unaffordable(program: Program, best: float) -> Program:
    """Fixes at 0 each integer that alone costs more than `best`, so that small costs count."""
    spare = best - program.lowest_cost()
    dear = program.integer & (program.lower == 0) & (program.cost > 2 * spare + abs(best))
    return replace(
        program, upper=np.where(dear, 0, program.upper), cost=np.where(dear, 0, program.cost)
    )


def power_of_two(about: np.ndarray | float) -> np.ndarray:
    """A factor close to `about` that multiplies without rounding."""
    return np.exp2(np.round(np.log2(about)))


def has_whole_objective(program: Program) -> bool:
    used = program.cost != 0
    whole = (program.cost == np.rint(program.cost)) & (np.abs(program.cost) < 2**53)
    return bool((program.integer & whole)[used].all())


def objective_scales(program: Program) -> tuple[float, float]:
    """A factor that suits the typical cost, and one under which even the smallest counts."""
    sizes = np.abs(program.cost[program.cost != 0])
    if not len(sizes) or has_whole_objective(program):
        return 1.0, 1.0
    typical = min(1e3 / float(np.median(sizes)), 1e10 / sizes.max())
    finest = min(1e3 / sizes.min(), 1e17 / sizes.max())
    return float(power_of_two(typical)), float(power_of_two(max(finest, typical)))
