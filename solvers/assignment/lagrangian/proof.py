"""Raises a target from the bound, and rules each one out by tree search, until one is met."""

import math
import threading
from collections import deque

from .part import Part
from .root import Root
from .standing import Standing

_SLICE = 1_000_000
# Taking turns among many branches keeps an early wrong turn from hiding a solution.
_MOST_BRANCHES = 24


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
        self._step = 1.0 if standing.whole and root.part.unit < 30 else root.part.unit / 8
        self._work, self._work_before = 0, 0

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
        done = part.search(min(self._target, standing.target), margin, _SLICE)
        if part.found is not None:
            standing.offer(part.found)
        branch = None if done or len(self._waiting) >= _MOST_BRANCHES else part.split()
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
        # Each target should cost a few times the last, so that the earlier ones cost little.
        if self._target > -math.inf and self._work < max(2 * self._work_before, 20_000):
            self._step *= 2
        elif self._work > 20 * self._work_before > 0:
            self._step = max(self._step / 2, 1.0 if standing.whole else 0.0)
        self._work, self._work_before = 0, self._work
        target = standing.bound + self._step
        if standing.whole:
            target = math.floor(target) - standing.margin
        self._target = min(target, standing.target)
        return root.part.part_of(root.affordable(self._target))
