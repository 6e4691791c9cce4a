"""MILP solvers behind one interface: `solve(program, run, start, strict) -> MilpResult`."""

import re
from functools import cache
from importlib import import_module, metadata

from ...models.common.errors import InputError
from ..milp.program import Backend

PACKAGES = {"highs": "highspy", "cpsat": "ortools", "scip": "pyscipopt"}
_INTERFACE = re.compile(
    r"(?:appsi_)?(highs|scip|cbc|glpk|gurobi|cplex|xpress)(?:_(?:direct|persistent)(?:_v2)?)?"
)


def installed_version(backend: str) -> str | None:
    try:
        return metadata.version(PACKAGES[backend])
    except metadata.PackageNotFoundError:
        return None


def solver_behind(name: str) -> str:
    """The solver that a back end's name leads to: `appsi_highs` is no second opinion on `highs`."""
    known = _INTERFACE.fullmatch(name)
    return known[1] if known else name


@cache
def load_backend(name: str) -> Backend:
    solver = solver_behind(name)
    if solver not in PACKAGES:
        from . import other

        return other.load(name, solver)
    if installed_version(solver) is None:
        fix = f"install it with: pip install {PACKAGES[solver]}"
        raise InputError(f"the back end '{name}' is not installed; {fix}")
    return import_module(f".{solver}", __package__).solve
