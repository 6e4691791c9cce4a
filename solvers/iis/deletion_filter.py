"""From all the constraints of an infeasible problem to a few that conflict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.clock import Clock, OutOfTime

# One hard test must leave time for the others.
_SHARE_OF_A_TEST = 0.3
_NAMED = 12
# Whether the flagged constraints have no solution; None if the clock ran out first.
Test = Callable[[np.ndarray, Clock], bool | None]


@dataclass(frozen=True)
class Conflict:
    """`members` cannot all hold. If `minimal`, they can once any one of them is dropped."""

    members: list[dict[str, Any]]
    minimal: bool
    sentence: str


def member(constraint: str, ids: list[Any], says: str) -> dict[str, Any]:
    return {"constraint": constraint, "ids": ids, "says": says}


def listed(names: list[Any]) -> str:
    words = [str(name) for name in names[:_NAMED]]
    words += [f"{len(names) - _NAMED:,} more"] * (len(names) > _NAMED)
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def narrowed(
    kept: np.ndarray, among: np.ndarray, test: Test, clock: Clock, hint: np.ndarray | None = None
) -> tuple[np.ndarray, bool]:
    """Drops those of the positions `among` that the conflict does not need, in ever smaller lots.

    What is kept is infeasible at every step. `hint` flags a few that may well do.
    Returns it, and whether each member from `among` was shown to be needed.
    """

    def drop(lot: np.ndarray) -> bool | None:
        (fewer := kept.copy())[lot] = False
        try:
            is_infeasible = test(fewer, clock.within(_SHARE_OF_A_TEST * clock.remaining))
        except OutOfTime:
            return None
        if is_infeasible:
            kept[lot] = False
        return is_infeasible

    kept, minimal = kept.copy(), True
    if hint is not None and not hint[among].all():
        drop(among[~hint[among]])
    among = among[kept[among]]
    # Single constraints go last to first, so that the earliest ones are named.
    size = max(len(among) // 2, 1)
    while len(among) and not clock.expired:
        lot, among = among[-size:], among[:-size]
        if found := drop(lot):
            size = min(2 * size, max(len(among) // 2, 1))
        elif len(lot) > 1:
            among, size = np.append(among, lot), len(lot) // 2
        else:
            minimal &= found is not None
    return kept, minimal and not len(among)
