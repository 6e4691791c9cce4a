"""From the worst trial to a witness: small, in whole numbers, and with its optimum proved twice.

Also whether the ratio looks unbounded: it keeps growing with the size, or as a number shrinks.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from ...models.common.errors import InputError
from ...models.core.instance import Instance
from ...solvers.core.clock import Clock
from ...solvers.core.registry import find_method
from ...solvers.core.result import Result
from ...solvers.core.solving import Settings, run_method
from ..candidates.candidate import Candidate, Cell
from ..candidates.shrinking import fewer_ids, fewer_rows, in_whole_numbers, shrink
from ..candidates.space import PARAMETERS, Space
from .judge import Judge, Trial
from .workers import Workers

# The share of its ratio that a witness may lose by becoming small and round.
_LOSS = 0.004
# While a hang is shrunk, every step that keeps it costs this long.
_BRIEF_PATIENCE = 0.1
_SECONDS_A_PROOF, _LEAST_SECONDS = 10, 4
# While a crash of the process is shrunk, every step that keeps it costs a new worker.
_MOST_SECONDS_STARTING = 30

# A ratio with a limit gains about half as much from each doubling of the size; even log n
# gains as much again. A tenth of a number must at least treble a ratio that follows it.
_AS_MUCH_AGAIN, _LEAST_GAIN, _FOR_A_TENTH, _TENTHS = 0.8, 0.1, 3.0, 3


class _WorkingTime(Clock):
    """Stands still while workers start."""

    def __init__(self, seconds: float, stop: Clock, workers: Workers) -> None:
        super().__init__(seconds + _MOST_SECONDS_STARTING, stop)
        self._seconds, self._workers, self._before = seconds, workers, workers.seconds_starting

    @property
    def remaining(self) -> float:
        worked = self.elapsed - (self._workers.seconds_starting - self._before)
        return min(max(self._seconds - worked, 0.0), super().remaining)


@dataclass
class Examiner:
    """Judges single candidates. A failure that is met on the way is kept in `failures`."""

    space: Space
    workers: Workers
    seeds: range
    patience: float
    stop: Clock
    failures: list[Trial] = field(default_factory=list)

    def last_steps(self, clock: Clock) -> Clock:
        """The time to shrink in: what is left of `clock` but at least some, unless after Ctrl-C."""
        if self.stop.stopped:
            return Clock(0.5)
        return _WorkingTime(max(clock.remaining, _LEAST_SECONDS), self.stop, self.workers)

    def judged(
        self, candidate: Candidate, seeds: range | None = None, hurried: bool = False
    ) -> Trial | None:
        patience = min(self.patience, _BRIEF_PATIENCE) if hurried else self.patience
        self.workers.start(1, hurried)
        job = self.workers.submit(
            Judge.trial,
            candidate,
            seeds or self.seeds,
            True,
            patience=patience,
            interruptible=hurried,
        )
        trial = self.workers.result(job)
        if trial and trial.kind != "ratio" and not hurried:
            self.failures.append(trial)
        return trial

    def shrunk(self, worst: Trial, breaks: Callable[[float], bool], clock: Clock) -> Trial:
        kept = [worst]

        def shows(candidate: Candidate) -> bool:
            if worst.kind == "ratio" and self.failures:
                return False
            trial = self.judged(candidate, hurried=worst.kind == "hang")
            if trial is None or not _shows_as_much(trial, worst, self.space, breaks):
                return False
            kept.append(replace(trial, candidate=candidate))
            return True

        candidate = shrink(worst.candidate, self.space, shows, clock, (fewer_ids, fewer_rows))
        candidate = in_whole_numbers(candidate, self.space, shows, clock)
        candidate = shrink(candidate, self.space, shows, clock)
        # Only now is it seen whether the method still hangs, and was not merely slow.
        last = (
            self.judged(candidate)
            if worst.kind == "hang"
            else next(t for t in kept[::-1] if t.candidate is candidate)
        )
        return last or worst


def _shows_as_much(
    trial: Trial, worst: Trial, space: Space, breaks: Callable[[float], bool]
) -> bool:
    if worst.kind != "ratio" or trial.kind != "ratio":
        return _cause(trial) == _cause(worst)
    # Decimals round as they add up, and a higher ratio that comes of that is not the method's.
    exact = all(trial.candidate[cell] * 2**40 % 1 == 0 for cell in trial.candidate.cells(space))
    return (
        trial.ratio >= worst.ratio * (1 - _LOSS)
        and bool(trial.best) >= bool(worst.best)
        and breaks(trial.ratio) >= breaks(worst.ratio)
        and (exact or trial.ratio <= worst.ratio)
    )


def _cause(trial: Trial) -> tuple[str, str]:
    return trial.kind, "" if trial.kind == "hang" else (trial.message or "").split(":")[0]


def proved_optimum(instance: Instance, backend: str) -> tuple[Result, str | None]:
    """`exact`'s result, and what confirmed it: the plain model on another solver, if it can."""
    exact, milp = (find_method(instance.definition, name) for name in ("exact", "milp"))
    best = run_method(instance, exact, Settings(_SECONDS_A_PROOF, 0, backend, 1), {})
    other = "highs" if backend == "cpsat" else "cpsat"
    try:
        again = run_method(
            instance, milp, Settings(_SECONDS_A_PROOF / 2, 0, other, 1, confirm="never"), {}
        )
    except InputError:
        return best, best.confirmed_by
    if best.status != "optimal" or again.status != "optimal":
        return (again, None) if again.status == "optimal" else (best, best.confirmed_by)
    if not math.isclose(best.objective or 0, again.objective or 0, rel_tol=2e-6, abs_tol=1e-12):
        found = f"exact gives {best.objective!r}, and milp on {other} {again.objective!r}"
        raise InputError(f"the optimum of the worst instance is not confirmed: {found}")
    return best, f"milp on {'highs' if 'no pure LP' in str(again.message) else other}"


def growth_with_size(
    space: Space, by_size: Mapping[tuple[int, ...], Trial]
) -> dict[str, Any] | None:
    """The worst ratio up to the largest size, and up to its half, its quarter and so on."""
    found = []
    for k, kind in enumerate(space.most):
        largest = max(sizes[k] for sizes in by_size)
        series = [
            (n, max(ratios))
            for n in sorted({math.ceil(largest / 2**halvings) for halvings in range(4)})
            if (ratios := [trial.ratio for sizes, trial in by_size.items() if sizes[k] <= n])
        ]
        if len(series) >= 3:
            (a, first), (b, second), (c, third) = series[-3:]
            earlier, later = (second - first) / math.log(b / a), (third - second) / math.log(c / b)
            if second - first > _LEAST_GAIN * first and later > _AS_MUCH_AGAIN * earlier:
                found.append((third / first, {"grows_with": f"{kind}s", "series": series}))
    return max(found, key=lambda entry: entry[0])[1] if found else None


def growth_as_a_number_shrinks(
    worst: Trial, space: Space, judged: Callable[[Candidate], Trial | None], clock: Clock
) -> dict[str, Any] | None:
    candidate = worst.candidate
    for cells in _small_numbers(candidate, space):
        largest = max(cells, key=candidate.__getitem__)
        series: list[tuple[float, float]] = []
        for power in range(_TENTHS + 1, -_TENTHS - 1, -1):
            scaled = candidate.copy()
            for cell in cells:
                scaled[cell] = space.spans[cell[0]][cell[2]].fitted(candidate[cell] * 10.0**power)
            trial = None if clock.expired else judged(scaled)
            if trial and trial.kind == "ratio" and math.isfinite(trial.ratio) and scaled[largest]:
                series.append((scaled[largest], trial.ratio))
        for first in range(len(series) - _TENTHS):
            part = series[first : first + _TENTHS + 1]
            if all(later > _FOR_A_TENTH * earlier for (_, earlier), (_, later) in pairwise(part)):
                name = largest[2] if largest[0] == PARAMETERS else f"{largest[0]}.{largest[2]}"
                return {"grows_as_it_shrinks": name, "series": part}
    return None


def _small_numbers(candidate: Candidate, space: Space) -> Iterator[list[Cell]]:
    """The least few of a column, or of all columns, and the numbers of each row."""
    cells = [
        c for c in candidate.cells(space) if candidate[c] > 0 and not space.spans[c[0]][c[2]].whole
    ]
    groups = {}
    for cell in sorted(cells, key=candidate.__getitem__):
        smaller = [other for other in cells if candidate[other] <= candidate[cell]]
        in_column = [other for other in smaller if other[::2] == cell[::2]]
        in_row = [other for other in cells if other[:2] == cell[:2]]
        groups |= dict.fromkeys(map(tuple, (in_column, smaller, in_row)))
    return (list(group) for group in groups)
