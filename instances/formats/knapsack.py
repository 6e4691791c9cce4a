"""0-1 knapsack text: `n capacity`, n lines `value weight`, and perhaps a solution."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.raw_table import RawTable
from .orlib import Tokens

log = logging.getLogger("crowdopt")


def has_knapsack_lines(tokens: Tokens) -> bool:
    """Whether the file begins in lines of two numbers, so that a fault is a knapsack's."""
    lengths = tokens.line_lengths[:4]
    return bool(lengths[0] == 2 and 2 * (lengths[1:] == 2).sum() >= max(len(lengths) - 1, 1))


def knapsack_fault(tokens: Tokens) -> InputError | None:
    """Why the numbers are no knapsack, or None if they are one."""
    lengths, items = tokens.line_lengths, tokens.values[0]
    if lengths[0] != 2 or items < 1 or not items.is_integer():
        return tokens.error(0, "a knapsack file begins with the number of items and the capacity")
    items = int(items)
    rest = tokens.values[2 + 2 * items :]
    if len(odd := np.flatnonzero(lengths[: items + 1] != 2)):
        line = int(odd[0])
        cause = f"item {line:,} of {items:,} needs a value and a weight, and the row has"
        return tokens.error(2 * line, f"{cause} {lengths[line]:,} numbers")
    if len(lengths) <= items:
        cause = (
            f"the file is cut short: it has {len(lengths) - 1:,} of a knapsack's {items:,} items"
        )
        return tokens.error(-1, cause)
    if len(rest) and (len(rest) != items or not np.isin(rest, (0, 1)).all()):
        cause = f"only a solution of {items:,} zeros and ones may follow the {items:,} items"
        return tokens.error(2 + 2 * items, cause)
    return None


def parse_knapsack(
    problem: Definition, tokens: Tokens, path: Path, parameters: Mapping[str, Any]
) -> Instance:
    """One agent, and a job for each item. A solution in the file is not used."""
    if fault := knapsack_fault(tokens):
        raise fault
    items, where = int(tokens.values[0]), str(path)
    limits.require_at_most(limits.TABLE_ROWS, items, f"{path}: items")
    if tokens.values[1] == 2:
        cause = "OR-Library text of 2 jobs looks the same if it is cut short"
        log.warning("%s is read as a knapsack of capacity 2; %s", path, cause)
    value, weight = tokens.values[2 : 2 + 2 * items].reshape(items, 2).T
    pairs = {"agent": np.ones(items, np.int64), "job": np.arange(1, items + 1)}
    tables = {
        "agents": RawTable({"agent": [1], "capacity": tokens.values[1:2]}, where, tokens.rows),
        "pairs": RawTable(pairs | {"value": value, "weight": weight}, where, tokens.rows[2::2]),
    }
    parameters = {"sense": "max", "assign": "at_most_once", **parameters}
    return problem.instance(tables, parameters, name=path.stem, source=where)
