"""Raises a target from the bound, and rules each one out by tree search, until one is met."""

import math
import threading
from collections import deque

from . import tuning
from .incumbent import Standing
from .root import Root
from .subproblem import Part


class Proof:
    """Any number of threads may call `advance`."""

    def __init__(self, standing: Standing, root: Root) -> None:
        self._standing, self._root = standing, root
        self._lock = threading.Lock()
        self._waiting: deque[Part] = deque()
        self._busy = 0
        self._target = -math.inf
        # The lowest target that any branch has used, which is all that a round can rule out.
        self._covered = math.inf
        by_ones = standing.whole and root.part.unit < tuning.COARSE_UNIT
        self._step = 1.0 if by_ones else tuning.FIRST_STEP * root.part.unit
        self._work, self._work_before = 0, 0

    def head_start(self) -> None:
        """Tries to finish a small core before the heuristic is set up. For one thread only."""
        work, standing = 0, self._standing
        if len(standing.core.cost) <= tuning.HEAD_START_PAIRS:
            while work < tuning.HEAD_START and not (
                standing.closed or self._root.part.dual.stop[0]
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
        standing = self._standing
        # With half the margin, a solution seldom takes the tree's target below the standing's.
        margin = standing.margin if standing.whole else standing.margin / 2
        done = part.search(min(self._target, standing.target), margin, tuning.SLICE)
        if part.found is not None:
            standing.offer(part.found)
        branch = None if done or len(self._waiting) >= tuning.MOST_BRANCHES else part.split()
        with self._lock:
            self._waiting.extend(filter(None, (branch, None if done else part)))
            self._busy -= 1
            self._work += part.work - before
            self._covered = min(self._covered, part.target)
            if not self._waiting and not self._busy:
                standing.rule_out(min(self._target, self._covered))
                self._covered = math.inf
        return part.work - before + 1

    def _next_target(self) -> Part:
        standing, root = self._standing, self._root
        least, most = (factor * self._work_before for factor in tuning.ROUND_GROWTH)
        if self._target > -math.inf and self._work < max(least, tuning.TRIVIAL_ROUND):
            self._step *= 2
        elif self._work > most > 0:
            self._step = max(self._step / 2, 1.0 if standing.whole else 0.0)
        self._work, self._work_before = 0, self._work
        target = standing.bound + self._step
        if standing.whole:
            target = math.floor(target) - standing.margin
        self._target = min(target, standing.target)
        return root.part.part_of(root.affordable(self._target))
