"""What the drivers of the other solvers have in common."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ....models.common.errors import InputError
from ...core.method import Run
from ...milp.program import Program


def one_sided(program: Program) -> tuple[Any, list[str], list[float]]:
    """The rows as a matrix, senses (E, L or G) and limits. A range would round one of its ends."""
    lower, upper = program.row_lower, program.row_upper
    equal = lower == upper
    kinds = (equal, ~equal & np.isfinite(upper), ~equal & np.isfinite(lower))
    kind, rows = np.nonzero(kinds)
    limits = np.where(kind == 2, lower[rows], upper[rows])
    return program.matrix[rows], ["ELG"[k] for k in kind], limits.tolist()


def small_seed(run: Run) -> int:
    """A seed that every solver takes: Gurobi's end at 2e9, and CBC's 0 means the time of day."""
    return run.seed % 2_000_000_000 + 1


def is_bounded(program: Program) -> bool:
    """Whether "infeasible or unbounded" can only mean infeasible."""
    return math.isfinite(program.lowest_cost())


def finite_bound(bound: float) -> float:
    """Solvers write "no bound" as 1e20 or more, of either sign."""
    return bound if abs(bound) < 1e20 else -math.inf


@contextmanager
def plain_errors(name: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turns a solver's refusal, such as the size limit of a licence, into one line."""
    try:
        yield
    except kinds as error:
        cause = " ".join(str(error).split())
        raise InputError(f"the back end '{name}' failed: {cause}") from error
