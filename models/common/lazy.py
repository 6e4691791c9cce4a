"""Functions and objects by name, for what is slow to import or to compile."""

import re
from functools import cache
from importlib import import_module
from typing import Any

_NAMED = re.compile(r"[\w.]+:\w+")


def is_deferred(part: object) -> bool:
    """Whether this is text such as "package.module:function"."""
    return isinstance(part, str) and bool(_NAMED.fullmatch(part))


def loaded(part: Any) -> Any:
    """The object that such text names, or any other object as it is."""
    return _imported(part) if isinstance(part, str) else part


@cache
def _imported(target: str) -> Any:
    """Calls the module's `warm_up` first, so that compiling never counts as a method's time."""
    module_name, attribute = target.split(":")
    module = import_module(module_name)
    if hasattr(module, "warm_up"):
        module.warm_up()
    return getattr(module, attribute)


def is_users(part: Any) -> bool:
    """Whether a class, a function or the text for one is from outside crowdopt.

    This decides only how a failure is reported: by the user's own file and line.
    """
    part = getattr(part, "func", part)
    module = part if isinstance(part, str) else getattr(part, "__module__", None) or ""
    return not module.startswith("crowdopt.")
