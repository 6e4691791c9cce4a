"""Any other solver that Pyomo knows."""

import logging
import math
import sys
from contextlib import redirect_stdout
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ  # noqa: F401  Registers the solver interfaces.
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverFactory

from ...models import modelling as ml
from ...models.errors import InputError
from ...models.modelling import pyo
from ..method import Run
from .program import Attempt, Program

# Each solver's names for the relative gap, the time limit, the threads and the seed.
_OPTION_NAMES = {
    "gurobi": ("MIPGap", "TimeLimit", "Threads", "Seed"),
    "cplex": ("mip_tolerances_mipgap", "timelimit", "threads", "randomseed"),
    "xpress": ("miprelstop", "maxtime", "threads", "randomseed"),
    "highs": ("mip_rel_gap", "time_limit", None, "random_seed"),
    "scip": ("limits/gap", "limits/time", None, "randomization/randomseedshift"),
    "cbc": ("ratioGap", "seconds", "threads", "randomCbcSeed"),
    "glpk": ("mipgap", "tmlim", None, None),
}


def require_available(name: str) -> None:
    with LoggingIntercept(level=logging.WARNING, module="pyomo"):
        known = name in SolverFactory
        if known and SolverFactory(name).available(exception_flag=False):
            return
    cause = "is not installed" if known else "is unknown"
    raise InputError(
        f"the back end '{name}' {cause}; choose highs, cpsat, scip or an installed Pyomo solver"
    )


def solve(name: str, program: Program, run: Run, start: np.ndarray | None, _: bool) -> Attempt:
    model = _model(program)
    solver = SolverFactory(name)
    arguments: dict[str, Any] = {"tee": run.log, "load_solutions": False}
    family = next((family for family in _OPTION_NAMES if family in name), None)
    seconds = math.ceil(run.clock.remaining) if math.isfinite(run.clock.remaining) else None
    if family:
        values = zip(_OPTION_NAMES[family], (0, seconds, run.threads, run.seed + 1), strict=True)
        arguments["options"] = {key: value for key, value in values if key and value is not None}
    elif seconds is not None:
        arguments["timelimit"] = seconds
    if start is not None and getattr(solver, "warm_start_capable", lambda: False)():
        ml.set_values(model.x, start)
        arguments["warmstart"] = True
    try:
        with redirect_stdout(sys.stderr), LoggingIntercept(level=logging.WARNING, module="pyomo"):
            results = solver.solve(model, **arguments)
            found = len(results.solution) > 0
            if found:
                model.solutions.load_from(results)
    except Exception as error:
        raise InputError(f"the back end '{name}' failed: {error}") from error

    ending = str(results.solver.termination_condition)
    # Only from a solver that we know is the reported bound a global one, at a gap of 0.
    bound = (
        results.problem.lower_bound if family and ending in ("optimal", "maxTimeLimit") else None
    )
    return Attempt(
        [ml.values_of(model.x)] if found else [],
        -math.inf if bound is None else float(bound),
        family is not None and ending == "infeasible",
        f"{name}: {ending}",
    )


def _model(program: Program) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, k: pyo.Integers if program.integer[k] else pyo.Reals,
        bounds=lambda _, k: (float(program.lower[k]), float(program.upper[k])),
    )
    x, matrix = ml.as_array(model.x), program.matrix
    model.cost = ml.objective(ml.dot(program.cost, x), "min")
    model.rows = pyo.ConstraintList()
    for row, (first, end) in enumerate(pairwise(matrix.indptr)):
        body = ml.dot(matrix.data[first:end], x[matrix.indices[first:end]])
        model.rows.add((float(program.row_lower[row]), body, float(program.row_upper[row])))
    return model
