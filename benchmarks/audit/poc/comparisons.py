"""Figs. 4 to 6: whether POC leads GREEDY and RANDOM."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple

from ..claim import Finding
from ..runner import Audit, Scores, Setting
from ..verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Control, Point, Reading, ranking
from ..wording import listed, tally
from .runs import SCORES, PocRuns

BASELINES = ("greedy", "random")
_METHODS = ("poc", *BASELINES)
CAPPED, UNLIMITED = {"queue_cap": "bound"}, {"queue_cap": "none"}
_SMALL = {"queue_cap": "arrivals"}
_SPENDS_ALWAYS = {"spend": "always", "first_offer": "wait"}
_FURTHER_READINGS = ({"spend": "always"}, {"first_offer": "start"})
_IN_WORDS = {
    ("queue_cap", "bound"): "GREEDY's queues are as long as POC's",
    ("queue_cap", "arrivals"): "GREEDY's queues are short",
    ("queue_cap", "none"): "GREEDY's queues have no cap",
    ("spend", "always"): "the baselines spend time on empty queues",
    ("first_offer", "wait"): "phones first offer late",
    ("first_offer", "start"): "phones first offer at the start",
}
ADMITTED, SERVED = ({"score": SCORES[count]} for count in ("admitted", "served"))
# Each at the default effort, and in full.
FEW_SEEDS, MANY_SEEDS = (3, 6), (8, 16)


class Axis(NamedTuple):
    """A figure's horizontal axis. `label` has {} for one value, or for a list of them."""

    key: str
    values: Sequence[float]
    label: str


PHONES = Axis("phones", (50, 75, 100, 125, 150, 175, 200, 250, 300), "{} phones")
TYPES = Axis("types", (3, 4, 5), "{} types")
LOADS = Axis("load", (0.25, 0.5, 0.75, 1, 1.25, 1.5), "load {}")


def settings_of(audit: Audit, score: Setting = ADMITTED, uncapped: bool = False) -> list[Setting]:
    """Our default reading comes first. GREEDY's cap hardly changes what it serves."""
    readings: list[Setting] = [CAPPED, _SMALL] if score == ADMITTED else [CAPPED]
    if uncapped:
        readings += [UNLIMITED, _SPENDS_ALWAYS, _SMALL | _SPENDS_ALWAYS]
    else:
        readings += [_SPENDS_ALWAYS]
    if audit.full:
        readings += _FURTHER_READINGS
    return [{**reading, **score} for reading in readings]


def scores(audit: Audit, at: Setting, seeds: range, methods: Sequence[str] = _METHODS) -> Scores:
    """With the bound, which no policy with POC's queues can pass."""
    found = PocRuns.scores(audit, at, seeds, methods, attrgetter(at["score"]))
    bounds = (runs.bound(at["score"]) for runs in PocRuns.at(audit, at, seeds))
    return [run | {"bound": bound} for run, bound in zip(found, bounds, strict=True)]


def curve_of(audit: Audit, axis: Axis, setting: Setting) -> list[Scores]:
    """With more seeds where the first few do not tell who leads."""
    curve = []
    for at in ({**setting, axis.key: value} for value in axis.values):
        runs = scores(audit, at, audit.seeds(*FEW_SEEDS))
        is_open = _against_the_rest("", runs, "poc").verdict == INCONCLUSIVE
        curve.append(scores(audit, at, audit.seeds(*MANY_SEEDS)) if is_open else runs)
    return curve


def mean(runs: Scores, name: str) -> float:
    return fmean(run[name] for run in runs)


def control_of(
    passing: str, passed: Sequence[Point], failing: str, failed: Sequence[Point]
) -> Control:
    return Control(
        f"{passing} at {tally(passed, REPRODUCED)} points",
        all(point.verdict == REPRODUCED for point in passed),
        f"{failing} at {tally(failed, REPRODUCED)} points",
        any(point.verdict == NOT_REPRODUCED for point in failed),
    )


def _condition(reading: Reading) -> str:
    return listed(_IN_WORDS[item] for item in reading.setting.items() if item[0] != "score")


def _misses(reading: Reading) -> list[Point]:
    return [point for point in reading.points if point.verdict != REPRODUCED]


def across(readings: Sequence[Reading]) -> str:
    """A sentence on what the other readings change."""
    if not any(map(_misses, readings)):
        return "It holds under every reading that we tried."
    if holding := [_condition(reading) for reading in readings if not _misses(reading)]:
        return f"The claim holds throughout if {', or if '.join(holding)}."
    best = min(readings, key=lambda reading: len(_misses(reading)))
    if best is readings[0]:
        return "No reading that we tried makes it hold at more points."
    places = listed(point.at for point in _misses(best))
    return f"If {_condition(best)}, it holds everywhere but at {places}."


def _against_the_rest(at: str, runs: Scores, leader: str) -> Point:
    rivals = BASELINES if leader == "bound" else [m for m in _METHODS if m != leader]
    point = ranking(at, runs, [(leader, rival) for rival in rivals])
    return replace(point, figure=f"{point.figure}, on {len(runs)} seeds")


def _leads(axis: Axis, curve: list[Scores], leader: str = "poc") -> list[Point]:
    def point(at: str, runs: Scores) -> Point:
        found = _against_the_rest(at, runs, leader)
        if _against_the_rest(at, runs, "bound").verdict != NOT_REPRODUCED:
            return found
        why = f"but no policy with POC's queues can pass {mean(runs, 'bound'):.1f}"
        return replace(found, figure=f"{found.figure}, {why}", verdict=INCONCLUSIVE)

    return [point(axis.label.format(v), runs) for v, runs in zip(axis.values, curve, strict=True)]


def _judged(audit: Audit, axis: Axis, setting: Setting) -> Reading:
    """Eq. 8 is subject to stability, so admissions without limit cannot count against POC."""
    curve = curve_of(audit, axis, setting)
    points = _leads(axis, curve)
    if setting == UNLIMITED | ADMITTED:
        for k, (point, runs) in enumerate(zip(points, curve, strict=True)):
            lost = [
                m for m in BASELINES if ranking("", runs, [("poc", m)]).verdict == NOT_REPRODUCED
            ]
            if lost == ["greedy"] and point.verdict == NOT_REPRODUCED:
                figure = f"{point.figure}, but this GREEDY ignores constraint (4)"
                points[k] = replace(point, figure=figure, verdict=INCONCLUSIVE)
    return Reading(setting, points)


def _in_words(axis: Axis, curve: list[Scores]) -> str:
    places: dict[str, list[float]] = {}
    for value, runs, point in zip(axis.values, curve, _leads(axis, curve), strict=True):
        best = max(_METHODS, key=lambda method: mean(runs, method))
        result = (
            "it is too close to call" if point.verdict == INCONCLUSIVE else f"{best.upper()} leads"
        )
        places.setdefault(result, []).append(value)
    return "; ".join(f"{what} at {axis.label.format(listed(at))}" for what, at in places.items())


def poc_is_best(
    audit: Audit, axis: Axis, score: Setting = ADMITTED, uncapped: bool = False
) -> Finding:
    settings = settings_of(audit, score, uncapped)
    readings = [_judged(audit, axis, setting) for setting in settings]
    curve = curve_of(audit, axis, settings[0])
    control = control_of(
        "the bound in POC's place leads",
        _leads(axis, curve, "bound"),
        "RANDOM leads the other two",
        _leads(axis, curve, "random"),
    )
    leaders, others = _in_words(axis, curve), across(readings)
    measured = f"Against our default baselines, {leaders}. {others}"
    if score == SERVED:
        headline = (
            "The paper's equations count a request when it is admitted. Counting only served "
            f"requests, {leaders}."
        )
    else:
        headline = (
            "The paper has POC always ahead. It leaves the details of its baselines open, and "
            f"against our versions of them, {leaders}. {others}"
        )
    return Finding.of(readings, measured, control, headline=headline)


def poc_is_best_with_served(audit: Audit, axis: Axis) -> Finding:
    """The served profit is reported, and has no part in the verdict."""
    finding = poc_is_best(audit, axis)
    served = _in_words(axis, curve_of(audit, axis, CAPPED | SERVED))
    leaders = _in_words(axis, curve_of(audit, axis, CAPPED | ADMITTED))
    return replace(
        finding,
        measured=f"{finding.measured} Counting only served requests, {served}.",
        variants=[_judged(audit, axis, CAPPED | SERVED)],
        headline=f"Against our default baselines, {leaders}. {across(finding.readings)}",
    )
