"""The files that hold an assignment problem without naming its tables.

OR-Library text is `m n`, m×n values, m×n weights and m capacities; several follow a count.
0-1 knapsack text is `n capacity`, n lines `value weight`, and perhaps a solution. Any other file
may be a cost matrix.
"""

import logging
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option, select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.raw_table import RawTable
from ...models.registry import ProblemLike, find_problem
from ..tabular.cells import Sheet
from ..tabular.delimited import DELIMITERS
from ..tabular.numbers import PLAIN_NUMBER
from .cost_matrix import read_matrix
from .table_sets import NoSenseError

log = logging.getLogger("crowdopt")

_READ_AS = Option("read_as", str, None, "what a file of numbers holds", ("orlib", "knapsack"))


def read_assignment(
    problem: ProblemLike, content: str | Sequence[Sheet], path: Path, settings: Mapping[str, Any]
) -> list[Instance]:
    """The instances in a file's text, or in a workbook's sheets."""
    problem = find_problem(problem)
    if not isinstance(content, str):
        return [read_matrix(problem, content, path, settings)]
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    if not _begins_with_sizes(content):
        sheets = [Sheet.of_text(str(path), content, delimiter) for delimiter in DELIMITERS]
        return [read_matrix(problem, sheets, path, settings)]
    tokens, parameters = _Tokens(path, content.splitlines()), select(problem.parameters, settings)
    stated = settings.get(_READ_AS.name)
    if _is_knapsack(tokens) if stated is None else _READ_AS.parse(stated) == "knapsack":
        layout, found = "knapsack text", [_parse_knapsack(problem, tokens, path, parameters)]
    else:
        layout, found = "OR-Library text", _parse_orlib(problem, tokens, path, parameters)
    return [instance.read_under(layout, (_READ_AS,)) for instance in found]


def _begins_with_sizes(text: str) -> bool:
    first, second, *_ = [*filter(str.strip, text[:1_000_000].splitlines()), "", ""]
    # A matrix of numbered jobs, between tabs, has its empty corner before them.
    cornered = first.startswith("\t") and not second.startswith("\t")
    if (cornered and first.count("\t") == second.count("\t")) or "," in first or ";" in first:
        return False
    return any(PLAIN_NUMBER.fullmatch(word) for word in first.split()[:1])


class _Tokens:
    """The file's numbers, each with its row, taken from the front."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path = path
        split = [line.split() for line in lines]
        self.rows = np.repeat(np.arange(1, len(lines) + 1), [len(line) for line in split])
        self.line_lengths = np.array([len(line) for line in split if line])
        words = [word for line in split for word in line]
        if bad := next((w for w in dict.fromkeys(words) if not PLAIN_NUMBER.fullmatch(w)), None):
            raise self.error(words.index(bad), f"{quoted(bad)} is not a number")
        self.values = np.array(words, dtype=np.float64)
        self.taken = 0

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {self.rows[position]}: {cause}")

    def holds_just_one(self) -> bool:
        agents, jobs = islice([*self.values[:2].tolist(), 0], 2)
        return len(self.values) == 2 + 2 * agents * jobs + agents

    def take(self, count: int, what: str) -> tuple[np.ndarray, np.ndarray]:
        part = slice(self.taken, self.taken + count)
        if (short := part.stop - len(self.values)) > 0:
            raise self.error(-1, f"the file is cut short: it lacks {short:,} numbers of {what}")
        self.taken += count
        return self.values[part], self.rows[part]

    def size(self, what: str) -> int:
        value = float(self.take(1, what)[0][0])
        if value < 1 or not value.is_integer():
            raise self.error(
                self.taken - 1, f"{what} must be a whole number above 0, not {value:g}"
            )
        return int(value)

    def require_end(self) -> None:
        if left := len(self.values) - self.taken:
            raise self.error(self.taken, f"{left:,} numbers are left after the last instance")


def _is_knapsack(tokens: _Tokens) -> bool:
    """The counts of numbers agree only for one job, or a capacity of 1 and a solution."""
    whole = _knapsack_fault(tokens) is None
    if not tokens.holds_just_one():
        # OR-Library text of two jobs has lines of two numbers as well.
        return whole or (_has_knapsack_lines(tokens) and tokens.values[1] > 2)
    if whole:
        raise InputError(
            f"{tokens.path}: this could be a knapsack of capacity 1 or OR-Library text of one "
            "job; settle it with --set read_as=knapsack or --set read_as=orlib"
        )
    return False


def _parse_orlib(
    problem: Definition, tokens: _Tokens, path: Path, parameters: Mapping[str, Any]
) -> list[Instance]:
    """The file's instances. Every job is assigned exactly once, unless `assign` says otherwise."""
    sized = tokens.line_lengths[0] > 1
    if sized:
        pairs = float(tokens.values[0]) * float(tokens.values[1])
        limits.require_at_most(limits.TABLE_ROWS, pairs, f"{path}: pairs")
    alone = sized or tokens.holds_just_one()
    count = 1 if alone else tokens.size("the number of instances")
    tables = [_tables(tokens, "" if alone else f" of instance {k + 1}") for k in range(count)]
    tokens.require_end()
    if parameters.get("sense") is None and problem.sense is None:
        fix = "add --set sense=min or --set sense=max"
        raise NoSenseError(f"{path}: OR-Library files do not say their sense; {fix}")
    names = [path.stem] if count == 1 else [f"{path.stem}#{k + 1}" for k in range(count)]
    parameters = {"assign": "exactly_once", **parameters}
    return [
        problem.instance(one, parameters, name=name, source=str(path))
        for one, name in zip(tables, names, strict=True)
    ]


def _tables(tokens: _Tokens, of: str) -> dict[str, RawTable]:
    agents, jobs = tokens.size(f"the agent count{of}"), tokens.size(f"the job count{of}")
    value, _ = tokens.take(agents * jobs, f"the values{of}")
    weight, weight_rows = tokens.take(agents * jobs, f"the weights{of}")
    capacity, capacity_rows = tokens.take(agents, f"the capacities{of}")
    agent, job = np.divmod(np.arange(agents * jobs), jobs)
    where = str(tokens.path)
    pairs = {"agent": agent + 1, "job": job + 1, "value": value, "weight": weight}
    capacities = {"agent": np.arange(1, agents + 1), "capacity": capacity}
    return {
        "agents": RawTable(capacities, where, capacity_rows),
        "pairs": RawTable(pairs, where, weight_rows),
    }


def _has_knapsack_lines(tokens: _Tokens) -> bool:
    """Whether the file begins in lines of two numbers, so that a fault is a knapsack's."""
    lengths = tokens.line_lengths[:4]
    return bool(lengths[0] == 2 and 2 * (lengths[1:] == 2).sum() >= max(len(lengths) - 1, 1))


def _knapsack_fault(tokens: _Tokens) -> InputError | None:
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


def _parse_knapsack(
    problem: Definition, tokens: _Tokens, path: Path, parameters: Mapping[str, Any]
) -> Instance:
    """One agent, and a job for each item. A solution in the file is not used."""
    if fault := _knapsack_fault(tokens):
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
