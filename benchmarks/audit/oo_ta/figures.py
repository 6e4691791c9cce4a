"""Fig. 4 to 7, and the savings that the abstract draws from them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from operator import itemgetter
from statistics import fmean

import numpy as np

from ....models.sparse.instance import KINDS
from ...intervals import Interval, interval
from ..claim import Finding
from ..runner import Audit, Setting
from ..verdicts import (
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
    overall,
)
from ..wording import span, tally
from .runs import (
    BASELINES,
    COUNTS,
    EXP3_DOM,
    HELD_OUT,
    READINGS,
    TILTED,
    UNSCALED,
    VARIANTS,
    SeedRun,
    SensingScore,
    Trials,
    own_runs,
    stand_ins,
    trials,
)

_SAVINGS = {"IE": 0.342, "TC": 0.179}
_STAND_INS = {
    "pair": "each cycle's best pair of cells, in hindsight",
    "one": "one random cell a cycle",
    "half": "a random half of the cells",
}
_METRICS: dict[str, Callable[[SensingScore, SeedRun], float]] = {
    "IE": lambda outcome, _: outcome.errors.mean(),
    "TC": lambda outcome, _: outcome.counts.mean(),
    "AE": lambda outcome, trial: np.abs(outcome.counts - trial.minima).mean(),
    "AE by rank": lambda outcome, trial: np.abs(outcome.counts - trial.own.needed).mean(),
}
_ALLOCATION_ERRORS = ("AE", "AE by rank")
_TWO_CHECKS = "plain Exp3-Dom and our default quality check, and {} with our unscaled check"
Judge = Callable[[Trials], list[Point]]


def lowest_error(audit: Audit) -> Finding:
    def equal_budget(setting: Setting) -> Reading:
        count = round(_mean(audit, "TC", setting))
        return Reading({"count": count, **setting}, _lowest("IE", _trials(audit, setting, count)))

    found = _lowest_of_all(audit, ["IE"], "The mean error in metres", passing="half", failing="one")
    at_best = [r for r in found.readings if r.setting["count"] == "best"]
    at_equal = [equal_budget(setting) for setting in READINGS]
    headline = (
        "On the paper's data, when each baseline senses just enough cells (chosen in hindsight), "
        f"OO-TA's error is {_tally(at_best)}. At about equal cost it is {_tally(at_equal)}."
    )
    readings = list(found.readings)
    for reading in at_equal:
        if reading is at_equal[0] or reading.verdict not in {r.verdict for r in readings}:
            readings.append(reading)
    measured = (
        f"{found.measured} The costs are about equal at count={at_equal[0].setting['count']}."
    )
    return replace(
        found, verdict=overall(readings), measured=measured, readings=readings, headline=headline
    )


def lowest_cost(audit: Audit) -> Finding:
    found = _lowest_of_all(
        audit, ["TC"], "The number of cells sensed in a cycle", passing="pair", failing="half"
    )
    costs = [_mean(audit, "TC", setting) for setting in READINGS]
    together = sum(any(_wins_all(_trials(audit, s, c))) for c, s in product(COUNTS, READINGS))
    headline = (
        f"OO-TA senses {span(costs, '.1f')} cells a day. Baselines that sense "
        f"just enough (chosen in hindsight) need {_baselines(audit, 'TC', 'best')}; the paper "
        "does not say how many its baselines sense. "
        f"{together or 'None'} of our {len(COUNTS) * len(READINGS)} "
        "readings makes OO-TA clearly best at once in error, cost and distance from the optimal "
        "number of tasks."
    )
    return replace(found, headline=headline)


def lowest_allocation_error(audit: Audit) -> Finding:
    name = "The distance in cells from the optimal number (AE)"
    return _lowest_of_all(audit, _ALLOCATION_ERRORS, name, passing="pair", failing="half")


def quality(audit: Audit) -> Finding:
    def outcomes(kind: str, setting: Setting) -> list[SensingScore]:
        # The margin over p is thin, so it takes more seeds to see. SVR is eight times as slow.
        seeds = audit.seeds(8 if kind == "svr" else 24, 100)
        return own_runs(audit, kind, setting, seeds)

    def share(setting: Setting) -> float:
        return fmean(fmean(run.quality for run in outcomes(kind, setting)) for kind in KINDS)

    def judged(setting: Setting) -> Reading:
        return Reading(setting, [quality_point(kind, outcomes(kind, setting)) for kind in KINDS])

    def stand_in(name: str) -> Reading:
        return Reading({}, [quality_point(k, stand_ins(audit, k, name)) for k in KINDS])

    readings, shares = list(map(judged, READINGS)), list(map(share, READINGS))
    measured = (
        f"The share of cycles within ε is {share(EXP3_DOM):.2f} with "
        f"{_TWO_CHECKS.format(f'{share(UNSCALED):.2f}')}. Our default update, a variant, has "
        f"{share(TILTED):.2f}."
    )
    headline = (
        f"On the paper's data OO-TA keeps the error within the bound on "
        f"{span(shares, '.0%')} of days, averaged over four kinds of inference, where 80% are "
        f"required. Kind by kind it is {_tally(readings, 'above', 'below')}. We tuned it to "
        "be just good enough, so a thin margin is to be expected."
    )
    control = _control("half", stand_in("half"), "one", stand_in("one"))
    variants = [judged(TILTED), judged(HELD_OUT)]
    return Finding.of(readings, measured, control, variants=variants, headline=headline)


def quality_point(at: str, outcomes: Sequence[SensingScore]) -> Point:
    shares = interval(outcome.quality for outcome in outcomes)
    return Point(at, f"{shares:.3f}", all_above([shares], outcomes[0].instance.parameters["p"]))


def savings(audit: Audit) -> Finding:
    def saved(setting: Setting, count: object = "best") -> list[Interval]:
        return [_largest_saving(_trials(audit, setting, count), metric) for metric in _SAVINGS]

    def both(setting: Setting) -> str:
        return "{:.0%} and {:.0%}".format(*saved(setting))

    every = list(_readings(audit, {"": _saved}, COUNTS, READINGS))
    variants = list(_readings(audit, {"": _saved}, ["best"], VARIANTS))
    (error, few), (cost, many) = (
        max(((saved(s, c)[k].mean, c) for c, s in product(COUNTS, READINGS)), key=itemgetter(0))
        for k in range(len(_SAVINGS))
    )
    tilted = max(saved(variant)[0].mean for variant in VARIANTS)
    measured = (
        f"At count=best the savings in error and cost are {both(EXP3_DOM)} with "
        f"{_TWO_CHECKS.format(both(UNSCALED))}. With that check our own update, a variant, saves "
        f"{both(VARIANTS[1])} ({variants[1].verdict})."
    )
    headline = (
        "The paper saves 34.2% of the error and 17.9% of the cost; "
        f"{sum(r.verdict == REPRODUCED for r in every) or 'none'} of our readings clearly reaches "
        f"both. Taken alone, the saving in cost reaches {cost:.0%} if the baselines have "
        f"count={many}, and the saving in error reaches {error:.0%} if they have count={few}. With "
        f"an update and a quality check of our own, the saving in error reaches {tilted:.0%}."
    )
    control = _controlled(audit, _saved, "pair", "one")
    return Finding.of(_shown(every), measured, control, variants=variants, headline=headline)


def _lowest_of_all(
    audit: Audit, scores: Sequence[str], name: str, passing: str, failing: str
) -> Finding:
    judges: dict[str, Judge] = {score: partial(_lowest, score) for score in scores}
    score = scores[0]
    unscaled = f"{_mean(audit, score, UNSCALED):.1f}"
    measured = (
        f"{name} is {_mean(audit, score, EXP3_DOM):.1f} with {_TWO_CHECKS.format(unscaled)}. The "
        f"baselines have {_baselines(audit, score, 'best')} at count=best, and "
        f"{_baselines(audit, score, 8)} at count=8."
    )
    readings = _shown(list(_readings(audit, judges, COUNTS, READINGS)))
    variants = list(_readings(audit, {score: judges[score]}, ["best"], VARIANTS))
    control = _controlled(audit, judges[score], passing, failing)
    return Finding.of(readings, measured, control, variants=variants)


def _mean(
    audit: Audit, score: str, setting: Setting, method: str = "oo-ta", count: object = "best"
) -> float:
    """Over the seeds and the kinds of inference."""
    by_kind = _trials(audit, setting, count).values()
    return fmean(_scores(trial, score)[method] for own in by_kind for trial in own)


def _baselines(audit: Audit, score: str, count: object) -> str:
    means = [_mean(audit, score, EXP3_DOM, method, count) for method in BASELINES]
    return span(means, ".1f")


def _tally(readings: Sequence[Reading], good: str = "the lowest", bad: str = "beaten") -> str:
    losses = tally(readings, NOT_REPRODUCED).count or "none"
    return f"clearly {good} in {tally(readings, REPRODUCED)} cases and clearly {bad} in {losses}"


def _wins_all(by_kind: Trials) -> list[bool]:
    """By kind of inference: the paper draws Fig. 4, 6 and 7 from one experiment."""
    wins = (
        [point.verdict == REPRODUCED for point in _lowest(score, by_kind)]
        for score in ("IE", "TC", *_ALLOCATION_ERRORS)
    )
    return [error and cost and any(near) for error, cost, *near in zip(*wins, strict=True)]


def _scores(trial: SeedRun, score: str) -> dict[str, float]:
    outcomes = {"oo-ta": trial.own} | trial.baselines
    return {method: float(_METRICS[score](outcome, trial)) for method, outcome in outcomes.items()}


def _lowest(score: str, by_kind: Trials) -> list[Point]:
    def point(kind: str) -> Point:
        seeds = [_scores(trial, score) for trial in by_kind[kind]]
        leads = {m: interval(seed[m] - seed["oo-ta"] for seed in seeds) for m in BASELINES}
        verdict = all_above(list(leads.values()))
        # A loss is decided by the clearest winner, and anything else by the least sure lead.
        end = "high" if verdict == NOT_REPRODUCED else "low"
        rival = min(leads, key=lambda method: getattr(leads[method], end))
        return Point(kind, f"a lead of {leads[rival]:.1f} over {rival}", verdict)

    return [point(kind) for kind in by_kind]


def _largest_saving(by_kind: Trials, metric: str) -> Interval:
    """Over the baselines and the kinds of inference."""
    scores = [[_scores(trial, metric) for trial in own] for own in by_kind.values()]
    each = (interval(1 - s["oo-ta"] / s[m] for s in seeds) for seeds in scores for m in BASELINES)
    return max(each, key=lambda saving: saving.mean)


def _saved(by_kind: Trials) -> list[Point]:
    saved = {metric: _largest_saving(by_kind, metric) for metric in _SAVINGS}
    margins = [Interval(one.mean - _SAVINGS[metric], one.half) for metric, one in saved.items()]
    figure = f"it saves {saved['IE']:.0%} of the error and {saved['TC']:.0%} of the cost"
    return [Point("", figure, all_above(margins))]


def _trials(audit: Audit, variant: Setting, count: object) -> Trials:
    return {k: trials(audit, k, own_runs(audit, k, variant), variant, count) for k in KINDS}


def _readings(
    audit: Audit,
    by_score: Mapping[str, Judge],
    counts: Sequence[object],
    settings: Sequence[Setting],
) -> Iterator[Reading]:
    for (score, judge), count, own in product(by_score.items(), counts, settings):
        setting = {"count": count, **own, **({"score": score} if len(by_score) > 1 else {})}
        yield Reading(setting, judge(_trials(audit, own, count)))


def _shown(every: Sequence[Reading]) -> list[Reading]:
    """Those with the first's count and score, and one for each other verdict."""
    first = every[0].setting
    shown = [r for r in every if all(r.setting.get(k) == first.get(k) for k in ("count", "score"))]
    for reading in every:
        if reading.verdict not in {other.verdict for other in shown}:
            shown.append(reading)
    return shown


def _controlled(audit: Audit, judge: Judge, passing: str, failing: str) -> Control:
    def judged(name: str) -> Reading:
        own = {kind: stand_ins(audit, kind, name) for kind in KINDS}
        return Reading({}, judge({k: trials(audit, k, own[k], {}, "best") for k in KINDS}))

    return _control(passing, judged(passing), failing, judged(failing))


def _control(passing: str, good: Reading, failing: str, bad: Reading) -> Control:
    return control_of(_STAND_INS[passing], good, _STAND_INS[failing], bad)


def control_of(passing: str, good: Reading, failing: str, bad: Reading) -> Control:
    """Every point must agree. The last is quoted."""
    return Control.of(
        f"{passing} ({Reading({}, good.points[-1:]).figure})",
        good,
        f"{failing} ({Reading({}, bad.points[-1:]).figure})",
        bad,
    )
