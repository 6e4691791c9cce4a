"""Figs. 4 and 5: how the profits move with the numbers of phones and types."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import fmean

from ...intervals import interval
from ..claim import Audit, Finding
from ..verdicts import NOT_REPRODUCED, REPRODUCED, Control, Point, Reading, all_above
from .comparisons import (
    ADMITTED,
    BASELINES,
    CAPPED,
    FURTHER_CHECK,
    MANY_SEEDS,
    PHONES,
    SERVED,
    TYPES,
    UNLIMITED,
    Axis,
    Scores,
    across,
    control_of,
    curve_of,
    listed,
    mean,
    scores,
    settings_of,
)
from .experiments import Setting

# By place on an axis, and by seed. Two places are compared on the seeds that both have.
Series = Sequence[Sequence[float]]


def _series(curve: list[Scores], name: str) -> Series:
    return [[run[name] for run in runs] for runs in curve]


def _steps(axis: Axis, series: Series) -> list[Point]:
    points = []
    for (a, before), (b, after) in pairwise(zip(axis.values, series, strict=True)):
        rise = interval(y - x for x, y in zip(before, after, strict=False))
        points.append(Point(axis.label.format(f"{a} to {b}"), f"{rise:.1f}", all_above([rise])))
    return points


def _rises_and_slows(series: Series) -> list[Point]:
    middle = len(series) // 2
    low, mid, high = (PHONES.values[k] for k in (0, middle, -1))
    runs = zip(series[0], series[middle], series[-1], strict=False)
    slowing = interval((b - a) / (mid - low) - (c - b) / (high - mid) for a, b, c in runs)
    figure = f"a phone adds {slowing:.2f} less than below {mid}"
    slows = Point(f"the slowing above {mid} phones", figure, all_above([slowing]))
    return [*_steps(PHONES, series), slows]


def more_phones(audit: Audit) -> Finding:
    def curve_at(setting: Setting) -> list[Scores]:
        seeds = audit.seeds(*MANY_SEEDS)
        return [scores(audit, {**setting, "phones": n}, seeds, ["poc"]) for n in PHONES.values]

    settings = [{"first_offer": at, **ADMITTED} for at in ("random", "wait")]
    curves = [curve_at(setting) for setting in settings]
    readings = [
        Reading(setting, _rises_and_slows(_series(curve, "poc")))
        for setting, curve in zip(settings, curves, strict=True)
    ]
    control = control_of(
        "the bound passes",
        _rises_and_slows(_series(curves[0], "bound")),
        "GREEDY passes",
        _rises_and_slows(_series(curve_of(audit, PHONES, settings[0]), "greedy")),
    )
    admitted, served = (
        listed(f"{mean(runs, 'poc'):.0f}" for runs in curve)
        for curve in (curves[0], curve_at(SERVED))
    )
    measured = (
        f"At {listed(PHONES.values)} phones POC earns {admitted}. "
        f"{FURTHER_CHECK} it earns {served}."
    )
    return Finding.of(readings, measured, control)


def _falls(curve: list[Scores], name: str) -> Point:
    series = _series(curve, name)
    peak = max(range(len(series) - 1), key=lambda k: fmean(series[k]))
    pairs = list(zip(series[peak], series[-1], strict=False))
    before, after = map(fmean, zip(*pairs, strict=True))
    fall = interval(a - b for a, b in pairs)
    figure = (
        f"{before:.0f} at {PHONES.values[peak]} phones and {after:.0f} at {PHONES.values[-1]} "
        f"(a change of {fall._replace(mean=-fall.mean):.1f})"
    )
    return Point(name.upper(), figure, all_above([fall]))


def _how_often(points: Sequence[Point]) -> str:
    falls = sum(point.verdict == REPRODUCED for point in points)
    return "every reading" if falls == len(points) else f"{falls} of {len(points)} readings"


def baselines_fall(audit: Audit) -> Finding:
    settings = settings_of(audit)
    curves = [curve_of(audit, PHONES, setting) for setting in settings]
    readings = [
        Reading(setting, [_falls(curve, method) for method in BASELINES])
        for setting, curve in zip(settings, curves, strict=True)
    ]
    passing = _falls(curve_of(audit, PHONES, UNLIMITED | ADMITTED), "greedy")
    failing = _falls(curves[0], "bound")
    control = Control(
        f"admitting and buying everything, where phones only add cost, earns {passing.figure}",
        passing.verdict == REPRODUCED,
        f"the bound is {failing.figure}",
        failing.verdict == NOT_REPRODUCED,
    )
    greedy, random = zip(*(reading.points for reading in readings), strict=True)
    in_doubt = [any(p.verdict != REPRODUCED for p in points) for points in (greedy, random)]
    doubt = ", so only RANDOM, whose draws are ours, is in doubt" * (in_doubt == [False, True])
    served = curve_of(audit, PHONES, CAPPED | SERVED)
    falling = [m.upper() for m in BASELINES if _falls(served, m).verdict == REPRODUCED]
    measured = (
        f"GREEDY falls under {_how_often(greedy)} and RANDOM under {_how_often(random)}{doubt}. "
        f"By default GREEDY earns {greedy[0].figure}, and RANDOM {random[0].figure}. "
        f"{FURTHER_CHECK}, we find a fall for {' and '.join(falling) or 'neither'}."
    )
    return Finding.of(readings, measured, control)


def _gaps(curve: list[Scores], leader: str, rivals: Sequence[str]) -> list[Point]:
    return [
        replace(point, at=f"{point.at} over {rival.upper()}")
        for rival in rivals
        for point in _steps(TYPES, [[run[leader] - run[rival] for run in runs] for runs in curve])
    ]


def _leads_in_words(curve: list[Scores]) -> str:
    over_greedy, over_random = (
        listed(f"{mean(runs, 'poc') - mean(runs, rival):.0f}" for runs in curve)
        for rival in BASELINES
    )
    return f"{over_greedy} over our default GREEDY, and {over_random} over RANDOM"


def gap_widens(audit: Audit) -> Finding:
    settings = settings_of(audit)
    curves = [curve_of(audit, TYPES, setting) for setting in settings]
    readings = [
        Reading(setting, _gaps(curve, "poc", BASELINES))
        for setting, curve in zip(settings, curves, strict=True)
    ]
    control = control_of(
        "the bound's lead widens",
        _gaps(curves[0], "bound", BASELINES),
        "RANDOM's lead over POC widens",
        _gaps(curves[0], "random", ["poc"]),
    )
    measured = (
        f"With {listed(TYPES.values)} types, POC's lead is {_leads_in_words(curves[0])}. "
        f"{across(TYPES, readings)} {FURTHER_CHECK}, the lead is "
        f"{_leads_in_words(curve_of(audit, TYPES, CAPPED | SERVED))}."
    )
    return Finding.of(readings, measured, control)
