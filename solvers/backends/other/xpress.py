"""Xpress, through its Python package."""

import math
import sys
import warnings
from importlib import import_module
from typing import Any

import numpy as np

from ...core.method import Run
from ...milp.program import MilpResult, Program
from .shared import finite_bound, one_sided, plain_errors, small_seed

xpress: Any = import_module("xpress")
# Its advice on how to name the community licence is for those who call Xpress themselves.
warnings.filterwarnings("ignore", category=xpress.LicenseWarning, module=__name__)


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    # Beside the gaps, the cutoffs skip solutions that are only a little better.
    controls: dict[str, float] = dict.fromkeys(
        ("miprelstop", "mipabsstop", "miprelcutoff", "mipaddcutoff"), 0.0
    )
    controls |= {"threads": run.threads, "randomseed": small_seed(run)}
    if strict:
        controls |= {"miptol": 1e-9, "feastol": 1e-9}
    if not run.presolve:
        controls |= {"presolve": 0, "mippresolve": 0}
    errors = (xpress.SolverError, xpress.ModelError, xpress.InterfaceError, RuntimeError)
    with plain_errors("xpress", *errors):
        model = _model(program, run.log)
        if start is not None:
            model.addMipSol(start)
        model.setControl(controls | {"timelimit": min(run.clock.remaining, 1e20)})
        ending, status = run.clock.supervise(model.optimize, model.interrupt)

        solve_status, solution_status = xpress.SolveStatus, xpress.SolStatus
        completed, stopped = ending == solve_status.COMPLETED, ending == solve_status.STOPPED
        found = status in (solution_status.OPTIMAL, solution_status.FEASIBLE)
        bounded = (stopped and _is_past_first_lp(model.attributes)) or (completed and found)
        return MilpResult(
            [np.array(model.getSolution())] if found else [],
            finite_bound(model.attributes.bestbound) if bounded else -math.inf,
            completed and status == solution_status.INFEASIBLE,
            f"Xpress: {'stopped at the time limit' if stopped else status.name.lower()}",
        )


def _is_past_first_lp(figures: Any) -> bool:
    """Until then the bound may read 0, whatever the costs."""
    return figures.nodes > 0 or figures.cuts > 0 or figures.lpstatus == xpress.LPStatus.OPTIMAL


def _model(program: Program, log: bool) -> Any:
    model = xpress.problem()
    model.setOutputEnabled(False)
    if log:
        model.addMessageCallback(lambda _, __, line, ___: print(line or "", file=sys.stderr))
    matrix, senses, limits = one_sided(program)
    matrix, integers = matrix.tocsc(), np.flatnonzero(program.integer)
    model.loadMIP(
        rowtype=senses,
        rhs=limits,
        objcoef=program.cost,
        start=matrix.indptr,
        rowind=matrix.indices,
        rowcoef=matrix.data,
        lb=np.maximum(program.lower, -xpress.infinity),
        ub=np.minimum(program.upper, xpress.infinity),
        coltype=["I"] * len(integers),
        entind=integers,
    )
    return model
