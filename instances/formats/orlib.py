"""OR-Library text: `m n`, m×n values, m×n weights, m capacities; several follow a count."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.raw_table import RawTable
from ..tabular.numbers import PLAIN_NUMBER
from .table_sets import NoSenseError


def parse_orlib(
    problem: Definition, tokens: "Tokens", path: Path, parameters: Mapping[str, Any]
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


class Tokens:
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


def _tables(tokens: Tokens, of: str) -> dict[str, RawTable]:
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
