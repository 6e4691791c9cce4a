"""Raises a target from the bound, and rules each one out by tree search, until one is met."""

import math
import threading
from collections import deque

from . import tuning
from .incumbent import Incumbent
from .root import Root
from .subproblem import Subproblem


class Proof:
    """Any number of threads may call `advance`."""

    def __init__(self, incumbent: Incumbent, root: Root) -> None:
        self._incumbent, self._root = incumbent, root
        self._lock = threading.Lock()
        self._waiting: deque[Subproblem] = deque()
        self._busy = 0
        self._target = -math.inf
        # The lowest target that any branch has used, which is all that a round can rule out.
        self._covered = math.inf
        by_ones = incumbent.whole and root.part.unit < tuning.COARSE_UNIT
        self._step = 1.0 if by_ones else tuning.FIRST_STEP * root.part.unit
        self._work, self._work_before = 0, 0

    def head_start(self) -> None:
        """Tries to finish a small core before the heuristic is set up. For one thread only."""
        work, incumbent = 0, self._incumbent
        if len(incumbent.core.cost) <= tuning.HEAD_START_PAIRS:
            while work < tuning.HEAD_START and not (
                incumbent.closed or self._root.part.dual.stop[0]
            ):
                work += self.advance()

    def advance(self) -> int:
        """Does a slice of the work and returns its amount; 0 if other threads hold all of it."""
        with self._lock:
            if not self._waiting and self._busy:
                return 0
            part = self._waiting.popleft() if self._waiting else None
            self._busy += 1
        before = part.work if part else 0
        part = part or self._next_target()
        incumbent = self._incumbent
        # With half the margin, a solution seldom takes the tree's target below the incumbent's.
        margin = incumbent.margin if incumbent.whole else incumbent.margin / 2
        done = part.search(min(self._target, incumbent.target), margin, tuning.SLICE)
        if part.found is not None:
            incumbent.offer(part.found)
        branch = None if done or len(self._waiting) >= tuning.MOST_BRANCHES else part.split()
        with self._lock:
            self._waiting.extend(filter(None, (branch, None if done else part)))
            self._busy -= 1
            self._work += part.work - before
            self._covered = min(self._covered, part.target)
            if not self._waiting and not self._busy:
                incumbent.rule_out(min(self._target, self._covered))
                self._covered = math.inf
        return part.work - before + 1

    def _next_target(self) -> Subproblem:
        incumbent, root = self._incumbent, self._root
        least, most = (factor * self._work_before for factor in tuning.ROUND_GROWTH)
        if self._target > -math.inf and self._work < max(least, tuning.TRIVIAL_ROUND):
            self._step *= 2
        elif self._work > most > 0:
            self._step = max(self._step / 2, 1.0 if incumbent.whole else 0.0)
        self._work, self._work_before = 0, self._work
        target = incumbent.bound + self._step
        if incumbent.whole:
            target = math.floor(target) - incumbent.margin
        self._target = min(target, incumbent.target)
        return root.part.part_of(root.affordable(self._target))
