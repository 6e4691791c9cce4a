"""The instances that a self-test tries, and the solutions, valid and not, that it tries on each.

The numbers are small, so that limits bind and are met exactly.
"""

import random
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations, count, islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...instances.generators.generating import generate_with, generator_of
from ...models.core.instance import Instance
from ...solvers.core.clock import Clock
from ...solvers.core.method import Run
from ...solvers.milp.certify import solve_program
from ..candidates.candidate import Candidate, Row, repaired, skeleton
from ..candidates.space import PARAMETERS, Space

if TYPE_CHECKING:
    # Importing Pyomo would double the time in which a worker of any kind starts.
    from ...solvers.milp.through_model import Linked


# Halves and quarters add up exactly, so an evaluator need not mind rounding to pass.
_SMALL = (0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 0.5, 1.5, 0.25)
# A column is sometimes far larger than the others, which finds a big constant that is too small.
_FACTORS = (1,) * 8 + (2, 3, 3, 4096)
_MOST_IDS = 7
_GENERATED_EVERY = 5

Rows = list[tuple[Any, ...]]

_ALL_SUBSETS_OF = 6
_WALKS, _STEPS = 4, 12
_MOST_KEYS = 5000
_AMOUNTS = (0, 1, 1, 2, 3, 0.5)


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


def solutions(
    instance: Instance, linked: "Linked", is_valid: Callable[[Rows], bool], rng: random.Random
) -> Iterator[Rows]:
    """All of them where they are few. Else walks along the edge of what is valid.

    The walks start from the model's solutions under its own and under random objectives, which
    reach whatever it admits wrongly. Their steps reach what it forbids wrongly.
    """
    width, columns = linked.decisions.width, instance.solution_schema.columns
    numbers, keys = columns[width:], _keys(instance, linked)
    if not numbers and len(keys) <= _ALL_SUBSETS_OF:
        yield from (list(rows) for k in range(len(keys) + 1) for rows in combinations(keys, k))
        return
    # An evaluator of numbers may count on a row for each variable, as the model's solutions have.
    blank = dict.fromkeys(linked.decisions.keys if numbers else (), (0,) * len(numbers))
    for walk in range(_WALKS):
        chosen = blank | {
            row[:width]: row[width:] for row in _of_model(instance, linked, walk, rng)
        }
        yield _rows(chosen)
        for _ in range(_STEPS if keys else 0):
            changed = dict(chosen)
            for key in _move(chosen, keys, rng):
                if numbers:
                    changed[key] = _changed(changed.get(key, (0,) * len(numbers)), numbers, rng)
                elif changed.pop(key, None) is None:
                    changed[key] = ()
            yield _rows(changed)
            if is_valid(_rows(changed)) or not is_valid(_rows(chosen)):
                chosen = changed


def _rows(chosen: dict[tuple[Any, ...], tuple[Any, ...]]) -> Rows:
    return [key + numbers for key, numbers in chosen.items()]


def _keys(instance: Instance, linked: "Linked") -> list[tuple[Any, ...]]:
    """Also those without a variable, since the model may have left out too much."""
    columns = instance.solution_schema.columns[: linked.decisions.width]
    if linked.decisions.width < len(instance.solution_schema.columns) and not linked.decisions.keys:
        return []
    options = [
        instance.ids(c.name)
        if c.kind == "id"
        else sorted({key[k] for key in linked.decisions.keys})
        for k, c in enumerate(columns)
    ]
    return list(dict.fromkeys((*linked.decisions.keys, *islice(product(*options), _MOST_KEYS))))


def _move(chosen: dict[Any, Any], keys: list[Any], rng: random.Random) -> list[Any]:
    """One key, or a chosen one and another that differs from it in one place."""
    if not chosen or rng.random() < 0.4:
        return [rng.choice(keys)]
    old = rng.choice(list(chosen))
    near = [key for key in keys if sum(a != b for a, b in zip(key, old, strict=True)) == 1]
    return [old, rng.choice(near)] if near and rng.random() < 0.7 else [old]


def _changed(values: tuple[Any, ...], columns: Any, rng: random.Random) -> tuple[Any, ...]:
    k = rng.randrange(len(values))
    value = rng.choice((rng.choice(_AMOUNTS), values[k] + 1, values[k] - 1, values[k] / 2))
    value = min(max(value, columns[k].minimum), columns[k].maximum)
    return (*values[:k], round(value) if columns[k].kind == "integer" else value, *values[k + 1 :])


def _of_model(instance: Instance, linked: "Linked", walk: int, rng: random.Random) -> Rows:
    if walk == _WALKS - 1:
        return []
    program = linked.form.program
    if walk:
        bounded = np.isfinite(program.upper - program.lower)
        cost = np.array([rng.randint(-2, 4) for _ in program.cost], float) * bounded
        program = replace(program, cost=cost, maximise=True)
    x = solve_program(program, Run(clock=Clock(2))).x
    solution = None if x is None else instance.frame(linked.read(x))
    return (
        []
        if solution is None
        else list(
            solution.astype(object).where(solution.notna(), None).itertuples(index=False, name=None)
        )
    )
