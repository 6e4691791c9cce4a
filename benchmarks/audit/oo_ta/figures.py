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
from .piemonte import (
    BASELINES,
    COUNTS,
    EXP3_DOM,
    TILTED,
    VARIANTS,
    Trial,
    Trials,
    own_runs,
    stand_ins,
    trials,
)
from .runs import Outcome, Setting

_SAVINGS = {"IE": 0.342, "TC": 0.179}
_NAMES = {
    "IE": "inference error in metres (IE)",
    "TC": "cost in cells a cycle (TC)",
    "AE": "allocation error in cells (AE)",
}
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
    "least sufficient": lambda outcome, trial: np.abs(
        outcome.counts - trial.own.least_sufficient
    ).mean(),
}
_ALLOCATION_ERRORS = ("AE", "AE by rank", "least sufficient")
Judge = Callable[[Trials], list[Point]]


def lowest_error(audit: Audit) -> Finding:
    return _lowest_of_all(audit, ["IE"], passing="half", failing="one")


def lowest_cost(audit: Audit) -> Finding:
    return _lowest_of_all(audit, ["TC"], passing="pair", failing="half")


def lowest_allocation_error(audit: Audit) -> Finding:
    return _lowest_of_all(audit, _ALLOCATION_ERRORS, passing="pair", failing="half")


def quality(audit: Audit) -> Finding:
    def outcomes(kind: str, variant: Setting) -> list[Outcome]:
        # The tilted loss aims at p itself, so its margin is thin and takes more seeds to see.
        return own_runs(audit, kind, variant, audit.seeds(20, 60) if variant is TILTED else None)

    def over_kinds(variant: Setting) -> Interval:
        shares = [[run.quality for run in outcomes(kind, variant)] for kind in KINDS]
        return interval(np.mean(shares, axis=0))

    def stand_in(name: str) -> Reading:
        return Reading({}, [quality_point(k, audit.shared(stand_ins, k, name)) for k in KINDS])

    readings = [Reading(v, [quality_point(k, outcomes(k, v)) for k in KINDS]) for v in VARIANTS]
    verdicts = [point.verdict for reading in readings for point in reading.points]
    measured = (
        f"Over the four kinds of inference, the share of cycles within ε (DQ) is "
        f"{over_kinds(EXP3_DOM):.2f} with Exp3-Dom, and {over_kinds(TILTED):.2f} with our default, "
        f"which departs from Eq. 5. Of {len(verdicts)} pairs of a reading and a kind, "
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
    headline = _trials(audit, EXP3_DOM, COUNTS[0])
    error, cost = (_largest_saving(headline, metric) for metric in _SAVINGS)
    verdicts = [reading.verdict for reading in every]

    def alone(metric: str) -> str:
        each = [_largest_saving(_trials(audit, v, c), metric) for c, v in product(COUNTS, VARIANTS)]
        most, reading = max(zip(each, every, strict=True), key=lambda pair: pair[0].mean)
        reached = sum(one.mean >= _SAVINGS[metric] for one in each)
        return f"{reached} (up to {most:.0%}, with {reading.name})"

    measured = (
        f"With Exp3-Dom and count=best, the largest savings are {error:.0%} of the error and "
        f"{cost:.0%} of the cost. Of {len(every)} readings, the mean reaches the error's figure "
        f"in {alone('IE')} and, separately, the cost's in {alone('TC')}; "
        f"{verdicts.count(REPRODUCED)} clearly reach both, and {verdicts.count(INCONCLUSIVE)} "
        "cannot be decided."
    )
    return Finding.of(_shown(every), measured, _controlled(audit, _saved, "pair", "one"))


def _lowest_of_all(audit: Audit, scores: Sequence[str], passing: str, failing: str) -> Finding:
    judges: dict[str, Judge] = {score: partial(_lowest, score) for score in scores}
    every = list(_readings(audit, judges))

    def mean(method: str, count: object) -> float:
        by_kind = _trials(audit, EXP3_DOM, count).values()
        return fmean(_scores(trial, scores[0])[method] for own in by_kind for trial in own)

    def baselines(count: object) -> str:
        means = [mean(method, count) for method in BASELINES]
        return f"{min(means):.1f} to {max(means):.1f} at count={count}"

    def wins(reading: Reading) -> int:
        return sum(point.verdict == REPRODUCED for point in reading.points)

    best = max(every, key=wins)
    measured = (
        f"Averaged over the kinds of inference, OO-TA's {_NAMES[scores[0]]} is "
        f"{mean('oo-ta', COUNTS[0]):.1f} with Exp3-Dom; the baselines have {baselines(COUNTS[0])}, "
        f"and {baselines(COUNTS[2])}. At best it is clearly the lowest under {wins(best)} of the "
        f"{len(KINDS)} kinds ({best.name})"
    )
    measured += "." if "IE" in scores else f"; {audit.shared(_together)}."
    control = _controlled(audit, judges[scores[0]], passing, failing)
    return Finding.of(_shown(every), measured, control)


def _together(audit: Audit) -> str:
    """The paper draws its three wins from one experiment, so one reading should give them all."""
    each = [_joint_verdicts(_trials(audit, v, c)) for c, v in product(COUNTS, VARIANTS)]
    wins = [verdicts.count(REPRODUCED) for verdicts in each]
    return (
        f"of {len(each)} readings, {wins.count(len(KINDS))} give the wins of Fig. 4, 6 and 7 "
        f"together under every kind, {sum(map(bool, wins))} under at least one, and "
        f"{sum(NOT_REPRODUCED in verdicts for verdicts in each)} clearly lose somewhere"
    )


def _joint_verdicts(by_kind: Trials) -> list[str]:
    """For each kind of inference, the worst of the three figures. Any optimal number may serve."""
    rank = (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED).index
    by_score = ([p.verdict for p in _lowest(s, by_kind)] for s in ("IE", "TC", *_ALLOCATION_ERRORS))
    return [
        min(error, cost, max(allocation, key=rank), key=rank)
        for error, cost, *allocation in zip(*by_score, strict=True)
    ]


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
