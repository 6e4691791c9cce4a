"""Figs. 4 and 5: how the profits move with the numbers of phones and types."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise
from statistics import fmean

from ...intervals import Interval, interval
from ..claim import Finding
from ..runner import Audit, Scores, Setting
from ..verdicts import (
    INCONCLUSIVE,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
)
from ..wording import listed
from .comparisons import (
    ADMITTED,
    BASELINES,
    CAPPED,
    MANY_SEEDS,
    PHONES,
    SERVED,
    TYPES,
    UNLIMITED,
    Axis,
    across,
    control_of,
    curve_of,
    mean,
    scores,
    settings_of,
)

# The share of the profit that a step may lose and still count as level.
LEVEL = 0.01
# By place on an axis, and by seed. Two places are compared on the seeds that both have.
Series = Sequence[Sequence[float]]


def _series(curve: list[Scores], name: str) -> Series:
    return [[run[name] for run in runs] for runs in curve]


def _steps(axis: Axis, series: Series, allowance: float = 0.0) -> list[Point]:
    points = []
    for (a, before), (b, after) in pairwise(zip(axis.values, series, strict=True)):
        rise = interval(y - x for x, y in zip(before, after, strict=False))
        verdict = all_above([rise], -allowance * abs(fmean(before)))
        points.append(Point(axis.label.format(f"{a} to {b}"), f"a change of {rise:.1f}", verdict))
    return points


def _rises_and_slows(series: Series) -> list[Point]:
    middle = len(series) // 2
    low, mid, high = (PHONES.values[k] for k in (0, middle, -1))
    runs = zip(series[0], series[middle], series[-1], strict=False)
    slowing = interval((b - a) / (mid - low) - (c - b) / (high - mid) for a, b, c in runs)
    figure = f"a phone adds {slowing:.2f} less than below {mid}"
    slows = Point(f"the slowing above {mid} phones", figure, all_above([slowing]))
    rises = _steps(PHONES._replace(values=(low, high)), [series[0], series[-1]])
    return [*rises, *_steps(PHONES, series, LEVEL), slows]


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
    rise, *_, last, _ = readings[0].points
    measured = f"POC's profit shows {rise.figure} from {rise.at}, and {last.figure} from {last.at}."
    return Finding.of(readings, measured, control)


def _falls(curve: list[Scores], name: str) -> Point:
    """The figure also shows the deepest dip, which a later rise would hide."""
    seeds = min(map(len, curve))
    series = [values[:seeds] for values in _series(curve, name)]
    means = [fmean(values) for values in series]

    def fall(pair: Sequence[int]) -> Interval:
        return interval(a - b for a, b in zip(series[pair[0]], series[pair[1]], strict=True))

    def words(pair: Sequence[int]) -> str:
        start, end = (f"{means[k]:.1f} at {PHONES.values[k]}" for k in pair)
        return f"{start} phones to {end} (a change of {fall(pair[::-1]):.1f})"

    whole = max(range(len(means) - 1), key=means.__getitem__), len(means) - 1
    dip = max(combinations(range(len(means)), 2), key=lambda pair: fall(pair).mean)
    figure, verdict = words(whole), all_above([fall(whole)])
    if verdict != REPRODUCED and dip != whole and fall(dip).mean > 0:
        figure += f", with a dip from {words(dip)}"
        # "Begin to decrease" may describe the dip, so it leaves the matter open.
        verdict = INCONCLUSIVE if fall(dip).low > 0 else verdict
    return Point(name.upper(), f"{figure}, on {seeds} seeds", verdict)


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
    control = Control.of(
        f"admitting and buying everything, which goes from {passing.figure}",
        passing,
        f"the bound, which goes from {failing.figure}",
        failing,
    )
    greedy, random = zip(*(reading.points for reading in readings), strict=True)
    measured = (
        f"GREEDY falls under {_how_often(greedy)}. RANDOM, whose draws are ours and are not "
        f"varied, falls under {_how_often(random)}. By default RANDOM goes from {random[0].figure}."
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
        f"{across(readings)} Counting only served requests, the lead is "
        f"{_leads_in_words(curve_of(audit, TYPES, CAPPED | SERVED))}."
    )
    return Finding.of(readings, measured, control)
