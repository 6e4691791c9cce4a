"""Which rows a candidate may have, whatever its numbers."""

import random
from collections.abc import Callable
from functools import cache
from itertools import count, product
from typing import Any

from ...models.core.schema import Table
from .candidate import Candidate, Row
from .space import PARAMETERS, Space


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
