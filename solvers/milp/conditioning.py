"""Puts a program in units where solvers' absolute tolerances do no harm."""

import math
from dataclasses import replace

import numpy as np

from .program import Program

_LARGEST_PLAIN_ROW = 2.0**20
_SMALLEST_PLAIN_RANGE = 2.0**-4
# The factor for a smaller number would overflow.
_LEAST_SCALED = 1e-305
# Solvers take smaller coefficients for 0, which can cut off the optimum.
_SMALLEST_ENTRY = 1e-7
# Beyond this ratio within a row, an integer's tolerance of 1e-6 is worth a whole other entry.
LARGEST_RATIO = 2.0**18
# Beyond these ratios, an entry is lost beside a continuous variable's too.
_SHEER_IN_A_MILP, _SHEER_IN_AN_LP = 2.0**26, 2.0**30


def column_units(program: Program) -> np.ndarray:
    """A unit for each variable, in which solvers resolve a continuous one's range and entries."""
    size, columns = program.sizes, program.matrix.indices
    tiny = ~program.integer & (size > 0) & (size < _SMALLEST_PLAIN_RANGE)
    plain = power_of_two(np.where(tiny, size, 1))
    entries, faintest = np.abs(program.matrix.data) * plain[columns], np.ones(len(size))
    np.minimum.at(faintest, columns, entries / program.row_maxima(entries)[program.entry_rows])
    faint = ~program.integer & (size > 1) & (faintest < 1 / LARGEST_RATIO)
    if not faint.any():
        return plain
    # No larger than it must be: a range may be far wider than the values that matter.
    large = power_of_two(np.where(faint, np.minimum(size, 1e-3 / faintest), plain))
    return plain if _hides_small_values(program, plain, large) else large


def _hides_small_values(program: Program, plain: np.ndarray, large: np.ndarray) -> bool:
    """Whether a row, a bound or the cost asks for values that the large units would not resolve."""

    def least(*numbers: np.ndarray) -> np.ndarray:
        return np.where(np.equal(numbers, 0), np.inf, np.abs(numbers)).min(axis=0)

    grown, columns = large > plain, program.matrix.indices
    entries, cost = np.abs(program.matrix.data) * large[columns], np.abs(program.cost) * large
    smallest = least(program.row_minima(entries), program.row_lower, program.row_upper)
    in_rows = program.row_maxima(entries * grown[columns]) > LARGEST_RATIO * smallest
    in_bounds = grown & (large > LARGEST_RATIO * least(program.lower, program.upper))
    in_cost = grown & (cost > LARGEST_RATIO * least(cost).min())
    return bool(in_rows.any() or in_bounds.any() or in_cost.any())


def units_of_ranges(program: Program) -> np.ndarray:
    """Units for solutions so large that a solver's absolute tolerances fall between floats."""
    vast = ~program.integer & (program.sizes > _LARGEST_PLAIN_ROW) & np.isfinite(program.sizes)
    return power_of_two(np.where(vast, program.sizes / _LARGEST_PLAIN_ROW, 1))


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


def condition(program: Program) -> tuple[Program, np.ndarray]:
    """A relaxation that solvers can be trusted with, and the variables of the big constants in it.

    Their rows have lost the entries that no solver could tell from 0 beside those constants.
    """
    program = _drop_slack_rows(_drop_oversized(program.with_entries(program.matrix.data)))
    program = _scale_rows(program)
    ends = _entry_ranges(program)
    speck = np.abs(ends).max(axis=0) < _SMALLEST_ENTRY
    speck &= program.continuous_rows[program.entry_rows]
    dwarfed, big_m = _dwarfed(program)
    if speck.any() or dwarfed.any():
        program = _without(program, speck | dwarfed, ends)
    return _drop_slack_rows(program) if dwarfed.any() else program, big_m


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
    least, most = map(program.row_sums, _entry_ranges(program))
    return program.only_rows((least < program.row_lower) | (most > program.row_upper))


def _scale_rows(program: Program) -> Program:
    """Rescales the rows with continuous variables; `WholeRows` sees to the others."""
    largest = program.row_maxima(np.abs(program.matrix.data))
    extreme = program.continuous_rows & ((largest < 1) | (largest > _LARGEST_PLAIN_ROW))
    factor = power_of_two(1024 / np.where(extreme, np.maximum(largest, _LEAST_SCALED), 1024))
    program.matrix.data *= factor[program.entry_rows]
    return replace(
        program, row_lower=program.row_lower * factor, row_upper=program.row_upper * factor
    )


def _dwarfed(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """The entries lost beside a big constant, and the variables that carry such a constant."""
    entries, columns, rows = np.abs(program.matrix.data), program.matrix.indices, program.entry_rows
    big_m = np.zeros(len(program.cost), dtype=bool)
    # `WholeRows` keeps the digits of an integer with a modest range.
    exposed = (~program.integer | (program.upper - program.lower > LARGEST_RATIO))[columns]
    if not exposed.any():
        return exposed, big_m
    sheer = _SHEER_IN_A_MILP if program.undecided.any() else _SHEER_IN_AN_LP
    shadow = entries / np.where(program.integer[columns], LARGEST_RATIO, sheer)
    dwarfed = exposed & (entries < program.row_maxima(shadow)[rows])
    big_m[columns[shadow > program.row_minima(entries * dwarfed)[rows]]] = True
    return dwarfed, big_m


def _without(program: Program, dropped: np.ndarray, ends: np.ndarray) -> Program:
    """Drops the flagged entries, and widens their rows by all that they could add."""
    least, most = (program.row_sums(np.where(dropped, end, 0)) for end in ends)
    return replace(
        program.with_entries(np.where(dropped, 0, program.matrix.data)),
        row_lower=program.row_lower - most,
        row_upper=program.row_upper - least,
    )


def _entry_ranges(program: Program) -> np.ndarray:
    """The least and the most that each stored entry can add to its row."""
    matrix = program.matrix
    ends = matrix.data * np.array([program.lower[matrix.indices], program.upper[matrix.indices]])
    return np.array([ends.min(axis=0), ends.max(axis=0)])


def without_fixed_costs(program: Program) -> tuple[Program, float]:
    """The program with no cost on its fixed variables, and what they cost."""
    fixed = program.lower == program.upper
    paid = math.fsum(program.cost[fixed] * program.lower[fixed])
    return replace(program, cost=np.where(fixed, 0, program.cost)), paid


def power_of_two(about: np.ndarray | float) -> np.ndarray:
    """A factor close to `about` that multiplies without rounding."""
    return np.exp2(np.round(np.log2(about)))


def has_whole_objective(program: Program) -> bool:
    used = program.cost != 0
    whole = (program.cost == np.rint(program.cost)) & (np.abs(program.cost) < 2**53)
    return bool((program.integer & whole)[used].all())


def objective_scales(program: Program) -> tuple[float, float]:
    """A factor that suits the typical cost, and one under which even the smallest counts."""
    sizes = np.maximum(np.abs(program.cost[program.cost != 0]), _LEAST_SCALED)
    if not len(sizes) or has_whole_objective(program):
        return 1.0, 1.0
    typical = min(1e3 / float(np.median(sizes)), 1e10 / float(sizes.max()))
    finest = min(1e3 / float(sizes.min()), 1e17 / float(sizes.max()))
    return float(power_of_two(typical)), float(power_of_two(max(finest, typical)))
