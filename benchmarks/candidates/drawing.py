"""Random candidates that look as worst cases do in papers, without regard to any method.

There are a few kinds of each id, some with many copies. A column's numbers follow one pattern,
such as fractions of a common unit, and a few are specks, zeros or just off a tie.
"""

import math
import random
from collections.abc import Mapping
from typing import Any

from .candidate import Candidate, Row, is_full, skeleton
from .space import PARAMETERS, Space, Span

# Its halves, thirds, quarters, fifths and sixths are whole, so those fill it exactly.
_UNIT = 60.0
# How many kinds there are of each id: mostly very few, sometimes several, and now and then so
# many that every id is a kind of its own, as in real data.
_KINDS = {(1, 2, 2, 2, 2, 3, 3, 4): 62, (3, 3, 4, 4, 5, 6): 35, (6, 12, 24, 1000): 3}
# A candidate with more rows than this in a table is slow to judge, so it is drawn less often.
_CHEAP_ROWS = 30
_PATTERNS = {
    "unit": 3,
    "fractions": 4,
    "steps": 2,
    "beside": 2,
    "series": 1,
    "ladder": 2,
    "free": 1,
}
# How often a parameter, which may be a limit, is just what a few numbers of a table add up to.
_SUMS = 0.3


def fresh(space: Space, most: Mapping[str, int], rng: random.Random) -> Candidate:
    copies = _ids(most, rng)
    while rng.random() > (_CHEAP_ROWS / _most_rows(space, copies)) ** 1.2:
        copies = _ids(most, rng)
    # A table without numbers says nothing if it has every row.
    bare = any(not space.spans[name] and not is_full(table) for name, table in space.tables.items())
    density = rng.choice((0.3, 0.4, 0.5, 0.65, 0.85) if bare else (1, 1, 0.8, 0.6, 0.45))
    return skeleton(space, copies, density, rng, _Numbers(space, copies, rng))


def _ids(most: Mapping[str, int], rng: random.Random) -> dict[str, dict[Any, int]]:
    kinds = rng.choices(list(_KINDS), list(_KINDS.values()))[0]
    return {
        kind: _copies(kind, min(rng.choice(kinds), cap), cap, rng) for kind, cap in most.items()
    }


def _most_rows(space: Space, copies: Mapping[str, Mapping[Any, int]]) -> int:
    sizes = {kind: sum(labels.values()) for kind, labels in copies.items()}
    return max(math.prod(sizes[kind] for kind in ids.values()) for ids in space.id_columns.values())


def _copies(kind: str, kinds: int, most: int, rng: random.Random) -> dict[Any, int]:
    counts, left = [], (most - kinds) * (rng.random() < 0.8)
    few_of_each = rng.random() < 0.25
    for _ in range(kinds):
        more = rng.choice(
            (1, 1, 2, 2, 3)
            if few_of_each
            else (0, 0, 0, 0, 1, 1, 2, rng.randint(0, left), left // 2, left)
        )
        counts.append(1 + min(more, left))
        left -= counts[-1] - 1
    rng.shuffle(counts)
    return {f"{kind[0]}{k}": count for k, count in enumerate(counts)}


def nudged(value: float, rng: random.Random) -> float:
    return value * (1 + rng.choice((-1, 1)) * 10 ** rng.uniform(-4, -1.5))


def unit_of(span: Span) -> float:
    return _UNIT if span.low < _UNIT <= span.high < 4 * _UNIT else span.high


def any_number(span: Span, rng: random.Random) -> float:
    if span.whole:
        return rng.randint(
            int(span.low), min(int(span.high), int(span.low) + rng.choice((2, 4, 10**9)))
        )
    if rng.random() < 0.5 or span.low > span.high / 20:
        return rng.uniform(span.low, span.high)
    return unit_of(span) * math.exp(rng.uniform(-5, 0))


def speck(span: Span, rng: random.Random) -> float:
    """From a hundredth of the unit down to the least step, or 0."""
    if rng.random() < 0.25:
        return rng.choice((0, 0, span.step))
    return unit_of(span) * 10 ** rng.uniform(-4.5, -2)


class _Numbers:
    """One candidate's numbers. Each column has a pattern, and may be the same for all of one id."""

    def __init__(self, space: Space, copies: Mapping[str, Any], rng: random.Random) -> None:
        self._space, self._rng = space, rng
        self._counts = [n for labels in copies.values() for n in labels.values() if n > 1] or [2]
        self._off_ties, self._specks = rng.choice((0, 0.3, 0.7)), rng.choice((0, 0, 0.1, 0.25))
        self._columns: dict[tuple[str, str], tuple[str, str | None, int]] = {}
        self._drawn: dict[Any, float] = {}
        self._so_far: dict[tuple[str, str], list[float]] = {}

    def __call__(self, table: str, column: str, row: Row) -> float:
        rng, span = self._rng, self._space.spans[table][column]
        if (table, column) not in self._columns:
            ids = list(self._space.id_columns.get(table, ()))
            alike = rng.choice(ids) if ids[1:] and rng.random() < 0.4 else None
            pattern = rng.choices(list(_PATTERNS), list(_PATTERNS.values()))[0]
            self._columns[table, column] = pattern, alike, rng.choice((2, 2, 3, 4, 5, 6, 10, 12))
        pattern, alike, steps = self._columns[table, column]
        key = (table, column, row[alike]) if alike else len(self._drawn)
        if key not in self._drawn:
            beside = [row[other] for other in self._space.spans[table] if other in row]
            earlier = len(self._so_far.get((table, column), ()))
            self._drawn[key] = self._draw(span, pattern, steps, beside, earlier)
        value = self._drawn[key]
        others = [numbers for (name, _), numbers in self._so_far.items() if name != table]
        if table == PARAMETERS and others and not span.whole and rng.random() < _SUMS:
            return span.fitted(sum(rng.choices(rng.choice(others), k=rng.choice((2, 3, 3, 4)))))
        value = span.fitted(nudged(value, rng) if rng.random() < self._off_ties else value)
        self._so_far.setdefault((table, column), []).append(value)
        return value

    def _draw(
        self, span: Span, pattern: str, steps: int, beside: list[float], earlier: int
    ) -> float:
        rng, unit = self._rng, unit_of(span)
        if span.whole:
            return max(span.low, 1) if pattern == "unit" else any_number(span, rng)
        if pattern == "free" or span.low > span.high / 4:
            return (
                rng.choice((span.low, span.high)) if rng.random() < 0.3 else any_number(span, rng)
            )
        if rng.random() < self._specks:
            return speck(span, rng)
        if pattern == "unit":
            return unit
        if pattern == "steps":
            return unit * rng.randint(1, steps) / steps
        if pattern == "series":
            return unit / min(steps, 4) ** rng.randint(0, 3)
        if pattern == "ladder":
            return unit * (steps - earlier % steps) / steps / 2
        if pattern == "beside" and beside:
            return rng.choice(beside)
        return unit / rng.choice((1, 1, 2, 2, 3, 4, steps, *rng.choices(self._counts, k=3)))
