"""`generate`, from a problem's `generator` or its `generate`, and each variant's `extend`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ...models.common.errors import InputError
from ...models.common.interpreter import seeded
from ...models.common.options import Option, require_known, resolve, select
from ...models.common.user_code import options_of
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.raw_table import as_raw_table
from ...models.registry import ProblemLike, find_problem
from ..tabular import dialect as file_options
from ..tabular.dialect import Dialect
from .generator import Generator, Request

Parts = tuple[dict[str, Any], dict[str, Any]]


def generate(
    problem: ProblemLike,
    /,
    *,
    seed: int = 0,
    source: Any = None,
    name: str | None = None,
    **settings: Any,
) -> Instance:
    """Makes a seeded instance, synthetic or built on real data.

    Parameters
    ----------
    problem
        A name, a `Problem`, or the file that defines one.
    source
        Real data, as a path or a DataFrame: traces, a log or station readings, by problem.
    settings
        The generator's options and the instance's parameters; `crowdopt methods` lists them.
    """
    instance = generate_with(find_problem(problem), settings, seed, source, name)
    return instance.with_warnings(typed=False)


def generate_with(
    problem: Definition, settings: Mapping[str, Any], seed: int, source: Any, name: str | None
) -> Instance:
    """`generate`, for settings whose names come from a user."""
    options = generator_options(problem, source is not None)
    require_known(settings, [option.name for option in options + problem.parameters], "setting")
    values = resolve(options, select(options, settings), "setting")
    generator: Any = generator_of(problem)
    tables, parameters = generator.build(
        Request(values, _SEED.parse(seed), source, Dialect.of(settings))
    )
    given = {key: value for key, value in settings.items() if key not in values}
    parameters = select(problem.parameters, values) | parameters | given
    try:
        return problem.instance(tables, parameters, name=name or f"{problem.name}-seed{seed}")
    except InputError as error:
        if given:
            raise
        hook = "extend" if problem.depth("generate") > 0 and problem.lineage[1:] else "generate"
        hook = "generator" if problem.states("generator") else hook
        raise problem.blame(
            hook, error, f"{hook} must give a valid instance, but {error}"
        ) from None


def generator_options(problem: Definition, from_data: bool) -> tuple[Option, ...]:
    if (generator := generator_of(problem)) is None:
        fix = "define generate(self, rng), or write the tables as a folder of CSV files"
        raise problem.mistake("generate", f"{problem.name} has no generator; {fix}")
    if not from_data:
        return generator.options
    if generator.source_options is None:
        raise InputError(f"{problem.name} instances are synthetic; they take no real data")
    return generator.options + generator.source_options + file_options.OPTIONS


def generator_of(problem: Definition) -> Generator | None:
    if "generator" not in problem.cache:
        problem.cache["generator"] = _composed(problem)
    return problem.cache["generator"]


def _composed(problem: Definition) -> Generator | None:
    generator = None
    for kind in reversed(problem.lineage):
        if problem.states("generator", kind):
            generator = _as_stated(problem, vars(kind)["generator"])
        elif "generate" in vars(kind):
            generator = _from_scratch(
                problem, vars(kind)["generate"].__get__(problem.problem, kind)
            )
        if "extend" in vars(kind) and generator:
            extend = vars(kind)["extend"].__get__(problem.problem, kind)
            generator = _extended(problem, generator, extend, kind.name)
    return generator


def _as_stated(problem: Definition, stated: Any) -> Generator:
    generator = problem.load("generator", stated)
    call = problem.guarded("generator", generator.build)

    def build(request: Request) -> Parts:
        with seeded(request.seed):
            made = call(request)
        if isinstance(made, tuple) and [type(part) for part in made] == [dict, dict]:
            return made
        return problem.split("generator", made)

    return generator if call is generator.build else replace(generator, build=build)


def _from_scratch(problem: Definition, generate: Callable[..., Any]) -> Generator:
    options = options_of(generate, after=1)

    def build(request: Request) -> Parts:
        return _call(problem, "generate", generate, options, request, request.rng("generate"))

    return Generator(build, options)


def _extended(
    problem: Definition, parent: Generator, extend: Callable[..., Any], purpose: str
) -> Generator:
    """With its own stream of numbers, so that a seed gives the parent's instance and more."""
    options = options_of(extend, after=2)

    def build(request: Request) -> Parts:
        tables, parameters = parent.build(request)
        frames = {
            table.name: pd.DataFrame(dict(as_raw_table(given, table, table.name).columns))
            if not isinstance(given, list)
            else pd.DataFrame(given, columns=_names(given, table))
            for table in problem.tables
            if (given := tables.get(table.name)) is not None
        }
        rng = request.rng(purpose)
        return _call(problem, "extend", extend, options, request, rng, frames | parameters)

    merged = {option.name: option for option in (*options, *parent.options)}
    return replace(parent, build=build, options=tuple(merged.values()))


def _names(rows: list[Any], table: Any) -> list[str] | None:
    """Rows of plain tuples have the table's first columns, without those that a variant adds."""
    plain = rows and isinstance(rows[0], tuple | list)
    return [column.name for column in table.columns[: len(rows[0])]] if plain else None


def _call(
    problem: Definition,
    hook: str,
    function: Callable[..., Any],
    options: tuple[Option, ...],
    request: Request,
    *arguments: Any,
) -> Parts:
    with problem.running(hook), seeded(request.seed):
        made = function(*arguments, **{option.name: request[option.name] for option in options})
    return problem.split(hook, made)


_SEED = Option("seed", int, 0, "the random seed", minimum=0, maximum=2**31 - 1)
