"""A user's function as a method."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from ...models.common.errors import InputError
from ...models.common.interpreter import seeded, surviving_exit
from ...models.common.user_code import (
    MethodError,
    arguments_of,
    folder_of,
    load_module,
    options_of,
    users_code,
)
from ...models.core.instance import Instance
from .method import Answer, Method, Run


class InvalidAnswer(InputError):
    """Raised on a function's behalf, where part of its answer already cannot be read."""


def from_function(
    function: Callable[..., Any], name: str | None = None, folder: Path | None = None
) -> Method:
    """Wraps `function(instance)`. Its keyword arguments with defaults become options.

    `folder` holds the modules that it may import while it runs.
    """
    name = name or _name_of(function)
    options = options_of(function, after=1)
    names = {option.name for option in arguments_of(function, after=1)}
    options = tuple(option for option in options if option.name not in ("seed", "time_limit"))

    def solver(instance: Instance, run: Run) -> Answer:
        offered: dict[str, Any] = {"seed": run.seed}
        if math.isfinite(run.clock.remaining):
            offered["time_limit"] = run.clock.remaining
        arguments = {**run.options, **{key: offered[key] for key in names & offered.keys()}}
        with users_code(name, folder=folder), seeded(run.seed):
            try:
                table = function(instance, **arguments)
            except InvalidAnswer as error:
                return Answer(invalid=True, message=str(error))
            if isinstance(table, Iterator):
                table = list(table)
        if table is None:
            advice = "it must return the solution's table, or [] if it finds none"
            raise MethodError(f"{name} returned nothing; {advice}")
        return Answer(table=table)

    return Method(
        name,
        "a user's function",
        solver,
        options=options,
        randomised="seed" in names,
        online=_is_online(function),
    )


def mark_online(function: Callable[..., Any]) -> None:
    """The mark names its bearer: `wraps` copies it to wrappers, which do see the whole run."""
    vars(function)["_online"] = function


def _is_online(function: Any) -> bool:
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "_online", None) is function


def _name_of(function: Any) -> str:
    named = getattr(function, "func", function)
    return getattr(named, "__name__", type(named).__name__)


def load_function(spec: str) -> tuple[Callable[..., Any], ModuleType]:
    """The function named by `file.py:function` or `package.module:function`, and its module."""
    location, _, attribute = spec.rpartition(":")
    with surviving_exit():
        module = load_module(location)
    function = getattr(module, attribute, None)
    if not callable(function):
        raise InputError(f"{location} has no function '{attribute}'")
    return function, module


def from_spec(spec: str) -> Method:
    function, module = load_function(spec)
    return from_function(function, spec, folder_of(module))
