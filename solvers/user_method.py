"""A user's function as a method."""

import ast
import hashlib
import importlib
import inspect
import math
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

from ..models.errors import InputError
from ..models.instance import Instance
from ..models.options import Option
from .import_paths import allow_imports_from
from .method import Answer, Method, Run

_OUR_FOLDER = str(Path(__file__).parent)


class MethodError(InputError):
    """A user's function raised. The original exception is the `__cause__`."""


class InvalidAnswer(InputError):
    """Raised on a function's behalf, where part of its answer already cannot be read."""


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


def from_function(
    function: Callable[..., Any], name: str | None = None, folder: Path | None = None
) -> Method:
    """Wraps `function(instance)`. Its keyword arguments with defaults become options.

    `folder` holds the modules that it may import while it runs.
    """
    name = name or _name_of(function)
    try:
        keywords = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        keywords = []
    names = {keyword.name for keyword in keywords}
    options = tuple(
        _Argument(k.name, _kind_of(k.default), k.default, "an argument", infinite=True)
        for k in keywords
        if k.default is not inspect.Parameter.empty and k.name not in ("seed", "time_limit")
    )

    def solver(instance: Instance, run: Run) -> Answer:
        offered: dict[str, Any] = {"seed": run.seed}
        if math.isfinite(run.clock.remaining):
            offered["time_limit"] = run.clock.remaining
        arguments = {**run.options, **{key: offered[key] for key in names & offered.keys()}}
        if folder:
            allow_imports_from(folder)
        with users_code(name), _seeded(run.seed):
            try:
                table = function(instance, **arguments)
            except InvalidAnswer as error:
                return Answer(invalid=True, message=str(error))
            if isinstance(table, Iterator):
                table = list(table)
        if table is None:
            raise MethodError(f"{name} returned nothing; it must return the solution's table")
        return Answer(table=table)

    return Method(name, "a user's function", solver, options=options, randomised="seed" in names)


def _name_of(function: Any) -> str:
    named = getattr(function, "func", function)
    return getattr(named, "__name__", type(named).__name__)


def _kind_of(default: object) -> type:
    return type(default) if type(default) in (bool, int, float, str) else object


@contextmanager
def users_code(name: str) -> Iterator[None]:
    """Keeps its prints off standard output, and turns its failure into one clear line."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except MethodError:
        raise
    except (Exception, SystemExit) as error:
        raise MethodError(f"{name} raised {_describe(error)}") from error


def _describe(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((_OUR_FOLDER, "<frozen"))
    ]
    # The deepest line of the user's own file says more than one inside a library.
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seeds the global generators for the call, and then puts them back."""
    python_state, numpy_state = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def load_function(spec: str) -> tuple[Callable[..., Any], ModuleType]:
    """The function named by `file.py:function` or `package.module:function`, and its module."""
    location, _, attribute = spec.rpartition(":")
    module = _load_file(Path(location)) if location.endswith(".py") else _load_module(location)
    function = getattr(module, attribute, None)
    if not callable(function):
        raise InputError(f"{location} has no function '{attribute}'")
    return function, module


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
        except MethodError:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _load_module(name: str) -> ModuleType:
    allow_imports_from(Path.cwd())
    with users_code(f"importing {name}"):
        return importlib.import_module(name)


def from_spec(spec: str) -> Method:
    function, module = load_function(spec)
    return from_function(
        function, spec, None if module.__spec__ else Path(str(module.__file__)).parent
    )
