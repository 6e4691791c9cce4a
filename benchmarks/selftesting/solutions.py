"""The solutions that a self-test tries on an instance, valid and not."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, islice, product
from typing import TYPE_CHECKING, Any

import numpy as np

from ...models.core.instance import Instance
from ...solvers.core.clock import Clock
from ...solvers.core.method import Run
from ...solvers.milp.certify import solve_program

if TYPE_CHECKING:
    # Importing Pyomo would double the time in which a worker of any kind starts.
    from ...solvers.milp.through_model import Linked

Rows = list[tuple[Any, ...]]

_ALL_SUBSETS_OF = 6
_WALKS, _STEPS = 4, 12
_MOST_KEYS = 5000
_AMOUNTS = (0, 1, 1, 2, 3, 0.5)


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
