"""Several climbs at once, and the caps and shares of the effort that they get."""

import math
import random
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from ...models.common.errors import InputError
from ...solvers.core.clock import Clock
from ..candidates.candidate import Candidate
from ..candidates.mutations import trimmed
from ..candidates.space import Space
from ..pool import Job
from .climbing import Climb, Stretch, climb_on
from .judge import Trial
from .workers import Workers

_STRETCH = 50
# The caps grow to their full size over this many trials. A climb keeps to a share of them, so
# that each size gets its own worst case.
_GROWN_AFTER, _LEAST_CAP, _FIRST_SHARE = 800, 3, 0.25
# Each share's part of the effort. Where trials solve a model, only small ones allow many restarts.
_SHARES = {1 / 4: 2, 1 / 2: 3, 1: 16}
_SHARES_WITH_A_MODEL = {1 / 8: 5, 1 / 4: 3, 1 / 3: 4, 1 / 2: 2, 1: 7}
_FROM_A_RECORD = 0.35
# Once the claim is broken, this many more trials give a clearer witness and a series.
_AFTERWARDS, _SECONDS_AFTERWARDS = 1500, 1.0


@dataclass
class Findings:
    """The worst trial and the number of trials at each size."""

    randomised: bool
    by_size: dict[tuple[int, ...], Trial] = field(default_factory=dict)
    counts: Counter[tuple[int, ...]] = field(default_factory=Counter)
    incomplete: int = 0
    failure: Trial | None = None

    @property
    def trials(self) -> int:
        return self.counts.total()

    @property
    def worst(self) -> Trial | None:
        """Of ratios that are all but equal, that of the smallest instance."""
        top = max((trial.ratio for trial in self.by_size.values()), default=0)
        close = [trial for trial in self.by_size.values() if trial.ratio >= top * (1 - 1e-4)]
        return min(close, key=lambda trial: (sum(trial.sizes), -trial.ratio), default=None)

    def add(self, stretch: Stretch) -> None:
        self.counts.update(stretch.counts)
        self.incomplete += stretch.incomplete
        self.failure = stretch.failure
        for sizes, trial in stretch.worst.items():
            if sizes not in self.by_size or trial.ratio > self.by_size[sizes].ratio:
                self.by_size[sizes] = trial


@dataclass(frozen=True)
class Search:
    """`breaks` says whether a ratio breaks the claim. `seeds` are for a randomised method."""

    space: Space
    workers: Workers
    climbs: int
    seed: int
    seeds: int
    patience: float
    start: Candidate | None
    breaks: Callable[[float], bool]
    _stretches: Counter[float] = field(default_factory=Counter)

    def run(
        self, found: Findings, trials: float, clock: Clock, show: Callable[[str], None]
    ) -> None:
        rng, deadline = random.Random(self.seed), time.monotonic() + clock.remaining
        running: dict[Job, tuple[int, bool]] = {}
        # Taken in turn, climbs give a result that does not depend on their speed, but cores idle.
        in_turn = trials < math.inf
        idle = [self._new_climb(found, rng) for _ in range(self.climbs)]
        empty, broken = 0, False
        while True:
            left = trials - found.trials - sum(size for size, _ in running.values())
            while idle and left > 0:
                size, seeds = int(min(_STRETCH, left)), range(self.seeds if found.randomised else 1)
                climb = idle.pop()
                most = self._caps(climb.share, found)
                self._stretches[climb.share] += 1
                arguments = climb, most, f"{self.seed} {rng.random()}", size, seeds, deadline
                job = self.workers.submit(
                    climb_on, *arguments, patience=self.patience, interruptible=True
                )
                running[job], left = (size, found.randomised), left - size
            if not running:
                return None
            job = self.workers.first_done(*list(running)[: 1 if in_turn else None])
            _, was_randomised = running.pop(job)
            stretch = self.workers.result(job)
            if isinstance(stretch, Trial):
                stretch = Stretch(Climb(1), failure=stretch)
            if stretch.is_random and not found.randomised:
                found.randomised, found.by_size = True, {}
            if found.randomised != was_randomised:  # One run's ratio says little about the mean.
                stretch.worst, stretch.climb = {}, self._new_climb(found, rng)
            found.add(stretch)
            if (empty := 0 if stretch.counts else empty + 1) > self.climbs and not found.trials:
                raise InputError("no instance with a solution was found under these settings")
            worst = found.worst
            if found.failure or (worst and (clock.expired or worst.ratio == math.inf)):
                return self.workers.cancel()
            if worst is None:
                trials = max(trials, found.trials + 1)
            else:
                show(f"worst ratio {worst.ratio:.4f} in {found.trials:,} trials")
                if self.breaks(worst.ratio) and not broken:
                    clock = clock if trials < math.inf else clock.within(_SECONDS_AFTERWARDS)
                    trials, broken = min(trials, found.trials + _AFTERWARDS), True
            record = worst.ratio if worst else 1
            climb = stretch.climb.pushed_if_due(self.space, record, rng)
            idle.append(self._new_climb(found, rng) if climb.is_over(record) else climb)

    def _new_climb(self, found: Findings, rng: random.Random) -> Climb:
        solves = any(trial.reference for trial in found.by_size.values())
        parts = _SHARES_WITH_A_MODEL if solves else _SHARES
        share = min(parts, key=lambda share: self._stretches[share] / parts[share])
        self._stretches[share] += 1
        start, ranked = self.start, sorted(found.by_size.values(), key=lambda t: -t.ratio)
        if ranked and ranked[0].ratio > 1 and rng.random() < _FROM_A_RECORD:
            record = ranked[int(len(ranked) * rng.random() ** 4)].candidate
            start = trimmed(record, self.space, self._caps(share, found), rng)
        return Climb(share, start, fresh_left=0) if start else Climb(share)

    def _caps(self, share: float, found: Findings) -> dict[str, int]:
        share = min(share, _FIRST_SHARE + found.trials / _GROWN_AFTER)
        return {
            kind: max(
                math.ceil(cap * share),
                min(cap, _LEAST_CAP),
                self.start.size(kind) if self.start else 0,
            )
            for kind, cap in self.space.most.items()
        }
