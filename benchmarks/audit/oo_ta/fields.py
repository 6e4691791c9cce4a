"""What needs more cycles, or other data, than the paper's experiment has."""

from collections.abc import Callable, Sequence
from math import ceil
from statistics import fmean

import numpy as np

from ...intervals import interval
from ..claim import Finding
from ..runner import Audit, Setting
from ..verdicts import (
    Control,
    Point,
    Reading,
    all_within,
    overall,
)
from .figures import control_of, quality_point
from .runs import ABSOLUTE, EXP3_DOM, TILTED, FieldRuns, SensingScore

_CELLS, _HORIZONS, _LAST = 12, (400, 1600), 400
_SIZES = (12, 24, 48, 96)
_TOLD_EXP3_DOM, _TOLD_ABSOLUTE = ({**s, "quality": "oracle"} for s in (EXP3_DOM, ABSOLUTE))
Counts = Callable[[SensingScore], np.ndarray]


def regret(audit: Audit) -> Finding:
    def judged(setting: Setting, counts: Counts) -> Reading:
        own = _long_runs(audit, setting)
        return Reading(setting, [_regret_point(own, counts, cycles) for cycles in _HORIZONS])

    on_eq_5 = (_TOLD_EXP3_DOM, _TOLD_ABSOLUTE)
    readings = [judged(setting, _own_counts) for setting in on_eq_5]
    own = _long_runs(audit, on_eq_5[0])
    first, last = (fmean(_regret(run, run.counts, n) for run in own) for n in (100, _HORIZONS[-1]))
    loss = fmean(np.abs(run.counts - run.needed).mean() for run in own)
    least = fmean(_fixed_losses(run.needed).min() for run in own)
    measured = (
        f"With plain Exp3-Dom and the true k′, the regret is {first:.2f} cells a cycle after 100 "
        f"cycles and {last:.2f} after {_HORIZONS[-1]:,}. The loss itself is then {loss:.1f}, and "
        f"the best fixed count's is {least:.1f}."
    )
    headline = (
        "Read as regret, on synthetic data and with the learner told how many tasks each cycle "
        "needed, the bound on learning that number is "
        f"{overall(readings)}: the loss beyond the best fixed number's goes from {first:.2f} to "
        f"{last:.2f} cells a cycle. The loss itself does not vanish ({loss:.1f} cells), since the "
        "number needed changes from cycle to cycle."
    )
    control = _control(lambda counts: judged(on_eq_5[0], counts))
    return Finding.of(readings, measured, control, headline=headline)


def convergence(audit: Audit) -> Finding:
    def judged(setting: Setting, score: str, counts: Counts = _own_counts) -> Reading:
        own = _long_runs(audit, setting)
        best = [audit.shared(_BEST_COUNTS[score], run) for run in own]
        late = np.array([counts(run)[-_LAST:] for run in own])
        miss = interval(np.abs(late - np.array(best)[:, None]).mean(axis=1))
        figure = (
            f"a mean count of {late.mean():.1f} against a best count of {fmean(best):.1f}, at a "
            f"distance of {miss:.1f}"
        )
        point = Point("", figure, all_within((miss, -np.inf, 1)))
        return Reading({**setting, "score": score}, [point])

    def settles(setting: Setting) -> str:
        own = _long_runs(audit, setting)
        least_loss, sufficient = (
            fmean(audit.shared(best, run) for run in own) for best in _BEST_COUNTS.values()
        )
        return (
            f"{fmean(run.counts[-_LAST:].mean() for run in own):.1f} cells (least loss "
            f"{least_loss:.1f}, least sufficient {sufficient:.1f})"
        )

    told = (_TOLD_EXP3_DOM, _TOLD_ABSOLUTE)
    readings = [judged(setting, "least loss") for setting in told]
    readings += [judged(EXP3_DOM, score) for score in _BEST_COUNTS]
    # A learner that is told one target is not faulted for missing another.
    variants = [judged(setting, "least sufficient") for setting in told]
    measured = (
        f"Told the true k′, plain Exp3-Dom settles at {settles(_TOLD_EXP3_DOM)}. With our default "
        f"quality check it settles at {settles(EXP3_DOM)}."
    )
    control = _control(lambda counts: judged(_TOLD_EXP3_DOM, "least loss", counts))
    return Finding.of(readings, measured, control, variants=variants)


def quality_elsewhere(audit: Audit) -> Finding:
    def point(method: str, cells: int, setting: Setting) -> Point:
        fields = FieldRuns.at(audit, {"cells": cells}, audit.seeds(5, 20))
        return quality_point(f"{cells} cells", [runs.run(method, setting) for runs in fields])

    def at_random(share: float) -> Reading:
        return Reading({}, [point("random", n, {"count": ceil(share * n)}) for n in _SIZES])

    readings = [Reading(s, [point("oo-ta", n, s) for n in _SIZES]) for s in (EXP3_DOM, TILTED)]
    good, bad = at_random(3 / 4), at_random(1 / 24)
    control = control_of("three quarters of the cells, at random", good, "one cell in 24", bad)
    few, many = readings[0].points[0], readings[0].points[-1]
    measured = (
        "With plain Exp3-Dom and our default quality check, the share of cycles within ε is "
        f"{few.figure} at {few.at} and {many.figure} at {many.at}."
    )
    return Finding.of(readings, measured, control)


def _long_runs(audit: Audit, setting: Setting) -> list[SensingScore]:
    fields = FieldRuns.at(audit, {"cells": _CELLS, "cycles": _HORIZONS[-1]}, audit.seeds(6, 20))
    return [runs.run("oo-ta", setting) for runs in fields]


def _own_counts(run: SensingScore) -> np.ndarray:
    return run.counts


def _fixed_losses(needed: np.ndarray) -> np.ndarray:
    """The mean of Eq. 5 for each fixed count, from 1."""
    return np.abs(np.arange(1, _CELLS + 1)[:, None] - needed).mean(axis=1)


def _regret(run: SensingScore, counts: np.ndarray, cycles: int) -> float:
    needed = run.needed[:cycles]
    return np.abs(counts[:cycles] - needed).mean() - _fixed_losses(needed).min()


def _regret_point(own: Sequence[SensingScore], counts: Counts, cycles: int) -> Point:
    found = interval(_regret(run, counts(run), cycles) for run in own)
    limit = _CELLS * np.sqrt(np.log(_CELLS) / cycles)
    figure = f"a regret of {found:.2f} against a limit of {limit:.2f}"
    return Point(f"{cycles:,} cycles", figure, all_within((found, -np.inf, limit)))


def _last_cycles(_: Audit, run: SensingScore) -> SensingScore:
    assert run.orders
    return SensingScore(run.instance, {}, dict(list(run.orders.items())[-_LAST:]))


def _least_loss(audit: Audit, run: SensingScore) -> int:
    return int(_fixed_losses(audit.shared(_last_cycles, run).needed).argmin()) + 1


def _least_sufficient(audit: Audit, run: SensingScore) -> int:
    return audit.shared(_last_cycles, run).least_sufficient


_BEST_COUNTS = {"least loss": _least_loss, "least sufficient": _least_sufficient}


def _control(judged: Callable[[Counts], Reading]) -> Control:
    def median_so_far(run: SensingScore) -> np.ndarray:
        losses = np.abs(np.arange(1, _CELLS + 1)[:, None] - run.needed).cumsum(axis=1)
        return np.r_[_CELLS, losses.argmin(axis=0)[:-1] + 1]

    def uniform(run: SensingScore) -> np.ndarray:
        return np.random.default_rng(0).integers(1, _CELLS + 1, len(run.counts))

    good, bad = judged(median_so_far), judged(uniform)
    return control_of("the median of the earlier cycles' k′", good, "a uniformly random count", bad)
