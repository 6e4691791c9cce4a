"""Puts a program in units where solvers' absolute tolerances do no harm."""

from dataclasses import replace

import numpy as np

from ...models.arrays import all_whole, totals
from ...models.evaluation import allowance
from .program import Program

_LARGEST_PLAIN_ROW = 2.0**20


def condition(program: Program, widen: bool) -> Program:
    """The same integer solutions; with `widen`, also those within the evaluator's tolerance."""
    program = replace(
        program,
        matrix=program.matrix.copy(),
        lower=np.where(program.integer, np.ceil(program.lower), program.lower),
        upper=np.where(program.integer, np.floor(program.upper), program.upper),
    )
    program.matrix.eliminate_zeros()
    return _scale_rows(_drop_slack_rows(_drop_oversized(_widen(program) if widen else program)))


def _widen(program: Program) -> Program:
    matrix = program.matrix
    discrete = ~program.rows_with(~program.integer[matrix.indices])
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
    unusable &= program.integer & (program.lower == 0)
    matrix.data[unusable[matrix.indices]] = 0
    matrix.eliminate_zeros()
    upper = np.where(unusable, np.minimum(program.upper, 0), program.upper)
    return replace(program, upper=upper, cost=np.where(unusable, 0, program.cost))


def _drop_slack_rows(program: Program) -> Program:
    """Drops the rows that cannot bind, such as a capacity of 1e30."""
    matrix, rows, count = program.matrix, program.entry_rows, program.matrix.shape[0]
    ends = matrix.data * np.array([program.lower[matrix.indices], program.upper[matrix.indices]])
    least, most = totals(rows, ends.min(axis=0), count), totals(rows, ends.max(axis=0), count)
    return program.only_rows((least < program.row_lower) | (most > program.row_upper))


def _scale_rows(program: Program) -> Program:
    """Rescales the rows with continuous variables; `WholeRows` sees to the others."""
    largest = np.zeros(program.matrix.shape[0])
    np.maximum.at(largest, program.entry_rows, np.abs(program.matrix.data))
    continuous = program.rows_with(~program.integer[program.matrix.indices])
    extreme = continuous & ((largest < 1) | (largest > _LARGEST_PLAIN_ROW))
    factor = power_of_two(1024 / np.where(extreme, largest, 1024))
    program.matrix.data *= factor[program.entry_rows]
    return replace(
        program, row_lower=program.row_lower * factor, row_upper=program.row_upper * factor
    )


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
    return bool(program.integer[used].all()) and all_whole(program.cost[used])


def objective_scales(program: Program) -> tuple[float, float]:
    """A factor that suits the typical cost, and one under which even the smallest counts."""
    sizes = np.abs(program.cost[program.cost != 0])
    if not len(sizes) or has_whole_objective(program):
        return 1.0, 1.0
    typical = min(1e3 / float(np.median(sizes)), 1e10 / sizes.max())
    finest = min(1e3 / sizes.min(), 1e17 / sizes.max())
    return float(power_of_two(typical)), float(power_of_two(max(finest, typical)))
