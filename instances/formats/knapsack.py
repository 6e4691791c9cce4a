"""0-1 knapsack files, as one agent with a job for each item. A solution in a file is never used.

The plain form is `n capacity`, n lines `value weight`, and perhaps a solution. Pisinger's generator
writes `n`, n lines `i value weight`, and the capacity. In his own files each instance has a name,
lines `n`, `c`, `z` and `time`, rows `i,p,w,x`, and a rule.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from ..tabular.numbers import PLAIN_NUMBER
from .tokens import Tables, Tokens

# A spreadsheet that saves such a file pads its lines with delimiters, and may quote them.
_PADDING = ' \t,;"'
_STATED = re.compile(r'(n|c|z|time)[\s,;"]+(.+)', re.I)

Line = tuple[int, str]


def is_generated(tokens: Tokens) -> bool:
    """Whether the lines are as Pisinger's generator writes them."""
    lengths, items = tokens.line_lengths, tokens.size_at(0)
    if items < 2 or len(lengths) != items + 2 or lengths[0] != 1 or lengths[-1] != 1:
        return False
    return bool((lengths[1:-1] == 3).all() and (np.diff(tokens.values[1:-1:3]) == 1).all())


def plain_fault(tokens: Tokens) -> InputError | None:
    """Why the numbers are no knapsack, or None if they are one."""
    lengths, items = tokens.line_lengths, tokens.size_at(0)
    if is_generated(tokens):
        return None
    if lengths[0] != 2 or not items:
        return tokens.error(0, "a knapsack file begins with the number of items and the capacity")
    rest = tokens.values[2 + 2 * items :]
    if len(odd := np.flatnonzero(lengths[: items + 1] != 2)):
        line = int(odd[0])
        cause = f"item {line:,} of {items:,} needs a value and a weight, and the row has"
        return tokens.error(2 * line, f"{cause} {lengths[line]:,} numbers")
    if len(lengths) <= items:
        return tokens.error(-1, _cut_short(len(lengths) - 1, items))
    if len(rest) and (len(rest) != items or not np.isin(rest, (0, 1)).all()):
        cause = f"only a solution of {items:,} zeros and ones may follow the {items:,} items"
        return tokens.error(2 + 2 * items, cause)
    return None


def plain_tables(tokens: Tokens) -> list[Tables]:
    items = tokens.size_at(0)
    limits.require_at_most(limits.TABLE_ROWS, items, f"{tokens.path}: items")
    if is_generated(tokens):
        pairs = tokens.values[1:-1].reshape(items, 3)[:, 1:]
        return [
            _tables(tokens.path, tokens.values[-1], tokens.rows[-1], pairs, tokens.rows[1:-1:3])
        ]
    pairs = tokens.values[2 : 2 + 2 * items].reshape(items, 2)
    return [_tables(tokens.path, tokens.values[1], tokens.rows[0], pairs, tokens.rows[2::2])]


def looks_like_plain(tokens: Tokens) -> bool:
    """Whether the lines are those of a knapsack, so that a fault is one in such a file."""
    lengths = tokens.line_lengths[:4]
    if lengths[0] != 2 or 2 * (lengths[1:] == 2).sum() < max(len(lengths) - 1, 1):
        return False
    lines = tokens.line_lengths[1 : tokens.size_at(0) + 1]
    weights = tokens.values[1 + np.cumsum(lines)[lines == 2]]
    # OR-Library text of two jobs has such lines too, and so has a graph: `n m` and m edges.
    other = tokens.values[1] <= 2 or tokens.values[1] == len(tokens.line_lengths) - 1
    # In any other table of two columns, the first row would be like the rest.
    return not other and len(weights) > 0 and bool(tokens.values[1] >= weights.max())


def is_pisingers(head: str) -> bool:
    lines = list(_filled(head.splitlines()[:20]))
    keys = [stated and stated[1].lower() for _, line in lines for stated in [_stated(line)]]
    # A matrix may have agents called n and c, but no rows of items after them.
    items = any(len(_cells(line)) > 2 and line.startswith("1") for _, line in lines)
    return ("n", "c") in pairwise(keys) and (items or "time" in keys)


def pisingers_tables(path: Path, text: str) -> list[Tables]:
    """Rules, names and the lines `z` and `time` may be missing."""
    blocks: list[tuple[dict[str, Line], list[Line]]] = []
    pending: Line | None = None
    for number, line in _filled(text.splitlines()):
        if line[0].isdigit() and blocks and not pending and ("," in line or _cells(line)[1:]):
            blocks[-1][1].append((number, line))
        elif stated := _stated(line):
            if (key := stated[1].lower()) == "n":
                blocks.append(({}, []))
                pending = None
            if not blocks or pending or key in blocks[-1][0] or blocks[-1][1]:
                raise InputError(f"{path}, row {number}: an instance must begin with its line `n`")
            blocks[-1][0][key] = number, stated[2]
        elif line.strip("-"):
            if pending and blocks:
                raise InputError(f"{path}, row {pending[0]}: {quoted(pending[1])} is no item")
            pending = number, line
    tables = [_pisingers(path, *block, not pending and block is blocks[-1]) for block in blocks]
    if pending:
        cause = f"the file is cut short: no instance follows the name {quoted(pending[1])}"
        raise InputError(f"{path}, row {pending[0]}: {cause}")
    return tables


def _filled(lines: list[str]) -> Iterator[Line]:
    return ((k, bare) for k, line in enumerate(lines, 1) if (bare := line.strip(_PADDING)))


def _stated(line: str) -> re.Match[str] | None:
    stated = _STATED.fullmatch(line)
    return stated if stated and PLAIN_NUMBER.fullmatch(stated[2].replace(",", ".")) else None


def _cells(line: str) -> list[str]:
    return line.replace('"', "").split(";" if ";" in line else "," if "," in line else None)


def _pisingers(path: Path, stated: dict[str, Line], lines: list[Line], last: bool) -> Tables:
    def error(row: int, cause: str) -> InputError:
        return InputError(f"{path}, row {row}: {cause}")

    def number(row: int, cell: str) -> float:
        if not PLAIN_NUMBER.fullmatch(cell.strip()):
            raise error(row, f"{quoted(cell)} is not a number")
        return float(cell)

    row, items = stated["n"][0], number(*stated["n"])
    if items < 1 or not items.is_integer():
        raise error(row, f"the number of items must be a whole number above 0, not {items:g}")
    limits.require_at_most(limits.TABLE_ROWS, items, f"{path}: items")
    if len(lines) < items and last:
        raise error(lines[-1][0] if lines else row, _cut_short(len(lines), int(items)))
    if len(lines) != items:
        raise error(row, f"this instance has {len(lines):,} items, and says {items:,.0f}")
    if "c" not in stated:
        raise error(row, "this instance has no line `c` with its capacity")
    if (pairs := _plain_items([line for _, line in lines])) is None:
        pairs, width = np.empty((len(lines), 2)), max(len(_cells(lines[0][1])), 3)
        for item, (row, line) in enumerate(lines, 1):
            cells = _cells(line)
            if len(cells) != width or width > 4 or number(row, cells[0]) != item:
                raise error(row, f"expected item {item:,} as `{item},profit,weight,x`")
            pairs[item - 1] = number(row, cells[1]), number(row, cells[2])
    rows = np.array([row for row, _ in lines])
    return _tables(path, number(*stated["c"]), stated["c"][0], pairs, rows)


def _plain_items(lines: list[str]) -> np.ndarray | None:
    """The fast path, for rows as Pisinger's generator writes them."""
    try:
        cells = np.loadtxt(lines, np.int64, comments=None, delimiter=",", ndmin=2)
    except ValueError:
        return None
    counted = cells.shape[1] == 4 and (cells[:, 0] == np.arange(1, len(lines) + 1)).all()
    return cells[:, 1:3].astype(np.float64) if counted else None


def _cut_short(present: int, items: int) -> str:
    return f"the file is cut short: it has {present:,} of a knapsack's {items:,} items"


def _tables(path: Path, capacity: float, row: int, pairs: np.ndarray, rows: np.ndarray) -> Tables:
    ids = {"agent": np.ones(len(pairs), np.int64), "job": np.arange(1, len(pairs) + 1)}
    return {
        "agents": RawTable({"agent": [1], "capacity": [capacity]}, str(path), np.array([row])),
        "pairs": RawTable(ids | {"value": pairs[:, 0], "weight": pairs[:, 1]}, str(path), rows),
    }
