"""Turns for other models and solvers on a whole core, while the tree is getting nowhere.

No rule on the data foresees when a MILP beats the tree, so each is tried for a growing time.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ...models.common.errors import InputError
from ..backends import installed_version, load_backend
from ..running.clock import OutOfTime
from ..running.method import Run
from .alike.patterns import find_patterns
from .lagrangian.standing import Standing
from .reduced_milp import solve_whole

PLAIN, PATTERNS = "plain", "patterns"

# Seconds of the tree's own work before the first look. Most library instances need less.
_FIRST_LOOK = 0.1
# A back end starts afresh in each turn, so the looks grow apart quickly.
_GROWTH = 2.5
# The tree is left alone while the gap falls to this share of itself from one look to the next.
_PROGRESS = 0.7
# A turn's length as a multiple of the tree's time so far, with credit and without.
_FULL_SHARE, _SMALL_SHARE = 2.0, 0.05
# The turns in a row that may bring nothing. One that matches the tree's bound counts as half.
_CREDIT = 2.0


@dataclass
class _Entrant:
    """`solve` returns the bound that it reached alone."""

    route: str
    backend: str
    solve: Callable[[Standing, Run], float]
    credit: float = _CREDIT
    bound: float = -math.inf


class Trials:
    """For one thread at a time. `routes` lists those that improved the standing."""

    def __init__(self, standing: Standing, run: Run) -> None:
        self._standing, self._run = standing, run
        self.routes: set[str] = set()
        self.due, self._gap = _FIRST_LOOK, math.inf
        self._entrants: list[_Entrant] = []

    def look(self, spent: float, finished: Callable[[], bool]) -> None:
        """Gives every entrant a turn, unless the tree has used its `spent` seconds well."""
        standing = self._standing
        # The first look only notes the gap, unless there is not even a solution.
        if standing.cost - standing.bound >= _PROGRESS * self._gap:
            self._entrants = self._entrants or self._enter()
            for entrant in sorted(self._entrants, key=lambda e: (-e.credit, -e.bound)):
                if not finished() and not self._run.clock.expired:
                    self._give_turn(entrant, spent)
        self._gap = standing.cost - standing.bound
        self.due = _GROWTH * spent

    def _enter(self) -> list[_Entrant]:
        chosen, patterns = self._run.backend, find_patterns(self._standing.core)
        backends = dict.fromkeys([chosen] + ["cpsat"] * bool(installed_version("cpsat")))
        merged = [_Entrant(PATTERNS, chosen, patterns.solve)] if patterns else []
        return merged + [_Entrant(PLAIN, backend, solve_whole) for backend in backends]

    def _give_turn(self, entrant: _Entrant, spent: float) -> None:
        standing, share = self._standing, _FULL_SHARE if entrant.credit > 0 else _SMALL_SHARE
        bound, cost = standing.bound, standing.cost
        load_backend(entrant.backend)
        run = self._run.stage(share * spent, threads=1, backend=entrant.backend)
        with suppress(OutOfTime, InputError):  # The latter if it cannot take this model.
            entrant.bound = entrant.solve(standing, run)
        if entrant.bound > bound + standing.margin or standing.cost < cost or standing.closed:
            self.routes.add(entrant.route)
            entrant.credit = max(entrant.credit, 1.0)
        else:
            entrant.credit -= 0.5 if entrant.bound >= bound - standing.margin else 1.0
