"""The instances that a self-test tries: small numbers, so that limits bind and are met exactly."""

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from ...instances.generators.generating import generate_with
from ...instances.generators.own_generator import generator_of
from ..candidates.candidate import Candidate, Row
from ..candidates.rows import repaired, skeleton
from ..candidates.space import PARAMETERS, Space

# Halves and quarters add up exactly, so an evaluator need not mind rounding to pass.
_SMALL = (0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 0.5, 1.5, 0.25)
# A column is sometimes far larger than the others, which finds a big constant that is too small.
_FACTORS = (1,) * 8 + (2, 3, 3, 4096)
_MOST_IDS = 7
_GENERATED_EVERY = 5


def candidates(
    space: Space, settings: Mapping[str, Any], rng: random.Random
) -> Iterator[Candidate]:
    """They grow as they go. Some are cut from the user's generated instances."""
    problem = space.problem
    # A `Generator` is made for the sizes of experiments, and is slow for a few ids.
    generates = not problem.states("generator") and generator_of(problem) is not None
    for number in count(1):
        largest = min(2 + number // 12, _MOST_IDS)
        sizes = {kind: min(rng.randint(1, largest), most) for kind, most in space.most.items()}
        if generates and number % _GENERATED_EVERY == 0:
            yield _cut_from_generated(space, sizes, rng)
        else:
            choices = {
                option.name: rng.choice(option.choices)
                for option in problem.parameters
                if option.choices and option.name not in settings
            }
            yield replace(_drawn(space, sizes, rng), choices=choices)


def _drawn(space: Space, sizes: Mapping[str, int], rng: random.Random) -> Candidate:
    common = rng.choice((1, 1, 1, 1, _FACTORS[-1]))
    factors = {(t, c): rng.choice(_FACTORS) * common for t in space.spans for c in space.spans[t]}
    signed = rng.random() < 0.2

    def number(table: str, column: str, _: Row) -> float:
        span, declared = space.spans[table][column], _declared(space, table, column)
        if span.whole and (span.high - span.low < 5 or span.low > 1):
            return rng.randint(int(span.low), int(span.high))
        value = rng.choice(_SMALL) * min(factors[table, column], 4 if span.whole else 4096)
        if span.stated or declared.maximum < value or declared.minimum > 0:
            inside = span.low <= value <= span.high
            return span.fitted(
                value if inside else span.low + (span.high - span.low) * rng.randint(0, 4) / 4
            )
        if signed and declared.minimum < 0 and not declared.positive and rng.random() < 0.3:
            value = max(-value, declared.minimum)
        value = round(value) if span.whole else value
        return 1 if declared.positive and value <= 0 else value

    copies = {
        kind: dict.fromkeys((f"{kind[0]}{k}" for k in range(n)), 1) for kind, n in sizes.items()
    }
    return replace(skeleton(space, copies, rng.choice((1, 0.85, 0.6)), rng, number), named=True)


def _declared(space: Space, table: str, column: str) -> Any:
    numbers = space.problem.parameters if table == PARAMETERS else space.tables[table].columns
    return next(number for number in numbers if number.name == column)


def _cut_from_generated(space: Space, sizes: Mapping[str, int], rng: random.Random) -> Candidate:
    generator: Any = generator_of(space.problem)
    instance = generate_with(space.problem, generator.demo, rng.randrange(2**31), None, None)
    candidate = Candidate.of(instance, space)
    for kind, size in sizes.items():
        labels = list(candidate.copies[kind])
        candidate = candidate.without(
            space, kind, set(labels) - {*rng.sample(labels, min(size + 1, len(labels)))}
        )
    return repaired(space, candidate)
