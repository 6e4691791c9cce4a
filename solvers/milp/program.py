"""A mixed-integer linear program in matrix form, and what it means to keep its rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...models.common.arrays import totals
from ...models.core.evaluation import TOLERANCE
from ..core.method import Run

# A floating-point solver's bound is not believed to its last digits beside a cost this much larger.
_HUGE_COST = 2.0**20

# Sums of floats differ in their last digits with the order of adding.
ROUNDING = 1e-14
# A row is never broken by more than this share of 1, or of its smallest coefficient...
SHARE_OF_SMALLEST = 1e-6
# ...unless its decimals or continuous values are so large that floats lie further apart.
_SPACING = 4e-16


@dataclass(frozen=True, eq=False)
class Program:
    """Optimise `cost @ x + offset`, with `row_lower <= matrix @ x <= row_upper`.

    `scored` flags the rows that a problem's evaluator checks too, whose tolerance they share.
    """

    cost: np.ndarray
    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    maximise: bool = False
    offset: float = 0.0
    scored: np.ndarray | None = None

    def only_rows(self, kept: np.ndarray) -> Self:
        return replace(
            self,
            matrix=self.matrix[np.flatnonzero(kept)],
            row_lower=self.row_lower[kept],
            row_upper=self.row_upper[kept],
            scored=None if self.scored is None else self.scored[kept],
        )

    def with_rows(self, rows: Any, lower: np.ndarray, upper: np.ndarray) -> Self:
        unscored = np.zeros(len(lower), bool)
        return replace(
            self,
            matrix=sparse.vstack((self.matrix, rows), format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            scored=None if self.scored is None else np.append(self.scored, unscored),
        )

    def row_maxima(self, entries: np.ndarray) -> np.ndarray:
        """The largest in each row of values given by stored entry, and at least 0."""
        largest = np.zeros(self.matrix.shape[0])
        np.maximum.at(largest, self.entry_rows, entries)
        return largest

    def row_minima(self, entries: np.ndarray) -> np.ndarray:
        """The smallest above 0 in each row of values given by stored entry, or infinity."""
        smallest = np.full(self.matrix.shape[0], np.inf)
        np.minimum.at(smallest, self.entry_rows, np.where(entries > 0, entries, np.inf))
        return smallest

    def row_sums(self, entries: np.ndarray) -> np.ndarray:
        """The sum in each row of values given by stored entry."""
        return totals(self.entry_rows, entries, self.matrix.shape[0])

    def with_entries(self, entries: np.ndarray) -> Self:
        """The program with other values for its stored entries, of which the zeros are dropped."""
        matrix = self.matrix.copy()
        matrix.data[:] = entries
        matrix.eliminate_zeros()
        return replace(self, matrix=matrix)

    @property
    def undecided(self) -> np.ndarray:
        """Which variables are integers with more than one value left."""
        return self.integer & (self.lower < self.upper)

    @property
    def sizes(self) -> np.ndarray:
        """The largest magnitude that each variable's bounds allow."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))

    @property
    def is_beyond_whole_numbers(self) -> bool:
        """Whether the finite bounds reach so far that floating point skips whole numbers."""
        return bool(self.sizes[np.isfinite(self.sizes)].sum() >= 2.0**53)

    @property
    def entry_rows(self) -> np.ndarray:
        """The row of each stored entry of the matrix."""
        return np.repeat(np.arange(self.matrix.shape[0]), np.diff(self.matrix.indptr))

    @property
    def continuous_rows(self) -> np.ndarray:
        """Which rows hold a continuous variable."""
        return self.rows_with(~self.integer[self.matrix.indices])

    def rows_with(self, entries: np.ndarray) -> np.ndarray:
        """Which rows hold one of the flagged entries."""
        return np.bincount(self.entry_rows[entries], minlength=self.matrix.shape[0]) > 0

    def huge_costs(self, objective: float) -> np.ndarray:
        """Which free variables cost so much that a solver would not resolve such an objective."""
        sizes = np.abs(self.cost) * (self.lower < self.upper)
        return sizes > _HUGE_COST * max(abs(objective), sizes[sizes > 0].min(initial=np.inf))

    def lowest_cost(self, cost: np.ndarray | None = None) -> float:
        """The least of `cost @ x` within the variables' bounds alone."""
        cost = self.cost if cost is None else cost
        used = cost != 0
        return math.fsum(cost[used] * np.where(cost > 0, self.lower, self.upper)[used])


class ProgramBuilder:
    """Collects variables and rows, for the reduced models that are too large for Pyomo."""

    def __init__(self, maximise: bool) -> None:
        self._maximise = maximise
        self._columns: list[Sequence[np.ndarray]] = [[np.empty(0)] * 4]
        self._rows: list[Sequence[np.ndarray]] = [[np.empty(0)] * 2]
        self._entries: list[Sequence[np.ndarray]] = [[np.empty(0, np.int64)] * 3]
        self._shape = [0, 0]

    def variables(
        self, cost: np.ndarray, upper: Any, *, lower: Any = 0.0, integer: Any = False
    ) -> np.ndarray:
        """Adds one variable for each cost, and returns their positions."""
        self._columns.append(np.broadcast_arrays(cost, lower, upper, integer))
        return self._grow(1, len(cost))

    def rows(self, count: int, *, lower: Any = -np.inf, upper: Any = np.inf) -> np.ndarray:
        """Adds empty rows, and returns their positions."""
        self._rows.append([np.broadcast_to(side, count) for side in (lower, upper)])
        return self._grow(0, count)

    def add(self, rows: Any, variables: Any, coefficients: Any = 1.0) -> None:
        """Adds coefficient × variable to each row; the three broadcast together."""
        self._entries.append(
            [a.ravel() for a in np.broadcast_arrays(rows, variables, coefficients)]
        )

    def _grow(self, axis: int, count: int) -> np.ndarray:
        self._shape[axis] += count
        return np.arange(self._shape[axis] - count, self._shape[axis])

    def build(self) -> Program:
        cost, lower, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        rows, variables, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, variables)), tuple(self._shape))
        return Program(
            cost, matrix, row_lower, row_upper, lower, upper, integer > 0, self._maximise
        )


@dataclass(frozen=True)
class MilpResult:
    """Solutions of a program, the best first, and a bound on its optimum.

    A back end fills in the first four fields, for a minimisation, and nothing in them is believed.
    `solve_program` returns one solution that keeps every row and a valid bound, in the program's
    own sense, and fills in the rest.

    Attributes
    ----------
    backend
        The one whose word the bound or the infeasibility rests on, or "" for none.
    refuted
        One that left the proof open by ruling out a solution that exists.
    rounding
        How far floating point may have moved the objective.
    """

    solutions: Sequence[np.ndarray] = ()
    bound: float = -math.inf
    infeasible: bool = False
    message: str = ""
    objective: float | None = None
    backend: str = ""
    refuted: str = ""
    rounding: float = 0.0

    @property
    def x(self) -> np.ndarray | None:
        return self.solutions[0] if self.solutions else None


# The arguments are the program, the run, a start, and whether tolerances must be at their least.
Backend = Callable[[Program, Run, np.ndarray | None, bool], MilpResult]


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
