"""Parts of crowdopt by name, for what is slow to import or belongs to a higher layer."""

from functools import cache
from importlib import import_module
from typing import Any


@cache
def load(target: str) -> Any:
    """The object named as in "solvers.poc:METHODS". Its module's `warm_up` is called first."""
    module_name, attribute = target.split(":")
    module = import_module(f"crowdopt.{module_name}")
    if hasattr(module, "warm_up"):
        module.warm_up()
    return getattr(module, attribute)
