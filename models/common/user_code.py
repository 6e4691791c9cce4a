"""The one loader of users' code, and the guard that turns its failures into one clear line."""

import ast
import hashlib
import importlib
import inspect
import linecache
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import InputError
from .import_paths import import_numba_if_at_risk, importing_from
from .interpreter import printing_to_stderr, without_pyomos_errors
from .options import Option
from .threads import taking_turns

_FILE_PREFIX = "crowdopt_user_"
_ROOT = Path(__file__).parents[2]
_NOT_THE_USERS = (
    *(f"{_ROOT / layer}/" for layer in ("models", "instances", "solvers", "benchmarks", "cli")),
    f"{Path(importlib.__file__).parent}/",
    "<frozen",
)


class MethodError(InputError):
    """A user's function raised. The original exception is the `__cause__`."""


class DefinitionError(InputError):
    """A mistake in a user's problem. The message names the file and line."""


@contextmanager
def users_code(
    name: str, failure: type[InputError] = MethodError, folder: Path | None = None
) -> Iterator[None]:
    """Around every call of a user's code, which may import its neighbours in `folder`.

    Keeps its prints off standard output, and turns its failure into one clear line.
    """
    try:
        with importing_from(folder), printing_to_stderr(), without_pyomos_errors():
            yield
    except (MethodError, DefinitionError):
        raise
    except (Exception, SystemExit) as error:
        raise failure(f"{name} raised {_describe(error)}") from error


def _describe(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        # Once imported, the backport importlib_metadata loads entry points in importlib's place.
        if not frame.filename.startswith(_NOT_THE_USERS)
        and Path(frame.filename).parent.name != "importlib_metadata"
    ]
    # The deepest line of the user's own file says more than one inside a library.
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    if "trivial Boolean" in str(error):
        fix = "write crowdopt.models.total(...) for a sum that may be empty"
        return f"an error{place}: a constraint has no variables; {fix}"
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


@dataclass(frozen=True)
class Source(Loader):
    """The text of one module, which is run whatever its file holds by now.

    A package has `folders`, and may have no file.
    """

    text: bytes
    file: str | None
    folders: tuple[str, ...] | None = None

    def spec(self, name: str) -> ModuleSpec:
        spec = ModuleSpec(name, self, origin=self.file)
        spec.has_location = self.file is not None
        spec.submodule_search_locations = None if self.folders is None else [*self.folders]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if self.file:
            code = compile(self.text, self.file, "exec")
            # Tracebacks and `inspect` need the lines, also on a machine without the file.
            lines = decode_source(self.text).splitlines(keepends=True)
            linecache.cache[self.file] = (len(self.text), None, lines, self.file)
            exec(code, vars(module))


def load_module(location: str) -> ModuleType:
    """The module of `file.py` or `package.module`."""
    if not location.endswith(".py"):
        with users_code(f"importing {location}", folder=Path.cwd()):
            return import_users_module(location)
    if not (path := Path(location)).is_file():
        raise InputError(f"{path}: no such file")
    source = Source(path.read_bytes(), file := str(path.resolve()))
    # Named after its path and text, so that an edited file is loaded afresh.
    name = _FILE_PREFIX + hashlib.sha256(file.encode() + source.text).hexdigest()[:16]
    with users_code(str(path), folder=Path(file).parent):
        return import_users_module(name, source)


def import_users_module(name: str, source: Source | None = None) -> ModuleType:
    """Runs the module unless that was done: from `source`, or else from where Python finds it."""
    import_numba_if_at_risk()
    if source is None:
        return importlib.import_module(name)
    with taking_turns(name, threading.get_ident()):
        if name not in sys.modules:
            module = sys.modules[name] = module_from_spec(source.spec(name))
            try:
                source.exec_module(module)
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def folder_of(module: ModuleType) -> Path | None:
    """Where a module that was loaded from a file finds the neighbours that it imports."""
    file = getattr(module, "__file__", None)
    return Path(file).parent if file and module.__name__.startswith(_FILE_PREFIX) else None


class _SentModules(MetaPathFinder):
    """Finds the modules whose text was sent to this process."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        source = self.sources.get(fullname)
        return source and source.spec(fullname)


_sent = _SentModules()


def serve(sources: Mapping[str, Source]) -> None:
    """For a worker of ours: from now on, these names are imported from these texts."""
    if any(_sent.sources.get(name, source) != source for name, source in sources.items()):
        for name in _sent.sources:
            sys.modules.pop(name, None)
        _sent.sources.clear()
    _sent.sources |= sources
    if _sent not in sys.meta_path:
        sys.meta_path.insert(0, _sent)


class _Argument(Option):
    """A default only hints at the type: `k=None` takes 3, and `alpha=1` takes 0.5."""

    def parse(self, value: Any) -> Any:
        if self.kind is int:
            number = replace(self, kind=float).parse(value)
            return int(number) if number.is_integer() else number
        if self.kind is object and isinstance(value, str):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError):
                return ast.literal_eval(value)
        return super().parse(value)


def arguments_of(function: Callable[..., Any], after: int) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())[after:]
    except (TypeError, ValueError):
        return []


def options_of(function: Callable[..., Any], after: int) -> tuple[Option, ...]:
    """The function's arguments that have defaults, after its first few."""
    return tuple(
        _Argument(k.name, _kind_of(k.default), k.default, "an argument", infinite=True)
        for k in arguments_of(function, after)
        if k.default is not inspect.Parameter.empty
    )


def _kind_of(default: object) -> type:
    return type(default) if type(default) in (bool, int, float, str) else object
