"""What an evaluator returns, and the tolerance to which constraints hold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

TOLERANCE = 1e-9
_LISTED_PER_CONSTRAINT = 100


def allowance(limit: np.ndarray) -> np.ndarray:
    """The most that counts as within `limit`, so that 0.1 + 0.2 fits in 0.3."""
    return limit + TOLERANCE * np.abs(limit)


def exceeds(used: Any, limit: Any) -> Any:
    """Whether `used` is over `limit` by more than the 1e-9 relative that models allow too.

    It takes numbers or arrays. A method that adds in another order is not failed for that.
    """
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
    A violation may be given as text, best as in "budget: 12 of 10 are spent".
    """

    objective: float
    violations: tuple[Violation, ...] = ()
    metrics: dict[str, Any] = field(default_factory=dict)
    rounding: float = field(default=0.0, repr=False)

    def __post_init__(self) -> None:
        given = [self.violations] if isinstance(self.violations, str) else self.violations
        object.__setattr__(self, "violations", tuple(map(_as_violation, given)))

    @property
    def feasible(self) -> bool:
        return not self.violations

    def amended(
        self, violations: Iterable[Violation | str] = (), objective: float | None = None
    ) -> "Evaluation":
        """For a variant: the parent's evaluation with more violations, or another objective."""
        more = Evaluation(0, violations).violations  # pyright: ignore[reportArgumentType]
        objective = self.objective if objective is None else objective
        return replace(self, objective=objective, violations=self.violations + more)


def _as_violation(given: object) -> Violation:
    if isinstance(given, Violation):
        return given
    if not isinstance(given, str):
        raise TypeError(f"a violation is a text or a Violation, not {given!r}")
    constraint, colon, message = given.partition(": ")
    return Violation(constraint, message) if colon else Violation("constraint", given)


def violations(
    constraint: str, broken: np.ndarray, describe: Callable[[int], str]
) -> tuple[Violation, ...]:
    """One violation for each position where `broken` is true; a long list is cut short."""
    if not broken.any():
        return ()
    positions = np.flatnonzero(broken)
    messages = [describe(int(position)) for position in positions[:_LISTED_PER_CONSTRAINT]]
    if len(positions) > len(messages):
        messages.append(f"and {len(positions) - len(messages):,} more")
    return tuple(Violation(constraint, message) for message in messages)
