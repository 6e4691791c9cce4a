"""Tells apart the files that hold an assignment problem without naming its tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import Option, select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ..tabular.cells import Sheet
from ..tabular.delimited import DELIMITERS
from ..tabular.numbers import PLAIN_NUMBER
from .cost_matrix import read_matrix
from .knapsack import has_knapsack_lines, knapsack_fault, parse_knapsack
from .orlib import Tokens, parse_orlib

_READ_AS = Option("read_as", str, None, "what a file of numbers holds", ("orlib", "knapsack"))


def read_assignment(
    problem: Definition, content: str | Sequence[Sheet], path: Path, settings: Mapping[str, Any]
) -> list[Instance]:
    """The instances in a file's text, or in a workbook's sheets."""
    if not isinstance(content, str):
        return [read_matrix(problem, content, path, settings)]
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    if not _begins_with_sizes(content):
        sheets = [Sheet.of_text(str(path), content, delimiter) for delimiter in DELIMITERS]
        return [read_matrix(problem, sheets, path, settings)]
    tokens, parameters = Tokens(path, content.splitlines()), select(problem.parameters, settings)
    stated = settings.get(_READ_AS.name)
    if _is_knapsack(tokens) if stated is None else _READ_AS.parse(stated) == "knapsack":
        layout, found = "knapsack text", [parse_knapsack(problem, tokens, path, parameters)]
    else:
        layout, found = "OR-Library text", parse_orlib(problem, tokens, path, parameters)
    return [instance.read_under(layout, (_READ_AS,)) for instance in found]


def _begins_with_sizes(text: str) -> bool:
    first, second, *_ = [*filter(str.strip, text[:1_000_000].splitlines()), "", ""]
    # A matrix of numbered jobs, between tabs, has its empty corner before them.
    cornered = first.startswith("\t") and not second.startswith("\t")
    if (cornered and first.count("\t") == second.count("\t")) or "," in first or ";" in first:
        return False
    return any(PLAIN_NUMBER.fullmatch(word) for word in first.split()[:1])


def _is_knapsack(tokens: Tokens) -> bool:
    """The counts of numbers agree only for one job, or a capacity of 1 and a solution."""
    whole = knapsack_fault(tokens) is None
    if not tokens.holds_just_one():
        # OR-Library text of two jobs has lines of two numbers as well.
        return whole or (has_knapsack_lines(tokens) and tokens.values[1] > 2)
    if whole:
        raise InputError(
            f"{tokens.path}: this could be a knapsack of capacity 1 or OR-Library text of one "
            "job; settle it with --set read_as=knapsack or --set read_as=orlib"
        )
    return False
