"""Any solver without a driver of ours, through Pyomo's own interface to it."""

import logging
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ  # noqa: F401  Registers the solver interfaces.
from pyomo.common.log import LoggingIntercept
from pyomo.opt import SolverFactory

from ....models.common.errors import InputError
from ....models.common.interpreter import printing_to_stderr
from ....models.core import modelling as ml
from ....models.core.modelling import pyo
from ...core.method import Run
from ...milp.program import MilpResult, Program
from .shared import plain_errors, small_seed

# Pyomo keeps one stack of scratch files, and swaps the process's streams and log handlers.
_one_at_a_time = threading.RLock()


@contextmanager
def _alone() -> Iterator[None]:
    with (
        _one_at_a_time,
        printing_to_stderr(),
        LoggingIntercept(level=logging.WARNING, module="pyomo"),
    ):
        yield


def require_available(name: str, package: str | None) -> None:
    with _alone(), plain_errors(name, Exception):
        known = name in SolverFactory
        if known and SolverFactory(name).available(exception_flag=False):
            return
    fix = "choose highs, cpsat, scip or an installed Pyomo solver"
    fix = f"install it with: pip install {package}" if package else fix
    raise InputError(
        f"the back end '{name}' {'is not installed' if known else 'is unknown'}; {fix}"
    )


def solve(
    name: str, solver: str, program: Program, run: Run, start: np.ndarray | None, _: bool
) -> MilpResult:
    model = _model(program)
    options = _options(solver, run)
    arguments: dict[str, Any] = {"tee": run.log, "load_solutions": False}
    with _alone():
        run.clock.check()
        if math.isfinite(run.clock.remaining):
            arguments["timelimit"] = math.ceil(run.clock.remaining)
        with plain_errors(name, Exception):
            interface: Any = SolverFactory(name)
            if options:
                arguments["options"] = options
            if hasattr(interface, "set_instance"):
                interface.set_instance(model)
            if start is not None and getattr(interface, "warm_start_capable", lambda: False)():
                ml.set_values(model.x, start)
                arguments["warmstart"] = True
            results = interface.solve(model, **arguments)
            if found := len(results.solution) > 0:
                model.solutions.load_from(results)

    ending = str(results.solver.termination_condition)
    solutions = [ml.values_of(model.x)] if found else []
    # Only where we set the gap is "optimal" a proof. Pyomo's own bound may come from a rounded log.
    trusted = bool(options) and not run.clock.expired
    proved = trusted and found and ending == "optimal"
    bound = math.fsum(program.cost * solutions[0]) if proved else -math.inf
    return MilpResult(solutions, bound, trusted and ending == "infeasible", f"{name}: {ending}")


def _options(solver: str, run: Run) -> dict[str, Any]:
    """For Gurobi and CPLEX where only their commands are installed."""
    if solver == "gurobi":
        options = {"MIPGap": 0, "MIPGapAbs": 0, "Threads": run.threads, "Seed": small_seed(run)}
        return options if run.presolve else options | {"Presolve": 0}
    if solver == "cplex":
        options = {"mip_tolerances_mipgap": 0, "mip_tolerances_absmipgap": 0}
        options |= {"threads": run.threads, "randomseed": small_seed(run)}
        return options if run.presolve else options | {"preprocessing_presolve": "n"}
    return {}


def _model(program: Program) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, k: pyo.Integers if program.integer[k] else pyo.Reals,
        bounds=lambda _, k: (float(program.lower[k]), float(program.upper[k])),
    )
    x, matrix = list(model.x.values()), program.matrix
    costs = zip(program.cost.tolist(), x, strict=True)
    model.cost = pyo.Objective(expr=ml.total(cost * variable for cost, variable in costs))
    model.rows = pyo.ConstraintList()
    for row, (first, end) in enumerate(pairwise(matrix.indptr)):
        terms = zip(matrix.data[first:end].tolist(), matrix.indices[first:end], strict=True)
        body = ml.total(entry * x[column] for entry, column in terms)
        model.rows.add((float(program.row_lower[row]), body, float(program.row_upper[row])))
    return model
