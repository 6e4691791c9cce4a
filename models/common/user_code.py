"""Loading and calling a user's Python code, with its failures as one clear line."""

import ast
import hashlib
import importlib
import inspect
import random
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .errors import InputError
from .import_paths import allow_imports_from
from .options import Option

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
def users_code(name: str, failure: type[InputError] = MethodError) -> Iterator[None]:
    """Keeps its prints off standard output, and turns its failure into one clear line."""
    try:
        with redirect_stdout(sys.stderr):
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


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seeds the global generators for the call, and then puts them back."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def load_module(location: str) -> ModuleType:
    """The module of `file.py` or `package.module`."""
    if location.endswith(".py"):
        return _load_file(Path(location))
    allow_imports_from(Path.cwd())
    with users_code(f"importing {location}"):
        return importlib.import_module(location)


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    source = path.read_bytes()
    # Named after its path and text, so that an edited file is loaded afresh.
    digest = hashlib.sha256(str(path.resolve()).encode() + source).hexdigest()[:16]
    name = f"crowdopt_user_{digest}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path.resolve())
        allow_imports_from(path.resolve().parent)
        try:
            with users_code(str(path)):
                exec(compile(source, module.__file__, "exec"), vars(module))
        except InputError:
            del sys.modules[name]
            raise
    return sys.modules[name]


def folder_of(module: ModuleType) -> Path | None:
    """Where a module that was loaded from a file finds the neighbours that it imports."""
    file = getattr(module, "__file__", None)
    return Path(file).parent if file and module.__name__.startswith("crowdopt_user_") else None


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
