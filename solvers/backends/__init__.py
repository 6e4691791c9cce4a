"""MILP solvers behind one interface: `solve(program, run, start, strict) -> Attempt`."""

from functools import cache, partial
from importlib import import_module, metadata

from ...models.errors import InputError
from .program import Backend

PACKAGES = {"highs": "highspy", "cpsat": "ortools", "scip": "pyscipopt"}


def installed_version(backend: str) -> str | None:
    try:
        return metadata.version(PACKAGES[backend])
    except metadata.PackageNotFoundError:
        return None


@cache
def load_backend(name: str) -> Backend:
    if name not in PACKAGES:
        from . import other

        other.require_available(name)
        return partial(other.solve, name)
    if installed_version(name) is None:
        fix = f"install it with: pip install {PACKAGES[name]}"
        raise InputError(f"the back end '{name}' is not installed; {fix}")
    return import_module(f".{name}", __package__).solve
