"""Gurobi, through gurobipy."""

import math
import sys
from importlib import import_module
from typing import Any

import numpy as np

from ...core.method import Run
from ...milp.program import MilpResult, Program
from .shared import finite_bound, is_bounded, one_sided, plain_errors, small_seed

gurobipy: Any = import_module("gurobipy")
_GRB = gurobipy.GRB
_SENSES = {"E": "=", "L": "<", "G": ">"}
_ENDINGS = {
    _GRB.OPTIMAL: "optimal",
    _GRB.TIME_LIMIT: "stopped at the time limit",
    _GRB.INTERRUPTED: "stopped at the time limit",
    _GRB.INFEASIBLE: "infeasible",
    _GRB.INF_OR_UNBD: "infeasible or unbounded",
    _GRB.UNBOUNDED: "unbounded",
}


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    running: list[Any] = []

    def work() -> MilpResult:
        # An environment serves only the thread that made it. The default one prints the licence.
        model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
        x = _load(model, program)
        if start is not None:
            x.Start = start
        for name, value in _options(run, strict).items():
            model.setParam(name, value)
        running.append(model)
        try:
            model.optimize(_relay if run.log else None)
        except gurobipy.GurobiError as error:
            # Outside the main thread, the error comes without its text.
            too_large = error.errno == _GRB.Error.SIZE_LIMIT_EXCEEDED
            cause = "the model is too large for the licence" if too_large else str(error)
            raise gurobipy.GurobiError(error.errno, cause or f"error {error.errno}") from error
        return _attempt(model, x, program)

    with plain_errors("gurobi", gurobipy.GurobiError):
        return run.clock.supervise(work, lambda: [model.terminate() for model in running])


def _load(model: Any, program: Program) -> Any:
    kinds = np.where(program.integer, "I", "C")
    x = model.addMVar(len(kinds), program.lower, program.upper, program.cost, kinds)
    matrix, senses, limits = one_sided(program)
    if senses:
        model.addMConstr(matrix, x, np.array([_SENSES[s] for s in senses]), np.array(limits))
    return x


def _options(run: Run, strict: bool) -> dict[str, float]:
    options = {"MIPGap": 0, "MIPGapAbs": 0, "TimeLimit": run.clock.remaining}
    options |= {"Threads": run.threads, "Seed": small_seed(run)}
    if strict:
        options |= {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9}
    if not run.presolve:
        options["Presolve"] = 0
    if run.log:
        options |= {"LogToConsole": 0, "OutputFlag": 1}
    return options


def _attempt(model: Any, x: Any, program: Program) -> MilpResult:
    status = model.Status
    stopped_well = status in (_GRB.OPTIMAL, _GRB.TIME_LIMIT, _GRB.INTERRUPTED)
    return MilpResult(
        [np.array(x.X)] if model.SolCount else [],
        finite_bound(getattr(model, "ObjBound", -math.inf)) if stopped_well else -math.inf,
        status == _GRB.INFEASIBLE or (status == _GRB.INF_OR_UNBD and is_bounded(program)),
        f"Gurobi: {_ENDINGS.get(status, f'status {status}')}",
    )


def _relay(model: Any, where: int) -> None:
    if where == _GRB.Callback.MESSAGE:
        sys.stderr.write(model.cbGet(_GRB.Callback.MSG_STRING))
