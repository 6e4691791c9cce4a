"""What an evaluator returns, and the tolerance to which constraints hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TOLERANCE = 1e-9
_LISTED_PER_CONSTRAINT = 100


def allowance(limit: np.ndarray) -> np.ndarray:
    """The most that counts as within `limit`, so that 0.1 + 0.2 fits in 0.3."""
    return limit + TOLERANCE * np.abs(limit)


def exceeds(used: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Where a limit is broken. A method that adds in another order is not failed for that."""
    return used > allowance(limit) + 1e-13 * np.abs(limit)


def rounding_of(terms: np.ndarray) -> float:
    """A bound on the floating-point error in a sum of these terms."""
    return 1e-12 * float(np.abs(terms).sum())


@dataclass(frozen=True)
class Violation:
    """One broken constraint: the name of its family, and what is wrong."""

    constraint: str
    message: str

    def __str__(self) -> str:
        return f"{self.constraint}: {self.message}"


@dataclass(frozen=True)
class Evaluation:
    """A solution's objective, the constraints that it breaks, and the problem's own measures.

    `rounding` is how far floating point may have moved an objective whose terms cancel.
    """

    objective: float
    violations: tuple[Violation, ...] = ()
    metrics: dict[str, Any] = field(default_factory=dict)
    rounding: float = field(default=0.0, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


def violations(
    constraint: str, broken: np.ndarray, describe: Callable[[int], str]
) -> tuple[Violation, ...]:
    """One violation for each position where `broken` is true; a long list is cut short."""
    positions = np.flatnonzero(broken)
    messages = [describe(int(position)) for position in positions[:_LISTED_PER_CONSTRAINT]]
    if len(positions) > len(messages):
        messages.append(f"and {len(positions) - len(messages):,} more")
    return tuple(Violation(constraint, message) for message in messages)
