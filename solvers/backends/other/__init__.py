"""The solvers that crowdopt does not install, reached by their Pyomo names.

Pyomo's interfaces lose bounds, misread time-outs and cannot share a process between threads. So the
common solvers are driven directly, whichever of their interfaces is named.
"""

from functools import partial
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from ....models.common.errors import InputError
from ...core.method import Run
from ...milp.program import Backend, MilpResult, Program
from .. import highs
from .shared import find_command

_COMMANDS = {"cbc": ("cbc", "coinor-cbc"), "glpk": ("glpsol", "glpk-utils")}
_PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress"}


def load(name: str, solver: str) -> Backend:
    """`solver` is the one behind the interface `name`."""
    if solver in _COMMANDS:
        command, package = _COMMANDS[solver]
        if find_command(command) is None:
            fix = f"put {command} on the PATH (on Debian: apt-get install {package})"
            raise InputError(f"the back end '{name}' is not installed; {fix}")
    elif solver not in _PACKAGES or find_spec(_PACKAGES[solver]) is None:
        from . import through_pyomo

        through_pyomo.require_available(name, _PACKAGES.get(solver))
        return partial(through_pyomo.solve, name, solver)
    try:
        return partial(_solve, import_module(f".{solver}", __package__).solve)
    except ImportError as error:
        raise InputError(f"the back end '{name}' cannot be loaded: {error}") from error


def _solve(
    backend: Backend, program: Program, run: Run, start: np.ndarray | None, strict: bool
) -> MilpResult:
    # HiGHS hands back an LP's duals, from which its bound is checked.
    return (backend if program.integer.any() else highs.solve)(program, run, start, strict)
