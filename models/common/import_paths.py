"""Lets each user's file import its neighbours, for as long as a user's code runs."""

import os
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .threads import changing, taking_turns

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_INSTALLED = {"site-packages", "dist-packages"}

# Every folder that code was loaded from, the latest to be used first.
_folders: list[str] = []
# Those of them that we have put on `sys.path`.
_lent: list[str] = []
# The folder, if any, of each call of a user's code that is under way, by a token for the call.
_calls: dict[object, Path | None] = {}
_hiding = threading.RLock()


@contextmanager
def importing_from(folder: Path | None) -> Iterator[None]:
    """Puts the users' folders on the path, after the libraries and with this one first."""
    call = object()
    with taking_turns("neighbours", folder) if folder else nullcontext():
        try:
            with changing:
                _calls[call] = folder
                _arrange_path()
            yield
        finally:
            with changing:
                _calls.pop(call, None)
                _arrange_path()


def users_folders() -> list[Path]:
    """Every folder that code was loaded from, in the order of their last use."""
    return [Path(folder) for folder in reversed(_folders)]


def _arrange_path() -> None:
    latest = next(filter(None, reversed(_calls.values())), None)
    if latest and _folders[:1] != [str(latest)]:
        others = [other for other in _folders if other != str(latest)]
        _forget_namesakes(latest, others)
        _folders[:] = [str(latest), *others]
    elif _calls and _lent:
        return
    # In one step, since another thread may be importing. The user's own entries stay.
    path = sys.path[::-1]
    for folder in _lent:
        with suppress(ValueError):
            path.remove(folder)
    _lent[:] = [folder for folder in _folders if folder not in path] if _calls else []
    sys.path[:] = path[::-1] + _lent


def _forget_namesakes(folder: Path, others: list[str]) -> None:
    """Drops the modules that came from other folders under names that this one has too."""
    # On a cluster's worker, the folder need not exist.
    names = {entry.stem for entry in folder.glob("*")} if others else set()
    for name, module in sys.modules.copy().items() if names else ():
        if (top := name.partition(".")[0]) in names:
            file = Path(getattr(module, "__file__", None) or "/")
            if any(
                file == Path(o, f"{top}.py") or file.is_relative_to(Path(o, top)) for o in others
            ):
                del sys.modules[name]


@cache
def is_installed(path: str) -> bool:
    """Whether a file or folder belongs to Python or to an installed library."""
    return Path(path).is_relative_to(_STANDARD_LIBRARY) or bool(_INSTALLED & {*Path(path).parts})


@contextmanager
def importing_numba() -> Iterator[None]:
    """Numba tries `import coverage`, and fails if that finds a user's file or folder."""
    modules: dict[str, Any] = sys.modules
    with _hiding:
        if not _would_mislead_numba():
            yield
            return
        # An entry of None makes the import fail as if there were no such module.
        own, modules["coverage"] = modules.get("coverage"), None
        try:
            yield
        finally:
            del modules["coverage"]
            if own:
                modules["coverage"] = own


def import_numba_if_at_risk() -> None:
    """Before a user's code runs, since it may import Numba itself, or a library that does."""
    if _would_mislead_numba():
        with importing_numba():
            import_module("numba")


def _would_mislead_numba() -> bool:
    if "numba" in sys.modules:
        return False
    try:
        spec = find_spec("coverage")
    except (ImportError, ValueError):
        return False
    return spec is not None and not is_installed(spec.origin or os.curdir)
