"""One stretch of one climb: the unit of work that a process is given."""

import math
import random
import time
from dataclasses import dataclass, field, replace
from typing import Self

from ..candidates.candidate import Candidate, Cell
from ..candidates.drawing import fresh
from ..candidates.mutations import changed, further
from ..candidates.space import Space
from .judge import Judge, Trial

# Steps are logarithms of factors. The least one shows whether a number can move at all.
_LEAST_STEP, _FIRST_STEP = 0.003, 0.4
_SWEEPS, _MOST_NUMBERS = 3, 30
Move = tuple[Cell, int]


# A climb starts from the best of this many fresh candidates, and gives up after this many changes
# without a gain worth the name. It gives up sooner on the plateau at 1, or behind the record.
_FRESH_CANDIDATES, _PATIENCE, _PATIENCE_ON_THE_PLATEAU = 25, 250, 10
_GAIN = 1.01
_PATIENCE_BEHIND = 130
# A climb that has stalled for this long, this near the record, has its numbers pushed.
_PUSH_AFTER, _NEAR_THE_RECORD = 30, 0.7
# Slightly worse candidates are taken too, so that a climb can drift along a ridge.
_DRIFT = 0.002
# Rows that add nothing dilute the changes, so they are seldom let in and gladly let go.
_IDLE_ROWS_LET_IN, _WORTH_OF_FEWER_ROWS = 0.15, 0.02
_ATTEMPTS_FOR_A_TRIAL = 40
# Solving a model takes far longer than scoring a solution, and most changes leave the best one.
_SAME_REFERENCE = 0.8
# A trial with more rows than this counts as several, so that large climbs do not take all the time.
_ROWS_OF_A_TRIAL = 16
# Seeds that show whether a method is random; more where the trial would end the search.
_PROBES, _PROBES_OF_THE_LAST = 3, 12


@dataclass(frozen=True)
class Push:
    """A coordinate search: moves one number after another as far as the ratio does not fall.

    A worst case often needs a chain of numbers at their limits, where only the last of them pays.
    Random changes seldom line those up; a few sweeps in one direction do. `moves` are the numbers
    with their directions, and `left` those still to do in this sweep.
    """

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


@dataclass(frozen=True)
class Climb:
    """It keeps to a `share` of the caps. `start` is tried first; `peak` is its last real gain."""

    share: float
    start: Candidate | None = None
    current: Trial | None = None
    fresh_left: int = _FRESH_CANDIDATES
    peak: float = 0.0
    stalled: float = 0
    push: Push | None = None
    pushed_at: float = 1.0

    def pushed_if_due(self, space: Space, record: float, rng: random.Random) -> Self:
        is_due = self.stalled >= _PUSH_AFTER and self.peak > self.pushed_at and not self.push
        if not self.current or not is_due or self.peak - 1 < _NEAR_THE_RECORD * (record - 1):
            return self
        push = Push.of(self.current.candidate, space, rng)
        return replace(self, start=None, push=push, pushed_at=self.peak)

    def is_over(self, record: float) -> bool:
        if self.push:
            return False
        if self.current is None or self.current.ratio <= 1:
            return self.stalled >= _PATIENCE_ON_THE_PLATEAU
        return self.stalled >= (_PATIENCE if self.peak * _GAIN >= record else _PATIENCE_BEHIND)


@dataclass
class Stretch:
    """`worst` and `counts` are by size. `failure` is a crash, a hang or an invalid answer."""

    climb: Climb
    worst: dict[tuple[int, ...], Trial] = field(default_factory=dict)
    counts: dict[tuple[int, ...], int] = field(default_factory=dict)
    incomplete: int = 0
    failure: Trial | None = None
    is_random: bool = False


def climb_on(
    judge: Judge,
    climb: Climb,
    most: dict[str, int],
    seed: str,
    trials: int,
    seeds: range,
    deadline: float,
) -> Stretch:
    """Judges up to `trials` candidates. The result depends on the arguments alone."""
    rng, space, stretch = random.Random(seed), judge.space, Stretch(climb)
    _, waiting, current, fresh_left, peak, stalled, push, _ = vars(climb).values()
    probed, effort = False, 0.0
    for _ in range(trials * _ATTEMPTS_FOR_A_TRIAL):
        if effort >= trials or (stretch.counts and time.monotonic() > deadline):
            break
        if current and current.ratio <= 1 and stalled >= _PATIENCE_ON_THE_PLATEAU:
            current, push, fresh_left, stalled = None, None, _FRESH_CANDIDATES, 0
        if pushing := bool(push and current):
            waiting = push and current and push.applied(current.candidate, space)
        drawing = not waiting and (current is None or fresh_left > 0)
        candidate = waiting or (
            changed(current.candidate, space, most, rng)
            if current and not drawing
            else fresh(space, most, rng)
        )
        reusing = current and not drawing and current.ratio > 1 and rng.random() < _SAME_REFERENCE
        like = current if reusing or pushing else None
        trial, waiting = judge.trial(candidate, seeds, like=like), None
        is_kept = bool(trial and current and trial.ratio >= current.ratio * (1 - 1e-7))
        push = push and push.after(is_kept)
        if trial is None:
            continue
        # A function may draw on the global generators without saying so.
        is_gain = (
            trial.kind == "ratio" and trial.best and (trial.ratio > peak * _GAIN or not probed)
        )
        if is_gain and len(seeds) == 1 and judge.may_be_random:
            probes = _PROBES_OF_THE_LAST if trial.ratio == math.inf else _PROBES
            again, probed = judge.trial(candidate, range(probes)) or trial, True
            if again.relative_error:
                return Stretch(climb, is_random=True)
            # Solved afresh within a node limit, the model can give less than the solution at hand.
            trial = trial if again.ratio < trial.ratio else again
        stretch.counts[trial.sizes] = stretch.counts.get(trial.sizes, 0) + 1
        effort += (cost := max(trial.rows / _ROWS_OF_A_TRIAL, 1) if trial.reference else 1)
        stretch.incomplete += not trial.complete
        if trial.kind != "ratio":
            stretch.failure = trial
            return stretch
        if trial.sizes not in stretch.worst or trial.ratio > stretch.worst[trial.sizes].ratio:
            stretch.worst[trial.sizes] = trial
        fresh_left, stalled = fresh_left - drawing, stalled + cost * (not drawing and not pushing)
        if trial.ratio > peak * _GAIN:
            peak, stalled = trial.ratio, 0
        if pushing:
            current = trial if is_kept else current
            continue
        if current and not drawing and trial.ratio > current.ratio * (1 + 1e-4):
            waiting = further(current.candidate, candidate, space)
        if current is None or _is_taken(trial, current, peak, rng):
            current = trial
    state = waiting, current, fresh_left, peak, stalled, push
    stretch.climb = Climb(climb.share, *state, climb.pushed_at)
    return stretch


def _is_taken(trial: Trial, current: Trial, peak: float, rng: random.Random) -> bool:
    rows, before = (sum(map(len, one.candidate.tables.values())) for one in (trial, current))
    if rows > before and trial.ratio < current.ratio * _GAIN and current.ratio > 1:
        return trial.ratio >= current.ratio and rng.random() < _IDLE_ROWS_LET_IN
    if rows < before and trial.ratio > 1 + (peak - 1) * (1 - _WORTH_OF_FEWER_ROWS):
        return True
    return trial.ratio >= max(current.ratio, peak) * (1 - _DRIFT)
