"""Figs. 4 to 6: whether POC leads GREEDY and RANDOM."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from ..claim import Audit, Finding
from ..rankings import ranking
from ..verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Control, Point, Reading
from .experiments import SCORES, Setting, bound, outcome

BASELINES = ("greedy", "random")
_METHODS = ("poc", *BASELINES)
CAPPED, UNLIMITED = {"queue_cap": "bound"}, {"queue_cap": "none"}
_READINGS = (CAPPED, UNLIMITED, {"spend": "always", "first_offer": "wait"})
_FURTHER_READINGS = ({"spend": "always"}, {"first_offer": "start"})
# Each at the default effort, and in full.
FEW_SEEDS, MANY_SEEDS = (3, 6), (8, 16)
Scores = list[dict[str, float]]


class Axis(NamedTuple):
    """A figure's horizontal axis. `label` has {} for one value, or for a list of them."""

    key: str
    values: Sequence[float]
    label: str


PHONES = Axis("phones", (50, 100, 125, 150, 200, 250, 300), "{} phones")
TYPES = Axis("types", (3, 4, 5), "{} types")
LOADS = Axis("load", (0.25, 0.5, 0.75, 1, 1.25, 1.5), "load {}")


def settings_of(audit: Audit, counts: Iterable[str] = SCORES) -> list[Setting]:
    """`counts` says when a request earns its utility, by the keys of `SCORES`."""
    readings = _READINGS + _FURTHER_READINGS * audit.full
    return [{**reading, "score": SCORES[count]} for count in counts for reading in readings]


def scores(audit: Audit, at: Setting, seeds: range, methods: Sequence[str] = _METHODS) -> Scores:
    return [
        {method: getattr(outcome(audit, method, at, seed), at["score"]) for method in methods}
        | {"bound": bound(audit, at, seed)}
        for seed in seeds
    ]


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


def listed(values: Iterable[object]) -> str:
    *others, last = map(str, values)
    return f"{', '.join(others)} and {last}" if others else last


def control_of(
    passing: str, passed: Sequence[Point], failing: str, failed: Sequence[Point]
) -> Control:
    def count(points: Sequence[Point]) -> str:
        return f"at {sum(point.verdict == REPRODUCED for point in points)} of {len(points)} points"

    return Control(
        f"{passing} {count(passed)}",
        all(point.verdict == REPRODUCED for point in passed),
        f"{failing} {count(failed)}",
        any(point.verdict == NOT_REPRODUCED for point in failed),
    )


def across(readings: Sequence[Reading]) -> str:
    """A last sentence, on what the other readings change."""
    own = [reading.name for reading in readings if reading.verdict == REPRODUCED]
    if len(own) == len(readings):
        return ""
    if len(own) > len(readings) / 2:
        others = [reading.name for reading in readings if reading.name not in own]
        return f" It holds throughout, except with {' or '.join(others)}."
    if own:
        return f" It holds throughout with {' or '.join(own)}."
    misses = [[p.at for p in reading.points if p.verdict != REPRODUCED] for reading in readings]
    fewest = min(misses, key=len)
    if len(fewest) == len(misses[0]):
        return " No other reading makes it hold at more points."
    return f" With {readings[misses.index(fewest)].name} it holds at all but {listed(fewest)}."


def _against_the_rest(at: str, runs: Scores, leader: str) -> Point:
    rivals = BASELINES if leader == "bound" else [m for m in _METHODS if m != leader]
    return ranking(at, runs, [(leader, rival) for rival in rivals])


def _leads(axis: Axis, curve: list[Scores], leader: str = "poc") -> list[Point]:
    def point(at: str, runs: Scores) -> Point:
        found = _against_the_rest(at, runs, leader)
        if _against_the_rest(at, runs, "bound").verdict != NOT_REPRODUCED:
            return found
        why = f"but no policy with POC's queues can pass {mean(runs, 'bound'):.1f}"
        return replace(found, figure=f"{found.figure}, {why}", verdict=INCONCLUSIVE)

    return [point(axis.label.format(v), runs) for v, runs in zip(axis.values, curve, strict=True)]


def _in_words(axis: Axis, curve: list[Scores]) -> str:
    places: dict[str, list[float]] = {}
    for value, runs, point in zip(axis.values, curve, _leads(axis, curve), strict=True):
        best = max(_METHODS, key=lambda method: mean(runs, method))
        result = "it is too close" if point.verdict == INCONCLUSIVE else f"{best.upper()} leads"
        places.setdefault(result, []).append(value)
    return "; ".join(f"{what} at {axis.label.format(listed(at))}" for what, at in places.items())


def poc_is_best(audit: Audit, axis: Axis, counts: Sequence[str]) -> Finding:
    settings = settings_of(audit, counts)
    readings = [Reading(s, _leads(axis, curve_of(audit, axis, s))) for s in settings]
    curves = [curve_of(audit, axis, {**CAPPED, "score": SCORES[count]}) for count in counts]
    summaries = (
        f"Counting requests when {count}, against our default baselines: {_in_words(axis, curve)}."
        for count, curve in zip(counts, curves, strict=True)
    )
    control = control_of(
        "the bound in POC's place leads",
        _leads(axis, curves[0], "bound"),
        "RANDOM leads the other two",
        _leads(axis, curves[0], "random"),
    )
    return Finding.of(readings, " ".join(summaries) + across(readings), control)
