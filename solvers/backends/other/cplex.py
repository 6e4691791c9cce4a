"""CPLEX, through its Python package."""

import math
import sys
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.method import Run
from ...milp.program import MilpResult, Program
from .shared import finite_bound, is_bounded, one_sided, plain_errors, small_seed

cplex: Any = import_module("cplex")


def solve(program: Program, run: Run, start: np.ndarray | None, strict: bool) -> MilpResult:
    with plain_errors("cplex", cplex.exceptions.CplexError):
        model = cplex.Cplex()
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(sys.stderr if run.log else None)
        _load(model, program)
        _configure(model.parameters, run, strict)
        if start is not None:
            given = [list(range(len(start))), start.tolist()]
            model.MIP_starts.add(given, model.MIP_starts.effort_level.auto)
        aborter = model.use_aborter(cplex.Aborter())
        run.clock.supervise(model.solve, aborter.abort)
        return _attempt(model.solution, program)


def _load(model: Any, program: Program) -> None:
    model.variables.add(
        obj=program.cost.tolist(),
        lb=np.maximum(program.lower, -cplex.infinity).tolist(),
        ub=np.minimum(program.upper, cplex.infinity).tolist(),
        types="".join(np.where(program.integer, "I", "C")),
    )
    matrix, senses, limits = one_sided(program)
    columns, entries = matrix.indices.tolist(), matrix.data.tolist()
    rows = [[columns[first:end], entries[first:end]] for first, end in pairwise(matrix.indptr)]
    model.linear_constraints.add(rows, "".join(senses), limits)


def _configure(parameters: Any, run: Run, strict: bool) -> None:
    parameters.mip.tolerances.mipgap.set(0)
    parameters.mip.tolerances.absmipgap.set(0)
    parameters.threads.set(run.threads)
    parameters.randomseed.set(small_seed(run))
    parameters.timelimit.set(min(run.clock.remaining, parameters.timelimit.max()))
    if strict:
        parameters.mip.tolerances.integrality.set(0)
        parameters.simplex.tolerances.feasibility.set(1e-9)
    if not run.presolve:
        parameters.preprocessing.presolve.set(0)


def _attempt(solution: Any, program: Program) -> MilpResult:
    codes, status = solution.status, solution.get_status()
    solved = status in (codes.MIP_optimal, codes.optimal_tolerance)
    stopped_with = status in (codes.MIP_time_limit_feasible, codes.MIP_abort_feasible)
    stopped_without = status in (codes.MIP_time_limit_infeasible, codes.MIP_abort_infeasible)
    stopped = stopped_with or stopped_without
    found = solved or stopped_with or status == codes.MIP_optimal_infeasible
    return MilpResult(
        [np.array(solution.get_values())] if found else [],
        finite_bound(solution.MIP.get_best_objective()) if solved or stopped else -math.inf,
        status == codes.MIP_infeasible
        or (status == codes.MIP_infeasible_or_unbounded and is_bounded(program)),
        f"CPLEX: {'stopped at the time limit' if stopped else solution.get_status_string()}",
    )
