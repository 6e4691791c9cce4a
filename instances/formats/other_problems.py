"""Recognises the benchmark files of problems that crowdopt does not have, to name them."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...models.common.errors import InputError
from .table_sets import OtherProblemError
from .tokens import Tokens

_MULTIDIMENSIONAL = "a multidimensional knapsack problem"
_OPENINGS = {
    "a team orienteering problem": re.compile(r"\A\s*n\W+\d+\W+m\W+\d+\W+tmax\W+\d", re.I),
    _MULTIDIMENSIONAL: re.compile(r"^ *problem +\S+\.DAT\s+\++\s+\d+ +\d+\s", re.I | re.M),
    "a routing problem in TSPLIB's format": re.compile(r"^ *EDGE_WEIGHT_TYPE *: *[A-Z]", re.M),
}


def problem_of_text(head: str) -> str | None:
    return next((name for name, opening in _OPENINGS.items() if opening.search(head)), None)


def problem_of_numbers(tokens: Tokens) -> str | None:
    """Every number must be accounted for, and each part must begin a line."""
    return next((name for name, fits in _STRUCTURES if fits(tokens)), None)


def not_read(path: Path, problem: str) -> InputError:
    fix = "for a problem of your own that reads it, add --problem FILE.py"
    return OtherProblemError(f"{path}: this is {problem}, which crowdopt does not read; {fix}")


def _sizes(tokens: Tokens) -> tuple[int, int] | None:
    first, second = tokens.size_at(0), tokens.size_at(1)
    return (first, second) if min(first, second) > 1 and tokens.breaks_at(2) else None


def _are_lists(tokens: Tokens, start: int, count: int, most: int, lead: int) -> bool:
    """Whether the file ends in `count` lists: `lead` numbers, a length, and that many members."""
    for _ in range(count):
        if not tokens.breaks_at(start) or not (length := tokens.size_at(start + lead)):
            return False
        start += lead + 1 + length
        members = tokens.values[start - length : start].tolist()
        if len(set(members)) != length or not all(1 <= k <= most and k % 1 == 0 for k in members):
            return False
    return start == len(tokens)


def _is_cover_by_rows(tokens: Tokens) -> bool:
    """`m n`, n costs, and for each row the columns that cover it."""
    sizes = _sizes(tokens)
    return sizes is not None and _are_lists(tokens, 2 + sizes[1], *sizes, lead=0)


def _is_cover_by_columns(tokens: Tokens) -> bool:
    """`m n`, and for each column its cost and the rows that it covers."""
    sizes = _sizes(tokens)
    return sizes is not None and _are_lists(tokens, 2, sizes[1], sizes[0], lead=1)


def _is_mknap1(tokens: Tokens) -> bool:
    """Perhaps a count. Then `n m optimum`, n profits, m×n weights and m capacities for each."""
    start = int(tokens.line_lengths[0] == 1)
    for _ in range(tokens.size_at(0) if start else 1):
        items, sides = tokens.size_at(start), tokens.size_at(start + 1)
        weights = start + 3 + items
        end = weights + sides * items + sides
        if items < 2 or not sides or tokens.breaks_at(start + 2):
            return False
        if not tokens.breaks_at(start + 3, weights, end - sides, end):
            return False
        start = end
    return start == len(tokens) > 1


def _is_mknap2(tokens: Tokens) -> bool:
    """`m n`, n profits, m capacities, m×n weights and perhaps the optimum, once or more."""
    start = 0
    while start < len(tokens):
        sides, items = tokens.size_at(start), tokens.size_at(start + 1)
        capacities = start + 2 + items
        weights = capacities + sides
        end = weights + sides * items
        if min(sides, items) < 2 or not tokens.breaks_at(start + 2, capacities, weights, end):
            return False
        # A capacity is of the size of many weights, which tells it from a row of them.
        if tokens.values[capacities:weights].mean() <= np.median(tokens.values[weights:end]):
            return False
        start = end + tokens.breaks_at(end + 1)
    return True


def _is_quadratic(tokens: Tokens) -> bool:
    """`n`, and two matrices of n×n, of which the distances have zeros down the diagonal."""
    size = tokens.size_at(0)
    if size < 3 or len(tokens) != 1 + 2 * size**2 or not tokens.breaks_at(1, 1 + size**2):
        return False
    return any(not matrix.diagonal().any() for matrix in tokens.values[1:].reshape(2, size, size))


_STRUCTURES: tuple[tuple[str, Callable[[Tokens], bool]], ...] = (
    ("a set cover problem", _is_cover_by_rows),
    ("a set cover or set partitioning problem", _is_cover_by_columns),
    (_MULTIDIMENSIONAL, _is_mknap1),
    (_MULTIDIMENSIONAL, _is_mknap2),
    ("a quadratic assignment problem", _is_quadratic),
)
