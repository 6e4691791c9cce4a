"""Turns for other models and solvers on a whole core, while the tree is getting nowhere.

No rule on the data foresees when a MILP beats the tree, so each is tried for a growing time.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from ...models.common.errors import InputError
from ..backends import installed_version, load_backend
from ..core.clock import OutOfTime
from ..core.method import Run
from .alike import find_patterns
from .lagrangian.incumbent import Incumbent
from .reduced_milp import solve_whole

PLAIN, PATTERNS = "plain", "patterns"

# Seconds of the tree's own work before the first look. Most library instances need less.
_FIRST_LOOK = 0.1
# A back end starts afresh in each turn, so the looks grow apart quickly.
_GROWTH = 2.5
# The tree is left alone while the gap falls to this share of itself from one look to the next.
_PROGRESS = 0.7
# While its bound rises by this share of the gap, the tree is slow but likely to get there.
_CREEPING = 0.05
# A turn's length as a multiple of the tree's time so far: as a rule, while the tree is creeping,
# and once the entrant's credit is used up.
_FULL_SHARE, _SHORT_SHARE, _TOKEN_SHARE = 2.0, 0.25, 0.05
# The turns that may bring nothing. A short one, or one that matches the bound, counts as half.
_CREDIT = 2.0


@dataclass
class _Entrant:
    """`solve` returns the bound that it reached alone."""

    route: str
    backend: str
    solve: Callable[[Incumbent, Run], float]
    credit: float = _CREDIT
    bound: float = -math.inf


class Trials:
    """For one thread at a time. `routes` lists those that improved the incumbent."""

    def __init__(self, incumbent: Incumbent, run: Run) -> None:
        self._incumbent, self._run = incumbent, run
        self.routes: set[str] = set()
        self.due, self._gap, self._bound = _FIRST_LOOK, math.inf, -math.inf
        self._entrants: list[_Entrant] = []

    def look(self, spent: float, finished: Callable[[], bool]) -> None:
        """Gives every entrant a turn, unless the tree has used its `spent` seconds well."""
        incumbent = self._incumbent
        only_noting = self._bound == -math.inf and incumbent.best is not None
        # The first look only notes the gap, unless there is not even a solution.
        if (gap := incumbent.cost - incumbent.bound) >= _PROGRESS * self._gap:
            creeping = incumbent.bound - self._bound > _CREEPING * gap
            # Merging pays most where the difficulty is to place every job at all.
            self._entrants = self._entrants or self._enter(merged_first=incumbent.best is None)
            for entrant in sorted(self._entrants, key=lambda e: (-e.credit, -e.bound)):
                if not finished() and not self._run.clock.expired:
                    self._give_turn(entrant, spent, creeping)
        self._gap, self._bound = incumbent.cost - incumbent.bound, incumbent.bound
        self.due = spent + (_GROWTH - 1) * (_FIRST_LOOK if only_noting else spent)

    def solve_merged(self) -> None:
        """Gives all the time to the model with merged agents, or else to that with merged jobs."""
        entrant = self._enter(merged_first=True)[0]
        self.routes.add(entrant.route)
        entrant.solve(self._incumbent, self._run.stage())

    def _enter(self, merged_first: bool) -> list[_Entrant]:
        chosen = self._run.backend
        backends = dict.fromkeys([chosen] + (["cpsat"] if installed_version("cpsat") else []))
        entrants = [_Entrant(PLAIN, backend, solve_whole) for backend in backends]
        if patterns := find_patterns(self._incumbent.core):
            place = 0 if merged_first else len(entrants)
            entrants.insert(place, _Entrant(PATTERNS, chosen, patterns.solve))
        return entrants

    def _give_turn(self, entrant: _Entrant, spent: float, creeping: bool) -> None:
        incumbent = self._incumbent
        share = _TOKEN_SHARE if entrant.credit <= 0 else _SHORT_SHARE if creeping else _FULL_SHARE
        bound, cost = incumbent.bound, incumbent.cost
        load_backend(entrant.backend)
        run = self._run.stage(share * spent, threads=1, backend=entrant.backend)
        with suppress(OutOfTime, InputError):  # The latter if it cannot take this model.
            entrant.bound = entrant.solve(incumbent, run)
        if entrant.bound > bound + incumbent.margin or incumbent.cost < cost or incumbent.closed:
            self.routes.add(entrant.route)
            entrant.credit = max(entrant.credit, 1.0)
        else:
            entrant.credit -= 0.5 if creeping or entrant.bound >= bound - incumbent.margin else 1.0
