"""Makes a draft as small and as round as it can be while it still shows the same thing."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ...solvers.core.clock import Clock
from .candidate import Draft
from .rows import is_full, repaired
from .space import Space

Simplifier = Callable[[Draft, Space], Iterator[Draft]]


def shrink(
    draft: Draft,
    space: Space,
    shows: Callable[[Draft], bool],
    clock: Clock,
    simplifiers: tuple[Simplifier, ...] = (),
) -> Draft:
    """Takes the first simplification that `shows`, and goes on from there until none does."""
    progress = True
    while progress:
        progress = False
        for simplify in simplifiers or (fewer_ids, fewer_rows, rounder_numbers):
            # The candidates before `skipped` failed just now; the next round tries them again.
            skipped: int | None = 0
            while skipped is not None:
                candidates, first, skipped = enumerate(simplify(draft, space)), skipped, None
                for place, candidate in candidates:
                    if clock.expired:
                        return draft
                    if place >= first and shows(candidate):
                        draft, skipped, progress = candidate, place, True
                        break
    return draft


def fewer_ids(draft: Draft, space: Space) -> Iterator[Draft]:
    for kind, copies in draft.copies.items():
        labels, size = list(copies), len(copies) // 2
        while size:
            for first in range(0, len(labels), size):
                yield repaired(space, draft.without(space, kind, labels[first : first + size]))
            size //= 2
        for label, count in copies.items():
            for fewer in sorted({1, count // 2, count - 1} - {0, count}):
                yield replace(draft, copies=draft.copies | {kind: copies | {label: fewer}})


def fewer_rows(draft: Draft, space: Space) -> Iterator[Draft]:
    for name, table in space.tables.items():
        rows = draft.tables[name]
        for k in range(0 if is_full(table) else len(rows)):
            fewer = draft.tables | {name: rows[:k] + rows[k + 1 :]}
            yield repaired(space, replace(draft, tables=fewer))


def rounder_numbers(draft: Draft, space: Space) -> Iterator[Draft]:
    """One number at a time, and also together with its equals, since ties may be the point."""
    cells = draft.cells(space)
    for cell in cells:
        value, span = draft[cell], space.spans[cell[0]][cell[2]]
        equals = [other for other in cells if draft[other] == value]
        in_column = [other for other in equals if other[::2] == cell[::2]]
        groups = dict.fromkeys(tuple(g) for g in (equals, in_column, [cell]) if g[:1] == [cell])
        for rounder in _rounder_than(value):
            for group in groups if rounder % 1 == 0 or not span.whole else ():
                if all(_may_be(space, other, value, rounder) for other in group):
                    changed = draft.copy()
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
    candidates = {0.0, 1.0, 2.0}
    for digits in range(7):
        nearest = float(f"{value:.{digits}e}")
        step = 10.0 ** (int(f"{value:e}".split("e")[1]) - digits)
        candidates |= {float(f"{nearest + shift:.{digits}e}") for shift in (0, -step, step)}
    rounder = (c for c in candidates if _awkwardness(c) < _awkwardness(value))
    return sorted(rounder, key=lambda c: (_awkwardness(c), abs(c - value)))[:12]


def _awkwardness(value: float) -> tuple[bool, int, int]:
    digits = f"{abs(value):.14e}".split("e")[0].replace(".", "").rstrip("0")
    return value % 1 != 0, len(digits), (0.0, 1.0, 2.0, value).index(value)
