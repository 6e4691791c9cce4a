"""Makes a candidate as small and as round as it can be while it still shows the same thing."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ...solvers.core.clock import Clock
from .candidate import Candidate
from .rows import is_full, repaired
from .space import Space

Simplifier = Callable[[Candidate, Space], Iterator[Candidate]]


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
