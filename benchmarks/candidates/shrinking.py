"""Makes a candidate as small and as round as it can be while it still shows the same thing."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations

from ...solvers.core.clock import Clock
from .candidate import Candidate, Cell, is_full, repaired
from .space import Space

Simplifier = Callable[[Candidate, Space], Iterator[Candidate]]

# What the largest number of a group may become, the most welcome first.
_LARGEST = (*range(1, 13), 15, 20, 24, 30, 40, 50, 60, 100, 120, 200, 240, 300, 400, 600, 1000)
_LARGER = (1200, 2400, 6000, *(6 * 10**k for k in range(4, 9)))
_MOST_IN_A_GROUP = 3


def shrink(
    candidate: Candidate,
    space: Space,
    shows: Callable[[Candidate], bool],
    clock: Clock,
    simplifiers: tuple[Simplifier, ...] = (),
) -> Candidate:
    """Takes the first simplification that `shows`, and goes on from there until none does."""
    progress = True
    while progress:
        progress = False
        for simplify in simplifiers or (fewer_ids, fewer_rows, rounder_numbers):
            # The attempts before `skipped` failed just now; the next round tries them again.
            skipped: int | None = 0
            while skipped is not None:
                attempts, first, skipped = enumerate(simplify(candidate, space)), skipped, None
                for place, attempt in attempts:
                    if clock.expired:
                        return candidate
                    if place >= first and shows(attempt):
                        candidate, skipped, progress = attempt, place, True
                        break
    return candidate


def fewer_ids(candidate: Candidate, space: Space) -> Iterator[Candidate]:
    for kind, copies in candidate.copies.items():
        labels, size = list(copies), len(copies) // 2
        while size:
            for first in range(0, len(labels), size):
                yield repaired(space, candidate.without(space, kind, labels[first : first + size]))
            size //= 2
        for label, count in copies.items():
            for fewer in sorted({1, count // 2, count - 1} - {0, count}):
                yield replace(candidate, copies=candidate.copies | {kind: copies | {label: fewer}})


def fewer_rows(candidate: Candidate, space: Space) -> Iterator[Candidate]:
    for name, table in space.tables.items():
        rows = candidate.tables[name]
        for k in range(0 if is_full(table) else len(rows)):
            fewer = candidate.tables | {name: rows[:k] + rows[k + 1 :]}
            yield repaired(space, replace(candidate, tables=fewer))


def rounder_numbers(candidate: Candidate, space: Space) -> Iterator[Candidate]:
    """One number at a time, and also together with its equals, since ties may be the point."""
    cells = candidate.cells(space)
    for cell in cells:
        value, span = candidate[cell], space.spans[cell[0]][cell[2]]
        equals = [other for other in cells if candidate[other] == value]
        in_column = [other for other in equals if other[::2] == cell[::2]]
        groups = dict.fromkeys(tuple(g) for g in (equals, in_column, [cell]) if g[:1] == [cell])
        for rounder in _rounder_than(value):
            for group in groups if rounder % 1 == 0 or not span.whole else ():
                if all(_may_be(space, other, value, rounder) for other in group):
                    changed = candidate.copy()
                    for other in group:
                        changed[other] = rounder
                    yield repaired(space, changed)


def _may_be(space: Space, cell: tuple[str, int, str], now: float, value: float) -> bool:
    span = space.spans[cell[0]][cell[2]]
    inside = min(span.low, now) <= value <= max(span.high, now)
    return inside and (value % 1 == 0 or not span.whole)


def _rounder_than(value: float) -> list[float]:
    if value != value:  # A blank.
        return []
    attempts = {0.0, 1.0, 2.0}
    for digits in range(7):
        nearest = float(f"{value:.{digits}e}")
        step = 10.0 ** (int(f"{value:e}".split("e")[1]) - digits)
        attempts |= {float(f"{nearest + shift:.{digits}e}") for shift in (0, -step, step)}
    rounder = (c for c in attempts if _awkwardness(c) < _awkwardness(value))
    return sorted(rounder, key=lambda c: (_awkwardness(c), abs(c - value)))[:12]


def _awkwardness(value: float) -> tuple[bool, int, int]:
    digits = f"{abs(value):.14e}".split("e")[0].replace(".", "").rstrip("0")
    return value % 1 != 0, len(digits), (0.0, 1.0, 2.0, value).index(value)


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
