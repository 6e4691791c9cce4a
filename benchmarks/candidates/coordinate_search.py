"""Moves one number after another as far as it goes without lowering the ratio.

A worst case often needs a chain of numbers at their limits, where only the last of them pays.
Random changes seldom line those up; a few sweeps in one direction do.
"""

import math
import random
from dataclasses import dataclass, replace
from typing import Self

from .candidate import Candidate, Cell
from .space import Space

# Steps are logarithms of factors. The least one shows whether a number can move at all.
_LEAST_STEP, _FIRST_STEP = 0.003, 0.4
_SWEEPS, _MOST_NUMBERS = 3, 30
Move = tuple[Cell, int]


@dataclass(frozen=True)
class Push:
    """`moves` are the numbers with their directions, and `left` those still to do in this sweep."""

    moves: tuple[Move, ...]
    left: tuple[Move, ...]
    sweeps: int = _SWEEPS
    step: float = _LEAST_STEP
    probing: bool = True
    moved: bool = False

    @classmethod
    def of(cls, candidate: Candidate, space: Space, rng: random.Random) -> Self | None:
        cells = [
            c for c in candidate.cells(space) if candidate[c] and not space.spans[c[0]][c[2]].whole
        ]
        signs = {column: rng.choice((1, 1, -1)) for column in dict.fromkeys(c[::2] for c in cells)}
        moves = tuple((cell, signs[cell[::2]]) for cell in cells)
        return cls(moves, moves) if 1 < len(moves) <= _MOST_NUMBERS else None

    def applied(self, candidate: Candidate, space: Space) -> Candidate:
        (cell, sign), candidate = self.left[0], candidate.copy()
        span, value = space.spans[cell[0]][cell[2]], candidate[cell] * math.exp(sign * self.step)
        if value > span.high:  # Most problems keep their ratios on any scale, so this makes room.
            for other, _ in self.moves:
                candidate[other] = space.spans[other[0]][other[2]].fitted(candidate[other] / 2)
            value /= 2
        candidate[cell] = span.fitted(value)
        return candidate

    def after(self, is_kept: bool) -> Self | None:
        """The next step of a bisection, or None at the end of the last sweep."""
        if self.probing and is_kept:
            return replace(self, step=_FIRST_STEP, probing=False, moved=True)
        # A number that takes the whole first step is free, and gets its next one in the next sweep.
        is_free = is_kept and self.step == _FIRST_STEP
        if not self.probing and not is_free and self.step > 2 * _LEAST_STEP:
            return replace(self, step=self.step / 2)
        if self.left[1:]:
            return replace(self, left=self.left[1:], step=_LEAST_STEP, probing=True)
        is_last = self.sweeps == 1 or not self.moved
        return None if is_last else type(self)(self.moves, self.moves, self.sweeps - 1)
