"""Lets each user's file import its neighbours, and keeps libraries from importing them."""

import builtins
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_INSTALLED = {"site-packages", "dist-packages"}

_folders: list[str] = []


def allow_imports_from(folder: Path) -> None:
    """After the libraries, but ahead of other functions' folders and their modules."""
    if _folders[:1] == [str(folder)] and str(folder) in sys.path:
        return
    hide_from_libraries([str(folder)])
    others = [other for other in _folders if other != str(folder)]
    # On a cluster's worker, the folder need not exist.
    own = {entry.stem for entry in folder.glob("*")} if others else set()
    for name, module in list(sys.modules.items()):
        if (top := name.partition(".")[0]) in own:
            file = Path(getattr(module, "__file__", None) or "/")
            if any(
                file == Path(o, f"{top}.py") or file.is_relative_to(Path(o, top)) for o in others
            ):
                del sys.modules[name]
    if str(folder) not in sys.path or str(folder) in _folders:
        _folders[:] = [str(folder), *others]
        sys.path[:] = [entry for entry in sys.path if entry not in _folders] + _folders


@cache
def is_installed(path: str) -> bool:
    """Whether a file or folder belongs to Python or to an installed library."""
    return Path(path).is_relative_to(_STANDARD_LIBRARY) or bool(_INSTALLED & {*Path(path).parts})


def users_folders() -> set[str]:
    """Those of the loaded files, and the two that Python itself may have put on the path."""
    folders = set(_shield.folders)
    if script := getattr(sys.modules.get("__main__"), "__file__", None):
        folders.add(os.path.dirname(os.path.abspath(script)))
    with suppress(OSError):
        folders.add(os.getcwd())
    return folders


def hide_from_libraries(folders: Iterable[str]) -> None:
    """From now on, a library's `import` statements find nothing in the user's folders."""
    _shield.folders.update(folders)
    _shield.put_up()


@contextmanager
def importing_libraries() -> Iterator[None]:
    """As `hide_from_libraries`, for the length of an import of crowdopt's own."""
    _shield.put_up()
    try:
        yield
    finally:
        if not _shield.folders:
            _shield.take_down()


class _Shield:
    """Numba tries `import coverage`, and fails if that finds a user's file or folder of the name.

    A finder on `sys.meta_path` would not do: it is not asked once the user has imported the file.
    """

    def __init__(self) -> None:
        self.folders: set[str] = set()
        self._import: Any = None
        self._is_up = False

    def put_up(self) -> None:
        if not self._is_up:
            self._import, builtins.__import__, self._is_up = builtins.__import__, self, True

    def take_down(self) -> None:
        if builtins.__import__ is self:
            builtins.__import__, self._is_up = self._import, False

    def __call__(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        # A statement never passes a list. `pickle` does, and must find the user's modules.
        by_statement = globals and level == 0 and not isinstance(fromlist, list)
        if by_statement and _is_library(globals) and _is_users(top := name.partition(".")[0]):
            cause = f"No module named '{top}', other than one of your own; rename yours"
            raise ModuleNotFoundError(cause, name=top)
        return self._import(name, globals, locals, fromlist, level)


def _is_library(namespace: dict[str, Any]) -> bool:
    ours = str(namespace.get("__name__")).startswith("crowdopt.")
    return ours or is_installed(str(namespace.get("__file__")))


def _is_users(name: str) -> bool:
    if name in ("crowdopt", "__main__"):
        return False
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return False
    if spec is None or (spec.origin and (not spec.has_location or is_installed(spec.origin))):
        return False
    places = list(spec.submodule_search_locations or [spec.origin or ""])
    folders = users_folders()
    if any(is_installed(p) or os.path.dirname(os.path.abspath(p)) not in folders for p in places):
        return False
    # A package that is installed from its checkout is a library, also to someone who works there.
    is_package = spec.origin and spec.submodule_search_locations
    return not (is_package and any(metadata.distributions(name=name)))


_shield = _Shield()
