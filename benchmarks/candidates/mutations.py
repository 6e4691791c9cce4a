"""The random changes that a search makes to a candidate. They keep ties, fractions and fits."""

import math
import random
from collections.abc import Mapping
from itertools import accumulate, permutations
from typing import Any

from .candidate import Candidate, Cell, is_full, new_label, possible_rows, repaired
from .drawing import any_number, nudged, speck, unit_of
from .space import Space

# Numbers this close, relative to their size, are taken to be a tie that is meant.
_TIE = 0.04
_FACTORS = (1, 1, 1, 1, 1, 1, 1 / 2, 1 / 2, 2, 2, 1 / 3, 3, 2 / 3, 3 / 2, 1 / 4, 3 / 4)


def changed(
    candidate: Candidate, space: Space, most: Mapping[str, int], rng: random.Random
) -> Candidate:
    editor = _Editor(candidate.copy(), space, most, rng)
    for change in rng.choices(_CHANGES, cum_weights=_WEIGHTS, k=rng.choice((1, 1, 1, 2, 2, 3))):
        if editor.candidate.cells(space) or change in _OF_STRUCTURE:
            change(editor)
    return repaired(space, editor.candidate)


def further(before: Candidate, after: Candidate, space: Space) -> Candidate | None:
    """The step from one candidate to the other, taken once more: a way along a narrow ridge."""
    cells = after.cells(space)
    if before.copies != after.copies or before.cells(space) != cells:
        return None
    candidate = after.copy()
    for cell in cells:
        if (old := before[cell]) != (new := after[cell]):
            onward = 2 * new - old
            candidate[cell] = space.spans[cell[0]][cell[2]].fitted(
                onward if onward > 0 else new / 8
            )
    return repaired(space, candidate)


def trimmed(
    candidate: Candidate, space: Space, most: Mapping[str, int], rng: random.Random
) -> Candidate:
    """Within smaller caps."""
    candidate = candidate.copy()
    for kind, cap in most.items():
        while candidate.size(kind) > cap:
            label = rng.choices(
                list(candidate.copies[kind]), [n * n for n in candidate.copies[kind].values()]
            )[0]
            candidate.copies[kind][label] -= 1
            if not candidate.copies[kind][label]:
                candidate = candidate.without(space, kind, [label])
    return repaired(space, candidate)


class _Editor:
    def __init__(
        self, candidate: Candidate, space: Space, most: Mapping[str, int], rng: random.Random
    ) -> None:
        self.candidate, self._space, self._most, self._rng = candidate, space, most, rng

    def _span(self, cell: Cell) -> Any:
        return self._space.spans[cell[0]][cell[2]]

    def _set(self, cell: Cell, value: float) -> None:
        if math.isfinite(value):
            self.candidate[cell] = self._span(cell).fitted(value)

    def _pick(self) -> tuple[Cell, list[Cell]]:
        """A number, rather a real than a whole one, and all the numbers of its sort."""
        cells = self.candidate.cells(self._space)
        cell = self._rng.choice(cells)
        cell = self._rng.choice(cells) if self._span(cell).whole else cell
        whole = self._span(cell).whole
        return cell, [other for other in cells if self._span(other).whole == whole]

    def _group(self, cell: Cell, cells: list[Cell]) -> list[Cell]:
        """The number alone, or with those that it ties with, or with its row."""
        how, value = self._rng.random(), self.candidate[cell]
        if how < 0.45:
            return [cell]
        if how < 0.6:
            return [other for other in cells if other[:2] == cell[:2]]
        cells = [other for other in cells if other[::2] == cell[::2]] if how < 0.87 else cells
        return [other for other in cells if abs(self.candidate[other] - value) <= _TIE * abs(value)]

    def _move(self, cell: Cell, cells: list[Cell], value: float) -> None:
        """Sets the number, and takes its group along in proportion."""
        old = self.candidate[cell]
        for other in self._group(cell, cells):
            self._set(other, self.candidate[other] * value / old if old else value)

    def _count(self) -> int:
        counts = [n for labels in self.candidate.copies.values() for n in labels.values() if n > 1]
        return self._rng.choice(counts or [2]) + self._rng.choice((0, 0, 0, 1, -1)) or 1

    def nudge(self) -> None:
        rng, (cell, cells) = self._rng, self._pick()
        if self._span(cell).whole:
            return self._set(cell, self.candidate[cell] + rng.choice((-1, 1)))
        factor = math.exp(rng.choice((-1, 1)) * 10 ** rng.uniform(-3, 0))
        return self._move(cell, cells, self.candidate[cell] * factor)

    def tie(self) -> None:
        """To another number or a simple multiple of it, exactly or just off."""
        rng, (cell, cells) = self._rng, self._pick()
        how = rng.random()
        near = [
            c
            for c in cells
            if c != cell and (c[:2] == cell[:2] if how < 0.2 else c[::2] == cell[::2])
        ]
        other = rng.choice(near if near and how < 0.6 else cells)
        factor = (
            rng.choice(_FACTORS) if rng.random() < 0.8 else self._count() ** rng.choice((-1, -1, 1))
        )
        value = self.candidate[other] * factor
        self._move(cell, cells, nudged(value, rng) if rng.random() < 0.6 else value)

    def fit(self) -> None:
        """To what others add up to or leave over, so that a set just fits or just does not."""
        rng, (cell, cells) = self._rng, self._pick()
        alike = [other for other in cells if other[::2] == cell[::2] and other != cell]
        first, second = (
            self.candidate[rng.choice(cells)],
            self.candidate[rng.choice(alike or cells)],
        )
        count = rng.choice((1, 1, 2, self._count()))
        left = abs(first - second)
        value = rng.choice((left / count, abs(first - count * second), first + second, first))
        step = self._span(cell).step
        off = rng.choice(
            (0, 0, step, -step, nudged(value, rng) - value, nudged(value, rng) - value)
        )
        self._set(cell, value + off)

    def redraw(self) -> None:
        rng, (cell, cells) = self._rng, self._pick()
        span, how = self._span(cell), rng.random()
        if how < 0.4:
            self._move(cell, cells, speck(span, rng))
        else:
            value = (
                any_number(span, rng)
                if how < 0.8
                else rng.choice((span.low, span.high, unit_of(span)))
            )
            self._move(cell, cells, value)

    def sharpen(self) -> None:
        """Draws every near tie and speck closer to its limit. Their order stays as it is."""
        rng, (cell, cells) = self._rng, self._pick()
        cells = (
            [other for other in cells if other[::2] == cell[::2]] if rng.random() < 0.5 else cells
        )
        pivot, kept = self.candidate[cell], rng.choice((0.5, 0.2, 0.05))
        finest = rng.choice((1, 2, 4, 6))
        for other in cells if pivot > 0 else ():
            share = self.candidate[other] / pivot
            simple = round(share * (q := _denominator(share, finest))) / q
            if abs(share - simple) < 0.25 / finest:
                self._set(other, pivot * (simple + (share - simple) * kept))

    def rescale(self) -> None:
        """A whole column, one id's part of it, or everything, which makes room to grow."""
        rng, (cell, cells) = self._rng, self._pick()
        ids, rows = self._space.id_columns.get(cell[0], {}), self.candidate.tables[cell[0]]
        factor, how = (
            rng.choice((0.5, 0.5, 2, nudged(1, rng), math.exp(rng.gauss(0, 0.4)))),
            rng.random(),
        )
        if how < 0.85:
            cells = [other for other in cells if other[::2] == cell[::2]]
        if how < 0.6 and ids:
            column = rng.choice(list(ids))
            cells = [other for other in cells if rows[other[1]][column] == rows[cell[1]][column]]
        level = rng.random() < 0.3
        value = self.candidate[cell]
        for other in cells:
            self._set(other, value if level else self.candidate[other] * factor)

    def _id(self) -> tuple[str, Any, int]:
        """A kind of id, one of its labels, and how many more ids there is room for."""
        kinds = list(self._most)
        kind = self._rng.choices(kinds, [self._most[kind] ** 0.5 - 0.99 for kind in kinds])[0]
        room = self._most[kind] - self.candidate.size(kind)
        return kind, self._rng.choice(list(self.candidate.copies[kind])), room

    def _cells_of(self, kind: str, label: Any) -> list[Cell]:
        return [
            cell
            for cell in self.candidate.cells(self._space)
            if not self._span(cell).whole
            and any(
                domain == kind and self.candidate.tables[cell[0]][cell[1]][column] == label
                for column, domain in self._space.id_columns.get(cell[0], {}).items()
            )
        ]

    def _scale_some(self, cells: list[Cell], factor: float) -> None:
        """In some of their columns, since one may be a weight and another a value."""
        columns = {
            column: self._rng.random() < 0.6 for column in dict.fromkeys(c[::2] for c in cells)
        }
        for cell in cells:
            if columns[cell[::2]]:
                self._set(cell, self.candidate[cell] * factor)

    def recount(self) -> None:
        """More or fewer copies, which may then share what the former ones had."""
        rng, (kind, label, room) = self._rng, self._id()
        copies = self.candidate.copies[kind]
        old = copies[label]
        if (
            room <= 0
            and rng.random() < 0.5
            and copies[other := rng.choice(list(copies))] > 1
            and other != label
        ):
            room = rng.randint(1, copies[other] - 1)
            copies[other] -= room
        new = rng.choice(
            (old + 1, old + 1, old - 1, 2 * old, old + room, rng.randint(1, old + max(room, 0)))
        )
        copies[label] = new = max(min(new, old + room), 1)
        if rng.random() < 0.6:
            self._scale_some(self._cells_of(kind, label), old / new)

    def clone(self) -> None:
        """New kinds like an old one: a twin, one of its copies set free, or a geometric series."""
        rng, (kind, label, room) = self._rng, self._id()
        factor = rng.choice((1, 1, 0.5, 0.5, 2, 1 / 3, 2 / 3, nudged(1, rng)))
        seed = rng.random()
        for _ in range(rng.choice((1, 1, 1, 2, 4))):
            copies = self.candidate.copies[kind]
            if copies[label] > 1 and (room <= 0 or rng.random() < 0.5):
                copies[label] -= 1
            elif (room := room - 1) < 0:
                return
            label = self._twin(kind, label)
            self._rng = random.Random(seed)  # Each member of a series scales the same columns.
            self._scale_some(self._cells_of(kind, label), factor)
            self._rng = rng
        if rng.random() < 0.5:
            self._place(kind, label)

    def repeat(self) -> None:
        """The last few ids once more, since a pattern that fools a method may do so again."""
        kind, _, room = self._id()
        copies = self.candidate.copies[kind]
        for label in list(copies)[-self._rng.choice((2, 2, 3, 4)) :]:
            if (room := room - copies[label]) < 0:
                break
            copies[self._twin(kind, label)] = copies[label]
        self._sort_rows()

    def _twin(self, kind: str, old: Any) -> Any:
        label = new_label(self.candidate, kind)
        self.candidate.copies[kind][label] = 1
        for name, columns in self._space.id_columns.items():
            key, rows = self._space.tables[name].key, self.candidate.tables[name]
            for column in (c for c, of in columns.items() if of == kind and (c in key or not key)):
                rows += [row | {column: label} for row in rows if row[column] == old]
        return label

    def split(self) -> None:
        """An id in two. A new one takes over one of its links, and that share of its numbers."""
        rng, (kind, label, room) = self._rng, self._id()
        links = [
            (name, column, other)
            for name, ids in self._space.id_columns.items()
            if not is_full(table := self._space.tables[name])
            for column, other in permutations(ids.keys() & table.key, 2)
            if ids[column] == kind
        ]
        if not links or room <= 0:
            return self.clone()
        name, column, other = rng.choice(sorted(links))
        other_kind, rows = self._space.id_columns[name][other], self.candidate.tables[name]
        copies = self.candidate.copies[other_kind]
        ends = [row[other] for row in rows if row[column] == label]
        if (count := sum(copies[end] for end in ends)) < 2:
            return None
        if copies[end := rng.choice(ends)] > 1:
            copies[end] -= 1
            end = self._twin(other_kind, end)
        new = self._twin(kind, label)
        rows[:] = [row for row in rows if row[column] != (label if row[other] == end else new)]
        for part, share in ((new, 1 / count), (label, 1 - 1 / count)):
            for cell in self._cells_of(kind, part):
                self._set(cell, self.candidate[cell] * (1 if cell[0] == name else share))
        return self._place(kind, new)

    def reorder(self) -> None:
        self._place(*self._id()[:2])

    def _place(self, kind: str, label: Any) -> None:
        """Moves an id to another place in every table, since order breaks ties."""
        items = list(self.candidate.copies[kind].items())
        moved = items.pop([name for name, _ in items].index(label))
        items.insert(self._rng.randint(0, len(items)), moved)
        self.candidate.copies[kind] = dict(items)
        self._sort_rows()

    def _sort_rows(self) -> None:
        rank = {k: {name: n for n, name in enumerate(c)} for k, c in self.candidate.copies.items()}
        for name, columns in self._space.id_columns.items():
            self.candidate.tables[name].sort(
                key=lambda row, ids=columns: [rank[ids[c]][row[c]] for c in ids]
            )

    def drop_id(self) -> None:
        kind, label, _ = self._id()
        if len(self.candidate.copies[kind]) > 1:
            self.candidate = self.candidate.without(self._space, kind, [label])

    def toggle_row(self) -> None:
        """Adds or drops a row, or points it to another id."""
        rng, name = self._rng, self._rng.choice(list(self._space.tables))
        table, rows, ids = (
            self._space.tables[name],
            self.candidate.tables[name],
            self._space.id_columns[name],
        )
        if not rows:
            return
        if (loose := [c for c in ids if c not in table.key]) and rng.random() < 0.5:
            column = rng.choice(loose)
            rng.choice(rows)[column] = rng.choice(list(self.candidate.copies[ids[column]]))
        elif not is_full(table) and (
            candidates := possible_rows(self._space, self.candidate, name, rng)
        ):
            key = rng.choice(candidates)
            same = [row for row in rows if all(row[c] == key[c] for c in key if c in table.key)]
            if same and rng.random() < 0.6:
                rows.remove(rng.choice(same))
                return
            missing = [k for k in candidates if not any(k.items() <= row.items() for row in rows)]
            if missing:
                like = rng.choice(rows)
                rows.append(like | rng.choice(missing))
                if rng.random() < 0.3:
                    rows.remove(like)
                self._sort_rows()


def _denominator(share: float, finest: int) -> int:
    return min(range(1, finest + 1), key=lambda q: abs(share * q - round(share * q)) / q)


_OF_NUMBERS = {
    _Editor.nudge: 16,
    _Editor.tie: 24,
    _Editor.fit: 8,
    _Editor.redraw: 6,
    _Editor.sharpen: 7,
    _Editor.rescale: 5,
}
_OF_STRUCTURE = {
    _Editor.recount: 11,
    _Editor.clone: 7,
    _Editor.repeat: 3,
    _Editor.split: 5,
    _Editor.reorder: 3,
    _Editor.drop_id: 7,
    _Editor.toggle_row: 10,
}
_CHANGES = [*_OF_NUMBERS, *_OF_STRUCTURE]
_WEIGHTS = list(accumulate([*_OF_NUMBERS.values(), *_OF_STRUCTURE.values()]))
