"""Fig. 4 to 7, and the savings that the abstract draws from them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from statistics import fmean

import numpy as np

from ....models.sparse.instance import KINDS
from ...intervals import Interval, interval
from ..claim import Audit, Finding
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
)
from .piemonte import BASELINES, COUNTS, VARIANTS, Trial, Trials, own_runs, stand_ins, trials
from .runs import Outcome, Setting

_SAVINGS = {"IE": 0.342, "TC": 0.179}
_STAND_INS = {
    "pair": "each cycle's best pair of cells, in hindsight",
    "one": "one random cell a cycle",
    "half": "a random half of the cells",
}
_METRICS: dict[str, Callable[[Outcome, Trial], float]] = {
    "IE": lambda outcome, _: outcome.errors.mean(),
    "TC": lambda outcome, _: outcome.counts.mean(),
    "AE": lambda outcome, trial: np.abs(outcome.counts - trial.minima).mean(),
    "AE by rank": lambda outcome, trial: np.abs(outcome.counts - trial.own.needed).mean(),
}
Judge = Callable[[Trials], list[Point]]


def lowest_error(audit: Audit) -> Finding:
    return _lowest_of_all(audit, ["IE"], passing="half", failing="one")


def lowest_cost(audit: Audit) -> Finding:
    return _lowest_of_all(audit, ["TC"], passing="pair", failing="half")


def lowest_allocation_error(audit: Audit) -> Finding:
    return _lowest_of_all(audit, ["AE", "AE by rank"], passing="pair", failing="half")


def quality(audit: Audit) -> Finding:
    def outcomes(kind: str, variant: Setting) -> list[Outcome]:
        # The defaults aim at p itself, so their margin is thin and takes more seeds to see.
        return own_runs(
            audit, kind, variant, audit.seeds(20, 60) if variant is VARIANTS[0] else None
        )

    def stand_in(name: str) -> Reading:
        return Reading({}, [quality_point(k, audit.shared(stand_ins, k, name)) for k in KINDS])

    readings = [Reading(v, [quality_point(k, outcomes(k, v)) for k in KINDS]) for v in VARIANTS]
    by_default = [[run.quality for run in outcomes(kind, VARIANTS[0])] for kind in KINDS]
    verdicts = [point.verdict for reading in readings for point in reading.points]
    measured = (
        f"With our defaults DQ is {interval(np.mean(by_default, axis=0)):.2f} over the four kinds "
        f"of inference. Of {len(verdicts)} pairs of a reading and a kind, "
        f"{verdicts.count(REPRODUCED)} are clearly above 0.8, {verdicts.count(NOT_REPRODUCED)} "
        f"clearly below, and {verdicts.count(INCONCLUSIVE)} too close to call."
    )
    control = _control("half", stand_in("half"), "one", stand_in("one"))
    return Finding.of(readings, measured, control)


def quality_point(at: str, outcomes: Sequence[Outcome]) -> Point:
    shares = interval(outcome.quality for outcome in outcomes)
    return Point(at, f"{shares:.2f}", all_above([shares], outcomes[0].instance.parameters["p"]))


def savings(audit: Audit) -> Finding:
    every = list(_readings(audit, {"": _saved}))
    by_default = _trials(audit, VARIANTS[0], COUNTS[0])
    error, cost = (_largest_saving(by_default, metric).mean for metric in _SAVINGS)
    verdicts = [reading.verdict for reading in every]
    measured = (
        f"With our defaults and count=best, OO-TA saves at most {error:.0%} of the error and "
        f"{cost:.0%} of the cost. Of {len(every)} readings, {verdicts.count(REPRODUCED)} reach "
        f"both figures, {verdicts.count(NOT_REPRODUCED)} miss one or both, and "
        f"{verdicts.count(INCONCLUSIVE)} cannot be decided."
    )
    return Finding.of(_shown(every), measured, _controlled(audit, _saved, "pair", "one"))


def _lowest_of_all(audit: Audit, scores: Sequence[str], passing: str, failing: str) -> Finding:
    judges: dict[str, Judge] = {score: partial(_lowest, score) for score in scores}
    every = list(_readings(audit, judges))

    def mean(method: str, count: object) -> float:
        by_kind = _trials(audit, VARIANTS[0], count).values()
        return fmean(_scores(trial, scores[0])[method] for own in by_kind for trial in own)

    def baselines(count: object) -> str:
        means = [mean(method, count) for method in BASELINES]
        return f"{min(means):.1f} to {max(means):.1f} at count={count}"

    def wins(reading: Reading) -> int:
        return sum(point.verdict == REPRODUCED for point in reading.points)

    best = max(every, key=wins)
    measured = (
        f"With our defaults OO-TA's {scores[0]} is {mean('oo-ta', COUNTS[0]):.1f}; the baselines "
        f"have {baselines(COUNTS[0])}, and {baselines(COUNTS[2])}. At best it is clearly the "
        f"lowest under {wins(best)} of the {len(KINDS)} kinds of inference, as with {best.name}."
    )
    control = _controlled(audit, judges[scores[0]], passing, failing)
    return Finding.of(_shown(every), measured, control)


def _scores(trial: Trial, score: str) -> dict[str, float]:
    outcomes = {"oo-ta": trial.own} | trial.baselines
    return {method: float(_METRICS[score](outcome, trial)) for method, outcome in outcomes.items()}


def _lowest(score: str, by_kind: Trials) -> list[Point]:
    def point(kind: str) -> Point:
        seeds = [_scores(trial, score) for trial in by_kind[kind]]
        leads = {m: interval(seed[m] - seed["oo-ta"] for seed in seeds) for m in BASELINES}
        rival = min(leads, key=lambda method: leads[method].mean)
        own, digits = fmean(seed["oo-ta"] for seed in seeds), ".0f" if score == "IE" else ".1f"
        figure = f"{own:{digits}}, {rival} {own + leads[rival].mean:{digits}}"
        return Point(kind, figure, all_above(list(leads.values())))

    return [point(kind) for kind in by_kind]


def _largest_saving(by_kind: Trials, metric: str) -> Interval:
    """Over the baselines and the kinds of inference."""
    scores = [[_scores(trial, metric) for trial in own] for own in by_kind.values()]
    each = (interval(1 - s["oo-ta"] / s[m] for s in seeds) for seeds in scores for m in BASELINES)
    return max(each, key=lambda saving: saving.mean)


def _saved(by_kind: Trials) -> list[Point]:
    saved = {metric: _largest_saving(by_kind, metric) for metric in _SAVINGS}
    margins = [Interval(one.mean - _SAVINGS[metric], one.half) for metric, one in saved.items()]
    figure = f"saves {saved['IE']:.0%} of the error and {saved['TC']:.0%} of the cost"
    return [Point("", figure, all_above(margins))]


def _trials(audit: Audit, variant: Setting, count: object) -> Trials:
    return {k: trials(audit, k, own_runs(audit, k, variant), variant, count) for k in KINDS}


def _readings(audit: Audit, by_score: Mapping[str, Judge]) -> Iterator[Reading]:
    for (score, judge), count, variant in product(by_score.items(), COUNTS, VARIANTS):
        setting = {"count": count, **variant, **({"score": score} if len(by_score) > 1 else {})}
        yield Reading(setting, judge(_trials(audit, variant, count)))


def _shown(every: Sequence[Reading]) -> list[Reading]:
    """Those that differ from the first in one matter, and one for each other verdict."""

    def matters(reading: Reading) -> tuple[object, ...]:
        rest = dict(reading.setting)
        return rest.pop("count"), rest.pop("score", None), rest

    first = matters(every[0])
    shown = [r for r in every if sum(a != b for a, b in zip(matters(r), first, strict=True)) <= 1]
    for reading in every:
        if reading.verdict not in {other.verdict for other in shown}:
            shown.append(reading)
    return shown


def _controlled(audit: Audit, judge: Judge, passing: str, failing: str) -> Control:
    def judged(name: str) -> Reading:
        own = {kind: audit.shared(stand_ins, kind, name) for kind in KINDS}
        return Reading({}, judge({k: trials(audit, k, own[k], {}, "best") for k in KINDS}))

    return _control(passing, judged(passing), failing, judged(failing))


def _control(passing: str, good: Reading, failing: str, bad: Reading) -> Control:
    return Control(
        f"{_STAND_INS[passing]} ({good.figure})",
        good.verdict == REPRODUCED,
        f"{_STAND_INS[failing]} ({bad.figure})",
        bad.verdict == NOT_REPRODUCED,
    )
