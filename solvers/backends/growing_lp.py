"""An LP on HiGHS that gains columns and rows, and is re-solved from its last basis."""

from typing import Any

import highspy
import numpy as np

from ..core.clock import Clock, OutOfTime

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class GrowingLp:
    """Minimises over x ≥ 0. Use it from one thread, in which HiGHS has not run with more.

    With `interior`, the first solve is by an interior-point method.
    """

    def __init__(
        self, row_lower: np.ndarray, row_upper: np.ndarray, interior: bool = False
    ) -> None:
        self._solver: Any = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            self._solver.setOptionValue(name, value)
        self._solver.addRows(len(row_upper), row_lower, row_upper, 0, [], [], [])
        self._strategy = _DUAL_SIMPLEX
        self._solved, self._interior = False, interior

    def add_columns(self, cost: np.ndarray, matrix: Any, upper: Any = np.inf) -> None:
        count, block = len(cost), matrix.tocsc()
        bounds = (np.zeros(count), np.full(count, upper, float))
        self._solver.addCols(
            count, cost, *bounds, block.nnz, block.indptr, block.indices, block.data
        )
        self._strategy = _PRIMAL_SIMPLEX if self._solved else _DUAL_SIMPLEX

    def add_rows(self, matrix: Any, upper: np.ndarray) -> None:
        count, block = len(upper), matrix.tocsr()
        sides = (np.full(count, -np.inf), upper)
        self._solver.addRows(count, *sides, block.nnz, block.indptr, block.indices, block.data)
        self._strategy = _DUAL_SIMPLEX

    def set_upper(self, columns: np.ndarray, upper: np.ndarray) -> None:
        self._solver.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)
        self._strategy = _DUAL_SIMPLEX

    def solve(self, clock: Clock) -> tuple[np.ndarray, np.ndarray] | None:
        """The solution and the row duals, or None if HiGHS found no optimum."""
        clock.check()
        solver = self._solver
        interior = self._interior and not self._solved
        solver.setOptionValue("solver", "ipx" if interior else "simplex")
        solver.setOptionValue("simplex_strategy", self._strategy)
        solver.setOptionValue("time_limit", solver.getRunTime() + clock.remaining)
        solver.run()
        self._solved = True
        if solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            raise OutOfTime
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = solver.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def basis_rows(self, columns: np.ndarray) -> list[np.ndarray]:
        """The rows of the basis inverse that give these basic columns' values."""
        basic = self._solver.getBasicVariables()[1]
        places = np.flatnonzero(np.isin(basic, columns))
        return [self._solver.getBasisInverseRow(place)[1] for place in places.tolist()]
