"""How much work the methods do: Fig. 8 and the outer loop's iterations. Counts stand for time."""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean

import numpy as np

from ....solvers.core.method import Run
from ....solvers.pstasker import published
from ....solvers.pstasker.published import Greedy
from ...intervals import interval
from ..claim import Finding
from ..runner import Audit
from ..verdicts import (
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
    all_within,
    overall,
)
from ..wording import outcomes, span, tally
from .runs import SWEEPS, SYNTHETIC, Data, PlanRuns

# A change in work by less than this factor is taken as no obvious one.
OBVIOUS_FACTOR = 1.5
_SLOWER = (("PSTasker", "NGA"), ("PSTasker", "NGCR"), ("NGA", "RA"), ("NGCR", "RA"))


class _NoSecondChance(Greedy):
    def complete(self, start: np.ndarray, previous: np.ndarray | None = None) -> np.ndarray:
        return super().complete(start)


def _settings() -> Iterator[tuple[Data, bool, dict[str, object]]]:
    for data in SYNTHETIC:
        for first in (False, True):
            yield (
                data,
                first,
                data.setting | {"underloaded_first": first, "score": "pairs_examined"},
            )


def _work(trial: PlanRuns, method: str, first: bool) -> float:
    return trial.outcome(method, first)["pairs_examined"]


def _log_ratio(trials: Sequence[PlanRuns], first: bool, a: str, b: str) -> list[float]:
    return [math.log(_work(trial, a, first) / _work(trial, b, first)) for trial in trials]


def check_running_order(audit: Audit) -> Finding:
    def ordered(pairs: Sequence[tuple[str, str]], our_tasks: bool = False) -> list[Reading]:
        def point(at: str, trials: list[PlanRuns], first: bool) -> Point:
            ratios = [interval(_log_ratio(trials, first, *pair)) for pair in pairs]
            millions = {m: fmean(_work(t, m, first) for t in trials) / 1e6 for m in order}
            figure = ", ".join(f"{m} {n:.{1 if n < 10 else 0}f}" for m, n in millions.items())
            return Point(at, figure, all_above(ratios))

        def places(data: Data) -> Iterator[tuple[str, list[PlanRuns]]]:
            return data.off_centre(audit, "tasks") if our_tasks else data.points(audit)

        return [
            Reading(setting, [point(at, trials, first) for at, trials in places(data)])
            for data, first, setting in _settings()
        ]

    order = ("PSTasker", "NGA", "NGCR", "RA")
    readings = ordered(_SLOWER)
    certain, reverse = ordered([("PSTasker", "RA")]), ordered([(b, a) for a, b in _SLOWER])
    control = Control(
        f"PSTasker against RA alone passes at {tally(certain, REPRODUCED)} points",
        overall(certain) == REPRODUCED,
        f"the reverse order fails at {tally(reverse, NOT_REPRODUCED)} points",
        tally(reverse, NOT_REPRODUCED).count > 0,
    )
    times = [
        math.exp(fmean(_log_ratio(data.centre(audit), first, "PSTasker", other)))
        for data, first, _ in _settings()
        for other in ("NGA", "NGCR")
    ]
    measured = (
        f"Counted in pairs examined, this {outcomes(readings, 'case')}. At the centre PSTasker "
        f"examines {span(times, '.1f')} times as many as NGA or NGCR."
    )
    return Finding.of(readings, measured, control, variants=ordered(_SLOWER, our_tasks=True))


def check_flat_in_completion(audit: Audit) -> Finding:
    def flat(key: str, method: str) -> list[Reading]:
        def reading(data: Data) -> Reading:
            ends = data.ends(audit, key, more=key == "completion" and data == SYNTHETIC[0])
            return Reading(data.setting | {"score": "pairs_examined"}, [_trend(ends, method)])

        return [reading(data) for data in SYNTHETIC]

    readings = flat("completion", "PSTasker")
    fixed, growing = flat("bandwidth", "RA"), flat("participants", "PSTasker")
    control = Control(
        f"RA's work over the bandwidths, which it ignores, changes by {fixed[0].points[0].figure}",
        overall(fixed) == REPRODUCED,
        f"PSTasker's work over the numbers of people changes by {growing[0].points[0].figure}",
        overall(growing) == NOT_REPRODUCED,
    )
    factors = " and ".join(
        f"{reading.figure} with {reading.setting['sightings']} sightings" for reading in readings
    )
    measured = f"From B = 0.5 to 1, PSTasker's work changes by {factors}."
    return Finding.of(readings, measured, control)


def _trend(ends: list[list[PlanRuns]], method: str) -> Point:
    """The factor from one end of the sweep to the other."""
    logs = np.log([[_work(trial, method, False) for trial in trials] for trials in ends])
    change, limit = interval(logs[-1] - logs[0]), OBVIOUS_FACTOR
    low, mean, high = np.exp([change.low, change.mean, change.high])
    spread = span((low, high), ".2f")
    figure = f"a factor of {mean:.2f}" + (f" ({spread})" if " to " in spread else "")
    return Point("", figure, all_within((change, -math.log(limit), math.log(limit))))


def check_iterations(audit: Audit) -> Finding:
    def published_count(trial: PlanRuns) -> float:
        return trial.outcome("PSTasker")["iterations"]

    def broken_count(trial: PlanRuns) -> float:
        run = Run(trial.seed)
        return published.pstasker(trial.instance.coverage, run, _NoSecondChance)[1]["iterations"]

    def counts(sweep: dict[str, list[PlanRuns]], count: Callable[[PlanRuns], float]) -> np.ndarray:
        return np.array([[count(trial) for trial in trials] for trials in sweep.values()])

    by_data = {
        data: {key: counts(data.sweep(audit, key), published_count) for key in SWEEPS}
        for data in SYNTHETIC
    }
    readings = [
        Reading(data.setting, [_typical(f"the sweep of {key}", n) for key, n in sweeps.items()])
        for data, sweeps in by_data.items()
    ]
    shape = by_data[SYNTHETIC[0]]["completion"].shape
    stated = _typical("", np.random.default_rng(audit.seed).integers(5, 11, shape))
    broken = _typical("", counts(SYNTHETIC[0].sweep(audit, "tasks"), broken_count))
    control = Control.of(
        f"counts drawn evenly from 5 to 10 give {stated.figure}",
        stated,
        f"the loop without its second estimate gives {broken.figure}",
        broken,
    )
    every = np.array(
        [
            published_count(trial)
            for data in SYNTHETIC
            for _, trials in (*data.points(audit), *data.off_centre(audit, "tasks"))
            for trial in trials
        ]
    )
    measured = (
        f"{np.mean((every >= 5) & (every <= 10)):.0%} of {len(every)} runs take 5 to 10 iterations."
        f" The median is {np.median(every):g}, and the range {every.min()} to {every.max()}."
    )
    return Finding.of(readings, measured, control)


def _typical(at: str, counts: np.ndarray) -> Point:
    """`counts` is by value and seed."""
    mean = interval(counts.mean(axis=0))
    ends = span(counts.ravel(), "g")
    figure = f"{mean:.1f} iterations ({ends if ' to ' in ends else f'always {ends}'})"
    return Point(at, figure, all_within((mean, 5, 10)))
