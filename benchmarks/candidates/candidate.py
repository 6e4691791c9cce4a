"""An instance as a few kinds of each id, with a number of copies of each kind, and its rows."""

import random
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import count, product
from typing import Any, Self

import numpy as np

from ...models.common.errors import InputError
from ...models.core.horizon import SLOT, SLOTS
from ...models.core.instance import Instance
from ...models.core.labels import Labels
from ...models.core.schema import Table
from ...models.core.validation import defining_first
from .space import PARAMETERS, Space

Row = dict[str, Any]
Cell = tuple[str, int, str]


@dataclass
class Candidate:
    """`copies[kind][label]` is how many alike ids a label stands for, in the order of the ids.

    A row stands for one row for each combination of its ids' copies. With `named`, the instance
    keeps the labels; otherwise its ids are numbered. `choices` are parameters that are words.
    """

    tables: dict[str, list[Row]]
    copies: dict[str, dict[Any, int]]
    named: bool = False
    choices: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, instance: Instance, space: Space) -> Self:
        tables = {name: [row._asdict() for row in instance.rows(name)] for name in space.tables}
        tables[PARAMETERS] = [{name: instance.parameters[name] for name in space.spans[PARAMETERS]}]
        copies = {
            kind: dict.fromkeys(
                range(instance.parameters[SLOTS.name])
                if _is_slot(space, kind)
                else instance.ids(kind),
                1,
            )
            for kind in space.most
        }
        return cls(tables, copies, named=True)

    def copy(self) -> Self:
        tables = {name: [dict(row) for row in rows] for name, rows in self.tables.items()}
        copies = {kind: dict(labels) for kind, labels in self.copies.items()}
        return type(self)(tables, copies, self.named, self.choices)

    def size(self, kind: str) -> int:
        return sum(self.copies[kind].values())

    def cells(self, space: Space) -> list[Cell]:
        """The table, row and column of each number that may change."""
        return [
            (name, k, column)
            for name, rows in self.tables.items()
            for column, span in space.spans[name].items()
            if span.low < span.high
            for k in range(len(rows))
        ]

    def __getitem__(self, cell: Cell) -> float:
        return self.tables[cell[0]][cell[1]][cell[2]]

    def __setitem__(self, cell: Cell, value: float) -> None:
        self.tables[cell[0]][cell[1]][cell[2]] = value

    def without(self, space: Space, kind: str, labels: Collection[Any]) -> Self:
        """Without these ids and every row that names one."""
        tables = dict(self.tables)
        for name, columns in space.id_columns.items():
            for column in (column for column, domain in columns.items() if domain == kind):
                tables[name] = [row for row in tables[name] if row[column] not in labels]
        left = {label: n for label, n in self.copies[kind].items() if label not in labels}
        return replace(self, tables=tables, copies=self.copies | {kind: left})

    def instance(self, space: Space, name: str = "witness") -> Instance:
        """Validated like any other. Raises `InputError` if the candidate is no instance."""
        columns, labels, parameters = self._expanded(space)
        for table, ids in space.id_columns.items():
            for column in ids.keys() - {SLOT.name if _is_slot(space, SLOT.name) else None}:
                columns[table][column] = [labels[ids[column]][k] for k in columns[table][column]]
        return space.problem.instance(columns, parameters, name=name)

    def quick_instance(self, space: Space) -> Instance | None:
        """The same without the checks that every candidate passes, or None if it is no instance."""
        columns, labels, parameters = self._expanded(space)
        arrays = {
            name: {
                c: np.array(cells, kind)
                for (c, kind), cells in zip(types, columns[name].values(), strict=True)
            }
            for name, types in _column_types(space).items()
        }
        domains = {kind: _domain(tuple(names)) for kind, names in labels.items()}
        try:
            return space.problem.trusted_instance(arrays, domains, parameters, "witness")
        except InputError as error:
            if type(error) is not InputError:
                raise
            return None

    def _expanded(self, space: Space) -> tuple[dict[str, Any], dict[str, list[Any]], Row]:
        """Columns with ids as positions in order of first appearance, as an instance has them."""
        positions: dict[str, dict[Any, range]] = {kind: {} for kind in self.copies}
        labels: dict[str, list[Any]] = {kind: [] for kind in self.copies}
        parameters = {**space.fixed, **self.choices, **self.tables[PARAMETERS][0]}

        def place(kind: str, label: Any) -> range:
            first, count = len(labels[kind]), self.copies[kind][label]
            positions[kind][label] = found = range(first, first + count)
            if self.named:
                labels[kind] += [label, *(f"{label}/{k}" for k in range(2, count + 1))]
            else:
                labels[kind] += _numbered(kind, first, count)
            return found

        if _is_slot(space, SLOT.name):
            parameters[SLOTS.name] = sum(len(place(SLOT.name, t)) for t in self.copies[SLOT.name])
        columns = {}
        for name, ids, keyed, numbers in _layout(space):
            rows = []
            for row in self.tables[name]:
                spots = [positions[kind].get(row[c]) or place(kind, row[c]) for c, kind in ids]
                for k in range(keyed, len(spots)):
                    spots[k] = spots[k][:1]
                values = tuple([row[column] for column in numbers])
                rows += [chosen + values for chosen in product(*spots)]
            names = (*(column for column, _ in ids), *numbers)
            cells = dict(
                zip(names, zip(*rows, strict=True) if rows else [()] * len(names), strict=True)
            )
            columns[name] = {column: cells[column] for column, _ in _column_types(space)[name]}
        if _is_slot(space, SLOT.name):
            del labels[SLOT.name]
        return columns, labels, parameters


def _is_slot(space: Space, kind: str) -> bool:
    return kind == SLOT.name and SLOTS in space.problem.parameters


@cache
def _layout(space: Space) -> list[tuple[str, list[tuple[str, str]], int, list[str]]]:
    """Each table's columns of ids, with first those whose copies make rows, and its numbers."""

    def parts() -> Iterator[Any]:
        for table in defining_first(list(space.tables.values())):
            ids = space.id_columns[table.name]
            keyed = [column for column in ids if column in table.key or not table.key]
            ordered = [(c, ids[c]) for c in (*keyed, *(c for c in ids if c not in keyed))]
            yield table.name, ordered, len(keyed), list(space.spans[table.name])

    return list(parts())


@cache
def _column_types(space: Space) -> dict[str, list[tuple[str, type]]]:
    return {
        name: [
            (column.name, np.float64 if column.kind == "number" else np.int64)
            for column in table.columns
            if column.name in space.id_columns[name] or column.name in space.spans[name]
        ]
        for name, table in space.tables.items()
    }


@cache
def _numbered(kind: str, first: int, count: int) -> list[str]:
    return [f"{kind[0]}{k}" for k in range(first, first + count)]


@lru_cache(maxsize=1000)
def _domain(labels: tuple[Any, ...]) -> Labels:
    domain = Labels()
    domain.number(labels)
    domain.defined_in = "the instance"
    return domain


def skeleton(
    space: Space,
    copies: dict[str, dict[Any, int]],
    density: float,
    rng: random.Random,
    number: Callable[[str, str, Row], float],
) -> Candidate:
    """A candidate over these ids. `number(table, column, row)` sees what the row has so far."""
    candidate = Candidate({}, copies)
    for name in (*space.tables, PARAMETERS):
        rows = candidate.tables[name] = []
        for row in possible_rows(space, candidate, name, rng) if name in space.tables else [{}]:
            if name == PARAMETERS or is_full(space.tables[name]) or rng.random() < density:
                for column in space.spans[name]:
                    row[column] = row[column] if column in row else number(name, column, row)
                rows.append(row)
    return repaired(space, candidate)


def is_full(table: Table) -> bool:
    """Whether the table's ids leave no choice of rows."""
    return table.complete or table.defined_id is not None


def possible_rows(space: Space, candidate: Candidate, name: str, rng: random.Random) -> list[Row]:
    """A row without numbers for each combination of the key's ids; other ids are at random."""
    table, ids, parent = space.tables[name], space.id_columns[name], _parent(space, name)
    inherited = (
        [{c: row[c] for c in parent.key} for row in candidate.tables[parent.name]]
        if parent
        else [{}]
    )
    keyed = [
        c for c in ids if (c in table.key or not table.key) and not (parent and c in parent.key)
    ]
    rows = [
        dict(zip(keyed, labels, strict=True)) | known
        for labels in product(*(candidate.copies[ids[column]] for column in keyed))
        for known in inherited
    ]
    if not parent and (not ids or not set(table.key) <= ids.keys()):
        rows += [dict(row) for row in rows]  # The key's numbers may tell them apart.
    for row, column in product(rows, ids):
        if column not in row:
            row[column] = rng.choice(list(candidate.copies[ids[column]]))
    return rows


@cache
def _parent(space: Space, name: str) -> Table | None:
    """An earlier table whose key has numbers in it, and is a part of this table's key."""
    key = set(space.tables[name].key)
    for other in space.tables.values():
        if other.name == name:
            return None
        if set(other.key) < key and not set(other.key) <= space.id_columns[other.name].keys():
            return other
    return None


def repaired(space: Space, candidate: Candidate) -> Candidate:
    """Drops the rows that repeat a key, or whose parent row is gone."""
    for name, table in space.tables.items():
        rows = candidate.tables[name]
        if table.key and not table.defined_id:
            rows = list({tuple([row[c] for c in table.key]): row for row in rows}.values())
        if parent := _parent(space, name):
            known = {tuple(row[c] for c in parent.key) for row in candidate.tables[parent.name]}
            rows = [row for row in rows if tuple(row[c] for c in parent.key) in known]
        candidate.tables[name] = rows
    return candidate


def new_label(candidate: Candidate, kind: str) -> Any:
    names = (f"{kind[0]}{k}" for k in count(len(candidate.copies[kind])))
    return next(name for name in names if name not in candidate.copies[kind])
