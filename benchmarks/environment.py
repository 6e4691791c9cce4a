"""The versions and hardware that a result was made with."""

import platform
from functools import cache
from importlib import metadata
from typing import Any

from ..solvers.core.solving import available_cores

_PACKAGES = ("crowdopt", "pyomo", "highspy", "ortools", "pyscipopt", "numpy", "scipy", "numba")


@cache
def environment() -> dict[str, Any]:
    installed = {d.name.lower(): d.version for d in metadata.distributions()}
    return {
        "versions": {"python": platform.python_version()}
        | {name: installed[name] for name in (*_PACKAGES, "scikit-learn") if name in installed},
        "hardware": {
            "processor": _processor(),
            "cores": available_cores(),
            "system": f"{platform.system()} {platform.machine()}",
        },
    }


def _processor() -> str:
    try:
        with open("/proc/cpuinfo") as file:
            return next(
                line.partition(":")[2].strip() for line in file if line.startswith("model name")
            )
    except (OSError, StopIteration):
        return platform.processor() or platform.machine()
