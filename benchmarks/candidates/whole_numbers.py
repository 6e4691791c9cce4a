"""Rewrites a candidate in small whole numbers, for the eye and for print."""

from collections.abc import Callable, Iterator
from itertools import combinations

from ...solvers.core.clock import Clock
from .candidate import Candidate, Cell
from .space import Space

# What the largest number of a group may become, the most welcome first.
_LARGEST = (*range(1, 13), 15, 20, 24, 30, 40, 50, 60, 100, 120, 200, 240, 300, 400, 600, 1000)
_LARGER = (1200, 2400, 6000, *(6 * 10**k for k in range(4, 9)))
_MOST_IN_A_GROUP = 3


def in_whole_numbers(
    candidate: Candidate, space: Space, shows: Callable[[Candidate], bool], clock: Clock
) -> Candidate:
    """Columns in one unit, such as weights and capacities, are found by trial and scaled alike."""
    columns: dict[tuple[str, str], list[Cell]] = {}
    for cell in candidate.cells(space):
        if not space.spans[cell[0]][cell[2]].whole:
            columns.setdefault((cell[0], cell[2]), []).append(cell)
    done: set[tuple[str, str]] = set()
    sizes = dict.fromkeys((*range(1, _MOST_IN_A_GROUP + 1), len(columns)))
    for group in (group for size in sizes for group in combinations(columns, size)):
        cells = [cell for column in group for cell in columns[column]]
        if clock.expired or not cells or done.intersection(group):
            continue
        if not shows(_scaled(candidate, cells, 2**-7)) or not shows(
            _scaled(candidate, cells, 2**7)
        ):
            continue
        done.update(group)
        for attempt in _rounded(candidate, cells):
            if clock.expired:
                break
            if all(_allowed(space, cell, attempt[cell]) for cell in cells) and shows(attempt):
                candidate = attempt
                break
    return candidate


def _allowed(space: Space, cell: Cell, value: float) -> bool:
    span = space.spans[cell[0]][cell[2]]
    return not span.stated or span.low <= value <= span.high


def _scaled(candidate: Candidate, cells: list[Cell], factor: float) -> Candidate:
    candidate = candidate.copy()
    for cell in cells:
        candidate[cell] *= factor
    return candidate


def _rounded(candidate: Candidate, cells: list[Cell]) -> Iterator[Candidate]:
    """To the nearest; and with each near tie kept apart by 1, upwards and downwards."""
    values = sorted({candidate[cell] for cell in cells if candidate[cell] == candidate[cell]})
    if not values or not (largest := max(map(abs, values))):
        return
    widest = largest / min(abs(value) for value in values if value)
    for top in sorted({*_LARGEST, *_LARGER, max(round(widest), _LARGER[0])}):
        exact = [value * top / largest for value in values]
        nearest = [round(value) for value in exact]
        upwards, downwards = list(nearest), list(nearest)
        for k, value in enumerate(values):
            upwards[k] = max(upwards[k], upwards[k - 1] + 1 if k else int(value > 0))
        for k in reversed(range(len(values) - 1)):
            downwards[k] = max(min(downwards[k], downwards[k + 1] - 1), int(values[k] > 0))
        wider = [
            n + (value > n + 1e-9 and n > 0) + (n == 0 < value)
            for n, value in zip(nearest, exact, strict=True)
        ]
        for numbers in dict.fromkeys(map(tuple, (nearest, upwards, downwards, wider))):
            whole, attempt = dict(zip(values, map(float, numbers), strict=True)), candidate.copy()
            for cell in cells:
                attempt[cell] = whole.get(candidate[cell], candidate[cell])
            yield attempt
