"""HiGHS, the default back end and the LP solver behind the bounds."""

import math
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from ..core.clock import Clock, OutOfTime
from ..core.method import Run
from ..milp.program import ROUNDING, MilpResult, Program

_STATUS = highspy.HighsModelStatus
_KEPT_SOLUTIONS = 3

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class _Session:
    """One HiGHS model, with what it has reported in case it has to be left behind."""

    def __init__(self, program: Program, run: Run, **options: Any) -> None:
        self.solver: Any = highspy.Highs()
        self._run = run
        self.found: list[np.ndarray] = []
        self.bound = -math.inf
        self._stop = False
        shared = {"output_flag": run.log, "log_to_console": False, "random_seed": run.seed}
        shared |= {} if run.presolve else {"presolve": "off"}
        for name, value in (shared | {"threads": run.threads} | options).items():
            self.solver.setOptionValue(name, value)
        if run.log:
            self.solver.cbLogging += lambda event: sys.stderr.write(event.message)
        self.solver.cbMipImprovingSolution += self._keep
        self.solver.cbMipInterrupt += self._watch
        if not program.integer.any():
            self.solver.cbIpmInterrupt += self._obey
            if program.matrix.nnz > 20_000:  # Below that, a callback an iteration is the main cost.
                self.solver.cbSimplexInterrupt += self._obey
        pass_program(self.solver, program)

    def _keep(self, event: Any) -> None:
        self.found = [np.array(event.data_out.mip_solution), *self.found[: _KEPT_SOLUTIONS - 1]]

    def _watch(self, event: Any) -> None:
        if (bound := event.data_out.mip_dual_bound) > self.bound:
            self.bound = bound
            self._run.report(event.data_out.mip_primal_bound, bound)
        self._obey(event)

    def _obey(self, event: Any) -> None:
        if self._stop:
            event.interrupt()

    def run(self) -> Any:
        """The model status. Raises `OutOfTime` if HiGHS does not stop when asked."""

        def work() -> None:
            # HiGHS keeps one pool for each calling thread, so a new thread gets the count it asks.
            self.solver.run()
            self.solver.resetGlobalScheduler(True)

        self.solver.setOptionValue("time_limit", self._run.clock.remaining)
        self._run.clock.supervise(work, lambda: setattr(self, "_stop", True))
        return self.solver.getModelStatus()

    def message(self, status: Any) -> str:
        if status == _STATUS.kInterrupt and not self._run.clock.stopped:
            status = _STATUS.kTimeLimit  # Our clock ran out before HiGHS looked at its own.
        return f"HiGHS: {self.solver.modelStatusToString(status)}"

    def solution(self) -> np.ndarray | None:
        feasible = self.solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return np.array(self.solver.getSolution().col_value) if feasible else None


def pass_program(solver: Any, program: Program) -> None:
    """As a minimisation, without its offset."""
    matrix = program.matrix
    solver.passModel(
        *(len(program.cost), matrix.shape[0], matrix.nnz),
        *(int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32)),
    )


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    options: dict[str, Any] = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    # Unless all is whole, the usual tolerance loses solutions that are better by 1e-7 relative.
    if strict or not program.integer.all() or (program.cost % 1).any():
        options["mip_feasibility_tolerance"] = 1e-9
    if strict:
        options["primal_feasibility_tolerance"] = 1e-9
    if not program.integer.any():
        lp = solve_relaxation(program, run, **options)
        return MilpResult([] if lp.x is None else [lp.x], lp.bound, lp.infeasible, lp.message)
    session = _Session(program, run, **options)
    if start is not None:
        session.solver.setSolution(len(start), np.arange(len(start)), start)
    try:
        status = session.run()
    except OutOfTime:
        return MilpResult(session.found, session.bound, message="HiGHS: stopped at the time limit")
    best = session.solution()
    stopped_well = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)
    return MilpResult(
        session.found if best is None else [best, *session.found],
        session.solver.getInfo().mip_dual_bound if status in stopped_well else -math.inf,
        _is_infeasible(status, program),
        session.message(status),
    )


def rows_of_a_ray(program: Program, run: Run) -> np.ndarray | None:
    """The rows in HiGHS's proof that the relaxation is infeasible, if it has one. Unchecked."""
    relaxed = replace(program, cost=0 * program.cost, integer=np.zeros_like(program.integer))
    session = _Session(relaxed, run, presolve="off", solver="simplex")
    with suppress(OutOfTime):
        if session.run() == _STATUS.kInfeasible and session.solver.getDualRayExist()[1]:
            weights = np.abs(session.solver.getDualRay()[2])
            return weights > 1e-9 * weights.max(initial=0)
    return None


def _is_infeasible(status: Any, program: Program) -> bool:
    bounded = math.isfinite(program.lowest_cost())
    return status == _STATUS.kInfeasible or (status == _STATUS.kUnboundedOrInfeasible and bounded)


@dataclass(frozen=True)
class Relaxation:
    """An LP's solution, row duals and valid bound, in the program's own sense."""

    x: np.ndarray | None
    duals: np.ndarray
    bound: float
    infeasible: bool
    message: str


def solve_relaxation(program: Program, run: Run, **options: Any) -> Relaxation:
    """Solves without integrality. The bound is computed from the duals, so it holds regardless."""
    sign = -1.0 if program.maximise else 1.0
    sizes = np.abs(program.cost[program.cost != 0])
    unit = sign * (max(float(np.median(sizes)), 1e-9 * sizes.max()) / 100 if len(sizes) else 1.0)
    lp = replace(program, cost=program.cost / unit, integer=np.zeros_like(program.integer))
    x, duals, infeasible, optimum = None, np.zeros(len(lp.row_lower)), False, -math.inf
    message = "HiGHS: stopped at the time limit"
    try:
        run.clock.check()
        session = _Session(lp, run, **options)
        status = session.run()
    except OutOfTime:
        pass
    else:
        x = session.solution() if len(lp.cost) else np.empty(0)
        infeasible = _is_infeasible(status, lp)
        message = session.message(status)
        if (found := session.solver.getSolution()).dual_valid:
            duals = np.array(found.row_dual)
        if status == _STATUS.kOptimal:
            optimum = session.solver.getInfo().objective_function_value
    bound = max(dual_bound(lp, duals), lp.lowest_cost())
    # Without bounds on the variables, the duals' rounding errors leave nothing to compute from.
    if not math.isfinite(bound) and not lp.huge_costs(optimum).any():
        bound = optimum
    return Relaxation(x, duals * unit, bound * unit + program.offset, infeasible, message)


def dual_bound(program: Program, duals: np.ndarray) -> float:
    """The Lagrangian bound on a minimisation, which is valid for any multipliers."""
    side = np.where(duals > 0, program.row_lower, program.row_upper)
    used = np.isfinite(side) & np.isfinite(duals)
    duals = np.where(used, duals, 0.0)
    reduced = program.cost - program.matrix.T @ duals
    paid = duals[used] * side[used]
    bound = math.fsum(paid) + program.lowest_cost(reduced)
    if not program.huge_costs(bound).any():
        return bound
    # Huge duals round the small costs away, so each reduced cost counts at its worst.
    error = ROUNDING * (np.abs(program.cost) + abs(program.matrix.T) @ np.abs(duals))
    ends = np.array([program.lower, program.upper])
    with np.errstate(invalid="ignore"):
        terms = np.array([(reduced - error) * ends, (reduced + error) * ends])
    least = np.where(np.isnan(terms), 0, terms).min(axis=(0, 1))
    return math.fsum((*paid, *least)) - ROUNDING * float(np.abs(paid).sum())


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
