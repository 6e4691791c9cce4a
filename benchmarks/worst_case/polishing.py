"""Takes the last steps that a random search is slow to find: each number up to its next tie."""

import math

from ...solvers.running.clock import Clock
from .drafts import Drafter, copied, numbers_in
from .judge import Judge, Trial

_STEPS = (0.5, 0.1, 0.03, 0.01, 0.003, 0.001)
_MOST_TRIALS = 500


def polish(trial: Trial, judge: Judge, drafter: Drafter, clock: Clock) -> Trial:
    """A pattern search over the real numbers, by factors that shrink when none helps."""
    cells, last = numbers_in(trial.draft, drafter.spans), judge.trials + _MOST_TRIALS
    moves = [(cell, sign) for cell in cells for sign in (1, -1)]
    for step in _STEPS:
        before = 0.0
        while trial.ratio > before * (1 + step / 10):
            before = trial.ratio
            for (name, k, column), sign in moves:
                span = drafter.spans[f"{name}.{column}"]
                while not span.whole:
                    if clock.expired or judge.trials >= last:
                        return trial
                    draft = copied(trial.draft)
                    moved = draft[name][k][column] * math.exp(sign * step)
                    draft[name][k][column] = min(max(moved, span.low), span.high)
                    other = judge.trial(draft) if draft != trial.draft else None
                    if other is None or not other.ratio > trial.ratio * (1 + step / 100):
                        break
                    trial = other
    return trial
