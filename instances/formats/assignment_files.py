"""The files that hold an assignment problem without naming its tables, and which one a file is.

A file of nothing but numbers is one of OR-Library's or a knapsack. Any other may be a cost matrix.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...models.common.errors import InputError
from ...models.common.options import Option, select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.registry import ProblemLike, find_problem
from ..tabular.cells import Sheet
from ..tabular.delimited import DELIMITERS
from ..tabular.numbers import PLAIN_NUMBER
from . import knapsack, orlib
from .cost_matrix import read_matrix
from .matrix_checks import LABELS
from .other_problems import not_read, problem_of_numbers, problem_of_text
from .table_sets import NoInstanceError, NoSenseError
from .tokens import Tables, Tokens

log = logging.getLogger("crowdopt")

_HEAD_CHARACTERS = 20_000
_EVERY_JOB = {"assign": "exactly_once"}
_MOST_VALUE = {"sense": "max", "assign": "at_most_once"}

_Faults = Mapping[str, InputError | None]


@dataclass(frozen=True)
class _Format:
    """`fault` says why the numbers do not fit. `looks_like` says whether they were meant to."""

    layout: str
    defaults: Mapping[str, str]
    fault: Callable[[Tokens], InputError | None]
    tables: Callable[[Tokens], list[Tables]]
    looks_like: Callable[[Tokens], bool]


# A file that fits none gets the fault of the first that it looks like.
_FORMATS = {
    "knapsack": _Format(
        "knapsack text",
        _MOST_VALUE,
        knapsack.plain_fault,
        knapsack.plain_tables,
        knapsack.looks_like_plain,
    ),
    "sparse_assignment": _Format(
        "OR-Library sparse assignment text",
        _EVERY_JOB,
        orlib.sparse_fault,
        orlib.sparse_tables,
        orlib.looks_like_sparse,
    ),
    "orlib": _Format(
        "OR-Library text", _EVERY_JOB, orlib.gap_fault, orlib.gap_tables, orlib.looks_like_gap
    ),
    "assignment": _Format(
        "OR-Library assignment text",
        _EVERY_JOB,
        orlib.dense_fault,
        orlib.dense_tables,
        orlib.looks_like_dense,
    ),
}
_READ_AS = Option("read_as", str, None, "what a file of numbers holds", tuple(_FORMATS))


def read_assignment(
    problem: ProblemLike, content: str | Sequence[Sheet], path: Path, settings: Mapping[str, Any]
) -> list[Instance]:
    """The instances in a file's text, or in a workbook's sheets."""
    problem = find_problem(problem)
    if not isinstance(content, str):
        return [read_matrix(problem, content, path, settings)]
    if not content.strip():
        raise InputError(f"{path}: the file is empty")
    if other := problem_of_text(content[:_HEAD_CHARACTERS]):
        raise not_read(path, other)
    if knapsack.is_pisingers(content[:_HEAD_CHARACTERS]):
        found = knapsack.pisingers_tables(path, content)
        return _instances(problem, found, "Pisinger's knapsack text", _MOST_VALUE, path, settings)
    if settings.get(LABELS.name) is not None or not _begins_with_sizes(content):
        sheets = [Sheet.of_text(str(path), content, delimiter) for delimiter in DELIMITERS]
        return [read_matrix(problem, sheets, path, settings)]
    tokens, stated = Tokens(path, content.splitlines()), settings.get(_READ_AS.name)
    form = _FORMATS[_format_of(tokens) if stated is None else _READ_AS.parse(stated)]
    if stated is not None and (fault := form.fault(tokens)):
        raise fault
    return _instances(problem, form.tables(tokens), form.layout, form.defaults, path, settings)


def _begins_with_sizes(text: str) -> bool:
    first, second, *_ = [*filter(str.strip, text[:1_000_000].splitlines()), "", ""]
    # A matrix of numbered jobs, between tabs, has its empty corner before them.
    cornered = first.startswith("\t") and not second.startswith("\t")
    if (cornered and first.count("\t") == second.count("\t")) or "," in first or ";" in first:
        return False
    return any(PLAIN_NUMBER.fullmatch(word) for word in first.split()[:1])


def _instances(
    problem: Definition,
    found: Sequence[Tables],
    layout: str,
    defaults: Mapping[str, str],
    path: Path,
    settings: Mapping[str, Any],
) -> list[Instance]:
    parameters = {**defaults, **select(problem.parameters, settings)}
    if parameters.get("sense") is None and problem.sense is None:
        fix = "add --set sense=min or --set sense=max"
        raise NoSenseError(f"{path}: OR-Library files do not say their sense; {fix}")
    names = [f"{path.stem}#{k + 1}" for k in range(len(found))] if found[1:] else [path.stem]
    return [
        problem.instance(tables, parameters, name=name, source=str(path)).read_under(
            layout, (_READ_AS,)
        )
        for tables, name in zip(found, names, strict=True)
    ]


def _format_of(tokens: Tokens) -> str:
    """The one format that the numbers fit."""
    # Its count of numbers is always that of OR-Library text with one job.
    if knapsack.is_generated(tokens):
        return "knapsack"
    faults = {name: form.fault(tokens) for name, form in _FORMATS.items()}
    fitting = [name for name, fault in faults.items() if fault is None]
    if "sparse_assignment" in fitting and not _is_sparse(tokens, alone=not fitting[1:]):
        fitting.remove("sparse_assignment")
    other = problem_of_numbers(tokens)
    if not fitting:
        raise not_read(tokens.path, other) if other else _likeliest(faults, tokens)
    # A row of two sizes, or an even table, is seldom the start of n×n costs.
    odd = fitting == ["assignment"] and (tokens.line_lengths[0] == 2 or tokens.is_table())
    if odd and not other and (fault := _fault_of_lookalike(faults, tokens)):
        fix = "if it is OR-Library assignment text, add --set read_as=assignment"
        raise InputError(f"{fault}; {fix}")
    if fitting[1:] or other or odd:
        kinds = [_FORMATS[name].layout for name in fitting]
        kinds += [other] if other else ["some other table"] if odd else []
        fix = " or ".join(f"--set read_as={name}" for name in fitting)
        raise InputError(f"{tokens.path}: this could be {' or '.join(kinds)}; settle it with {fix}")
    if fitting == ["knapsack"] and tokens.values[1] == 2:
        cause = "OR-Library text of 2 jobs looks the same if it is cut short"
        log.warning("%s is read as a knapsack of capacity 2; %s", tokens.path, cause)
    return fitting[0]


def _is_sparse(tokens: Tokens, alone: bool) -> bool:
    """Small numbers can pass for triples, so the lines or the pairs must bear it out."""
    in_threes = tokens.line_lengths[0] == 1 and (tokens.line_lengths[1:] == 3).all()
    return bool(in_threes and alone) or (bool(in_threes or alone) and orlib.names_each_once(tokens))


def _fault_of_lookalike(faults: _Faults, tokens: Tokens) -> InputError | None:
    return next((f for name, f in faults.items() if f and _FORMATS[name].looks_like(tokens)), None)


def _likeliest(faults: _Faults, tokens: Tokens) -> InputError:
    """What is wrong with numbers that fit no format."""
    rows, columns = tokens.size_at(0), tokens.size_at(1)
    if tokens.line_lengths[0] == 2 and len(tokens) == 2 + rows * columns and not tokens.is_table():
        cause = f"it has {rows:,} × {columns:,} values, and no weights or capacities"
        if len(tokens.line_lengths) == rows + 1 and (tokens.line_lengths[1:] == columns).all():
            cause += f"; for a cost matrix, remove its first row and add --set {LABELS.name}=none"
        return InputError(f"{tokens.path}: {cause}")
    if fault := _fault_of_lookalike(faults, tokens):
        return fault
    cause = f"its {len(tokens):,} numbers fit neither OR-Library's assignment files nor a knapsack"
    if tokens.is_table():
        cause += f"; if they are a matrix of nothing but costs, add --set {LABELS.name}=none"
    return NoInstanceError(f"{tokens.path}: this is not an instance; {cause}")
