"""`generate`, for any problem."""

from collections.abc import Mapping
from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import Option, require_known, resolve, select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.registry import ProblemLike, find_problem
from ..tabular import dialect as file_options
from ..tabular.dialect import Dialect
from .generator import Request
from .own_generator import generator_of

_SEED = Option("seed", int, 0, "the random seed", minimum=0, maximum=2**31 - 1)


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
