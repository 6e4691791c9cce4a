"""Instances as plain rows, and the random changes that the search makes to them.

Everything here follows from a problem's schema and its `Space`, and nothing from any method.
"""

import math
import random
from collections.abc import Collection, Mapping
from itertools import count, product
from typing import Any

from ...models.definition.instance import Instance
from ...models.definition.schema import Table
from .spaces import Span

Row = dict[str, Any]
Draft = dict[str, list[Row]]

_SPREADS = (0.003, 0.05, 0.5)


def draft_of(instance: Instance) -> Draft:
    tables: Any = instance.tables
    return {name: tables[name].to_dict("records") for name, rows in instance.sizes.items() if rows}


def copied(draft: Draft) -> Draft:
    return {name: [dict(row) for row in rows] for name, rows in draft.items()}


def labels_in(draft: Draft, kind: str) -> list[Any]:
    return list(dict.fromkeys(row[kind] for rows in draft.values() for row in rows if kind in row))


def numbers_in(draft: Draft, spans: Collection[str]) -> list[tuple[str, int, str]]:
    """The table, row and column of each number that the search may change."""
    return [
        (name, k, column)
        for name, rows in draft.items()
        for k, row in enumerate(rows)
        for column in row
        if f"{name}.{column}" in spans
    ]


def without(draft: Draft, kind: str, labels: Collection[Any]) -> Draft:
    """The draft without these ids and every row that names one."""
    return {name: [r for r in rows if r.get(kind) not in labels] for name, rows in draft.items()}


class Drafter:
    """Draws and mutates drafts. A draft may be invalid; building the instance finds that out."""

    def __init__(
        self,
        schema: tuple[Table, ...],
        most: Mapping[str, int],
        spans: Mapping[str, Span],
        rng: random.Random,
    ) -> None:
        self.most, self.spans, self._rng = most, spans, rng
        drawn = {name.split(".")[0] for name in spans}
        self._tables = {t.name: t for t in schema if not t.optional or t.name in drawn}

    def fresh(self) -> Draft:
        rng, draft = self._rng, {}
        # Most worst cases are tiny, and a climb can still grow its instance.
        sizes = {
            kind: min(rng.choice((1, 2, 2, 2, 2, 3, 3, 4)), most)
            for kind, most in self.most.items()
        }
        labels = {kind: [f"{kind[0]}{k}" for k in range(size)] for kind, size in sizes.items()}
        # Numbers that start close together make for conflicts, and the search spreads them.
        centre = {
            name: (self._draw(span), rng.choice(_SPREADS)) for name, span in self.spans.items()
        }
        near = rng.random() < 0.7
        for table in self._tables.values():
            keyed = [name for name in table.key if name in labels]
            keys = list(product(*(labels[name] for name in keyed)))
            keys *= 1 if len(keyed) == len(table.key) else 2
            rows = [
                self._row(table, labels, centre if near else {})
                | dict(zip(keyed, key, strict=True))
                for key in keys
            ]
            draft[table.name] = [r for r in rows if len(table.key) == 1 or rng.random() < 0.85]
        return draft

    def _row(
        self,
        table: Table,
        labels: Mapping[str, list[Any]],
        centre: Mapping[str, tuple[float, float]],
    ) -> Row:
        row = {}
        for column in table.columns:
            name = f"{table.name}.{column.name}"
            if column.kind == "id":
                row[column.name] = self._rng.choice(labels[column.name])
            elif span := self.spans.get(name):
                if name in centre and span.whole and self._rng.random() < 0.5:
                    row[column.name] = span.low
                    continue
                near = name in centre and not span.whole
                row[column.name] = (
                    self._nudge(centre[name][0], span, centre[name][1])
                    if near
                    else self._draw(span)
                )
        return row

    def _draw(self, span: Span) -> float:
        if span.whole:
            return self._rng.randint(int(span.low), int(span.high))
        if span.low > 0 and span.high > 100 * span.low:
            return span.high / 10 * math.exp(self._rng.uniform(-3, 0))
        return self._rng.uniform(span.low, span.high)

    def _nudge(self, value: float, span: Span, size: float) -> float:
        if span.whole:
            value += self._rng.choice((-1, 1))
        elif value > 0:
            value *= math.exp(self._rng.gauss(0, size))
        else:
            value += self._rng.gauss(0, size * (span.high - span.low) / 4)
        return min(max(value, span.low), span.high)

    def mutated(self, draft: Draft) -> Draft:
        draft, rng = copied(draft), self._rng
        changes = (
            self._change_number,
            self._change_column,
            self._change_id,
            self._reorder,
            self._clone,
            self._drop,
            self._add_row,
        )
        for change in rng.choices(
            changes, (62, 18, 4, 4, 4, 5, 3), k=rng.choice((1, 1, 1, 2, 2, 4))
        ):
            name = rng.choice([name for name, rows in draft.items() if rows] or list(draft))
            if draft[name]:
                change(draft, name)
        return draft

    def _change_number(self, draft: Draft, _: str) -> None:
        rng = self._rng
        cells = [
            (draft[name][k], column, span, name)
            for name, k, column in numbers_in(draft, self.spans)
            if (span := self.spans[f"{name}.{column}"]).low < span.high
        ]
        if not cells:
            return
        (row, column, span, name), how = (
            rng.choices(cells, [1 if cell[2].whole else 5 for cell in cells])[0],
            rng.random(),
        )
        if how < 0.45:
            row[column] = self._nudge(row[column], span, 10 ** rng.uniform(-2.5, 0.3))
        elif how < 0.8:
            # Worst cases sit at near ties: with a like number, or with any other, such as a limit.
            other, source, *_rest = rng.choice(
                [c for c in cells if how > 0.7 or (c[1], c[3]) == (column, name)]
            )
            value = other[source] * rng.choice((1, 1.001, 0.999, 1.001, 0.999, 0.501))
            row[column] = min(max(round(value) if span.whole else value, span.low), span.high)
        else:
            row[column] = self._draw(span) if how < 0.92 else rng.choice(span[:2])

    def _change_column(self, draft: Draft, _: str) -> None:
        """Draws a column's numbers together or apart. Their order, which breaks ties, is kept."""
        name, span = self._rng.choice(
            [item for item in self.spans.items() if not item[1].whole] or [*self.spans.items()]
        )
        table, column = name.split(".")
        if rows := [
            row for row in draft.get(table, ()) if row.get(column, 0) > 0 and not span.whole
        ]:
            pivot, power = self._rng.choice(rows)[column], self._rng.choice((0.01, 0.1, 0.5, 2))
            for row in rows:
                row[column] = min(max(pivot * (row[column] / pivot) ** power, span.low), span.high)

    def _change_id(self, draft: Draft, name: str) -> None:
        row = self._rng.choice(draft[name])
        if kinds := [kind for kind in row if kind in self.most and (kind,) != self._key(name)]:
            kind = self._rng.choice(kinds)
            row[kind] = self._rng.choice(labels_in(draft, kind))

    def _key(self, name: str) -> tuple[str, ...]:
        return self._tables[name].key if name in self._tables else ()

    def _reorder(self, draft: Draft, name: str) -> None:
        rows = draft[name]
        rows.insert(self._rng.randrange(len(rows)), rows.pop(self._rng.randrange(len(rows))))

    def _clone(self, draft: Draft, _: str) -> None:
        kind = self._rng.choice(list(self.most))
        if 0 < len(labels := labels_in(draft, kind)) < self.most[kind]:
            old, new = (
                self._rng.choice(labels),
                next(n for k in count() if (n := f"{kind[0]}{k}") not in labels),
            )
            for name, rows in draft.items():
                if kind in self._key(name):
                    rows += [row | {kind: new} for row in rows if row[kind] == old]

    def _drop(self, draft: Draft, name: str) -> None:
        row, key = self._rng.choice(draft[name]), self._key(name)
        if len(key) == 1:
            draft.update(without(draft, key[0], [row[key[0]]]))
        else:
            draft[name].remove(row)

    def _add_row(self, draft: Draft, name: str) -> None:
        labels = {kind: labels_in(draft, kind) for kind in self.most}
        if len(self._key(name)) > 1 and all(labels.values()) and len(draft[name]) < 20:
            draft[name].append(
                self._rng.choice(draft[name]) | self._row(self._tables[name], labels, {})
            )
