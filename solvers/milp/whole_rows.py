"""Rewrites the rows over integer variables in small whole numbers.

When some set of items misses a capacity by less than a solver's tolerance, the solver may admit
it. Worse, its presolve may treat it as fitting in one step and not in the next, and then prove a
wrong optimum: HiGHS, SCIP and CP-SAT all do. In small whole numbers there are no near misses.

A row is first rounded down to its leading digit, which loses no solution. If a solution then
breaks the true row, two more digits join it, linked by carries as in long addition.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...models.common.arrays import totals
from .program import Program, ProgramBuilder

# A unit of the leading digit is four times the solvers' relative tolerance of 1e-6.
_LEADING = 2.0**18
_BASE = 2.0**15
_DECIMALS = 10.0 ** np.arange(7)


class WholeRows:
    """A program, and the relaxation of it that a solver is shown."""

    def __init__(self, program: Program) -> None:
        matrix = program.matrix
        unfit = ~program.integer | ~np.isfinite(program.lower)
        sides = np.abs([program.row_lower, program.row_upper])
        awkward = program.rows_with(_is_awkward(matrix.data))
        awkward |= ((sides > _LEADING) & np.isfinite(sides)).any(axis=0)
        awkward &= ~program.rows_with(unfit[matrix.indices])
        self._plain = program.only_rows(~awkward)

        # Each side becomes a row `matrix @ (x - lower) <= limit` of its own.
        capped = np.flatnonzero(awkward & np.isfinite(program.row_upper))
        floored = np.flatnonzero(awkward & np.isfinite(program.row_lower))
        self._matrix: Any = sparse.vstack((matrix[capped], -matrix[floored]), format="csr")
        self._rows = np.repeat(np.arange(self._matrix.shape[0]), np.diff(self._matrix.indptr))
        self._lower = np.where(unfit, 0.0, program.lower)
        self._span = program.upper - self._lower
        limit = np.append(program.row_upper[capped], -program.row_lower[floored])
        rounding = 2e-15 * (abs(self._matrix) @ np.abs(self._lower))
        self._scale(limit - self._matrix @ self._lower + rounding)

    def _scale(self, limit: np.ndarray) -> None:
        data, rows, count = self._matrix.data, self._rows, len(limit)
        size = np.abs(limit)
        np.maximum.at(size, rows, np.abs(data))
        shift = np.floor(np.log2(_LEADING) - np.log2(np.where(size > 0, size, 1))).astype(int)
        scaled, self._limit = np.ldexp(data, shift[rows]), np.ldexp(limit, shift)
        exact = np.zeros(count, dtype=bool)
        for decimal in _DECIMALS:
            whole = np.rint(data * decimal)
            off = (np.abs(data * decimal - whole) > 4e-16 * np.abs(whole)) | (np.abs(whole) > 2**53)
            divisor = np.zeros(count, dtype=np.int64)
            np.gcd.at(divisor, rows, np.where(off, 1, whole).astype(np.int64))
            divisor = np.maximum(divisor, 1)
            fits = ~exact & (totals(rows, off, count) == 0) & (size * decimal <= _LEADING * divisor)
            scaled = np.where(fits[rows], whole / divisor[rows], scaled)
            self._limit[fits] = np.floor(limit * decimal / divisor)[fits]
            exact |= fits
        self._matrix.data = scaled
        # Where many light items share a row, the leading digit alone would be far off.
        mean = totals(rows, np.abs(scaled), count) / np.maximum(
            np.bincount(rows, minlength=count), 1
        )
        self._refined = ~exact & (mean < _LEADING / 256)

    def refine(self, x: np.ndarray) -> bool:
        """Gives all their digits to the rows that `x` breaks. Returns whether any is new."""
        broken = self._matrix @ (x[: len(self._lower)] - self._lower) > self._limit
        new = broken & ~self._refined
        self._refined |= broken
        return bool(new.any())

    def relaxation(self, start: np.ndarray | None) -> tuple[Program, np.ndarray | None]:
        """The program to solve, whose variables begin with the original's, and `start` in them."""
        plain, columns, refined = self._plain, self._matrix.indices, np.flatnonzero(self._refined)
        builder = ProgramBuilder(plain.maximise)
        builder.variables(plain.cost, plain.upper, lower=plain.lower, integer=plain.integer)
        kept = builder.rows(len(plain.row_lower), lower=plain.row_lower, upper=plain.row_upper)
        builder.add(kept[plain.entry_rows], plain.matrix.indices, plain.matrix.data)

        count = len(self._limit)
        most = totals(self._rows, self._span[columns], count)[refined] + 1
        carry, carried, carries = None, np.zeros(len(refined)), []
        for place in (2, 1, 0):
            digits = sparse.csr_array(self._matrix, copy=True)
            digits.data = _digit(digits.data, place)
            used = refined if place else np.arange(count)
            digits = digits[used]
            limit = _digit(self._limit, place)[used] + digits @ self._lower
            rows = builder.rows(len(used), upper=limit)
            builder.add(np.repeat(rows, np.diff(digits.indptr)), digits.indices, digits.data)
            if carry is not None:
                builder.add(rows if place else rows[refined], carry)
            if place:
                carry = builder.variables(np.zeros(len(refined)), most, integer=True)
                builder.add(rows, carry, -_BASE)
                if start is not None:
                    carried = np.maximum(np.ceil((digits @ start + carried - limit) / _BASE), 0)
                    carries.append(carried)
        program = builder.build()
        program.matrix.eliminate_zeros()
        extended = None if start is None else np.concatenate((start, *carries))
        return replace(program, offset=plain.offset), extended


def _is_awkward(values: np.ndarray) -> np.ndarray:
    return (values != np.rint(values)) | (np.abs(values) > _LEADING)


def _digit(values: np.ndarray, place: int) -> np.ndarray:
    """The whole part for place 0, and then the digits of the fraction."""
    shifted = np.floor(values * _BASE**place)
    return shifted % _BASE if place else shifted
