"""The table of generators, and `generate`."""

from collections.abc import Mapping
from typing import Any

from ..models.errors import InputError
from ..models.instance import Instance
from ..models.options import Option, require_known, resolve, select
from ..models.registry import problem_named
from . import gap, office, once, poc, pstasker, slot, sparse
from .files import dialect as file_options
from .files.dialect import Dialect
from .generator import Generator, Request

GENERATORS: dict[str, Generator] = {
    "gap": gap.GENERATOR,
    "office": office.GENERATOR,
    "slot": slot.GENERATOR,
    "once": once.GENERATOR,
    "poc": poc.GENERATOR,
    "pstasker": pstasker.GENERATOR,
    "sparse": sparse.GENERATOR,
}

_SEED = Option("seed", int, 0, "the random seed", minimum=0, maximum=2**31 - 1)


def generate(
    problem: str, /, *, seed: int = 0, source: Any = None, name: str | None = None, **settings: Any
) -> Instance:
    """Makes a seeded instance, synthetic or built on real data.

    Parameters
    ----------
    source
        Real data, as a path or a DataFrame: traces, a log or station readings, by problem.
    settings
        The generator's options and the instance's parameters; `crowdopt methods` lists them.
    """
    return generate_with(problem, settings, seed, source, name)


def generate_with(
    problem: str, settings: Mapping[str, Any], seed: int, source: Any, name: str | None
) -> Instance:
    """`generate`, for settings whose names come from a user."""
    kind = problem_named(problem).instance
    generator, options = (
        GENERATORS[kind.problem],
        generator_options(kind.problem, source is not None),
    )
    require_known(settings, [option.name for option in options + kind.options], "setting")
    values = resolve(options, select(options, settings), "setting")
    tables, parameters = generator.build(
        Request(values, _SEED.parse(seed), source, Dialect.of(settings))
    )
    given = {key: value for key, value in settings.items() if key not in values}
    return kind(tables, parameters | given, name=name or f"{kind.problem}-seed{seed}")


def generator_options(problem: str, from_data: bool) -> tuple[Option, ...]:
    generator = GENERATORS[problem]
    if not from_data:
        return generator.options
    if generator.source_options is None:
        raise InputError(f"{problem} instances are synthetic; they take no real data")
    return generator.options + generator.source_options + file_options.OPTIONS
