"""Figs. 4 to 6, the time average sensing value, and Figs. 9 to 11, the backlogs over time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from statistics import fmean

from ...formatting import counted
from ..claim import Claim, Finding
from ..runner import Audit, Scores, Setting
from ..verdicts import (
    NOT_REPRODUCED,
    REPRODUCED,
    RISE,
    Control,
    Point,
    Reading,
    ranking,
    rising,
    rising_control,
)
from ..wording import listed, summary
from . import runs
from .runs import BY_TYPES, BY_WEIGHT, BY_WORKERS, MOBILITIES, Axis, Backlogs, Place
from .theorems import Unrestrained

_METHODS = ("OCP", "FOCP", "GA", "RA")
_PAPER_ORDER = tuple(pairwise(_METHODS))
_POLICIES_FIRST = tuple((a, b) for a in _METHODS[:2] for b in _METHODS[2:])
_WITHOUT_HEAD_START = [setting for setting in runs.OF_ALL_METHODS if "head_start" not in setting]


def _by_baselines(reading: Reading) -> str:
    if reading.setting["spend"] == "savings":
        return "if the baselines may save up"
    return "if the baselines spend one slot's budget at a time"


def _order_control(audit: Audit) -> Control:
    place, setting = Place("RT"), runs.OF_ALL_METHODS[0]
    known = zip(runs.scores(audit, place, setting, "value"), runs.bounds(audit, place), strict=True)
    scores = [run | {"bound": bound} for run, bound in known]
    return Control.of_points(
        ranking("the bound above GA above RA", scores, pairwise(("bound", "GA", "RA"))),
        ranking("RA in OCP's place", scores, pairwise(("RA", "FOCP", "GA"))),
    )


def _order(
    audit: Audit,
    axis: Axis,
    pairs: Sequence[tuple[str, str]] = _PAPER_ORDER,
    score: str = "value",
    settings: Sequence[Setting] = tuple(runs.OF_ALL_METHODS),
) -> Finding:
    def scores(setting: Setting) -> dict[str, Scores]:
        return {at: runs.scores(audit, place, setting, score) for at, place in axis.points.items()}

    readings = [
        Reading(setting, [ranking(at, seeds, pairs) for at, seeds in scores(setting).items()])
        for setting in settings
    ]
    points = [seeds for setting in settings for seeds in scores(setting).values()]
    upsets = " or ".join(
        f"{worse} is above {better}"
        for better, worse in pairs
        if any(ranking("", seeds, [(better, worse)]).verdict == NOT_REPRODUCED for seeds in points)
    )
    measured = summary(readings, _by_baselines) + (upsets and f" Where it fails, {upsets}.")
    return Finding.of(readings, measured, _order_control(audit))


def _order_by_workers(audit: Audit) -> Finding:
    finding = _order(audit, BY_WORKERS)
    means = [
        {name: fmean(run[name] for run in seeds) for name in _METHODS}
        for setting in runs.OF_ALL_METHODS
        for place in BY_WORKERS.points.values()
        for seeds in [runs.scores(audit, place, setting, "value")]
    ]
    leads = sum(mean["OCP"] > max(mean["GA"], mean["RA"]) for mean in means)
    headline = (
        f"Online, OCP's mean value is above both baselines at {leads} of {len(means)} points over "
        f"the numbers of workers. The paper's order is OCP > FOCP > GA > RA. {finding.measured}"
    )
    return replace(finding, headline=headline)


def _rise_with_weight(audit: Audit) -> Finding:
    finding = _rise(audit, BY_WEIGHT, _METHODS[:2], runs.OF_POLICIES)
    places = BY_WEIGHT.places("RT")
    along = (runs.scores(audit, place, runs.OF_POLICIES[0], "honest") for place in places)
    clipped = rising("", [[run["OCP"] for run in seeds] for seeds in along])
    measured = (
        f"{finding.measured} The bound is {fmean(runs.bounds(audit, places[0])):.1f}, and "
        "value above it may come from the first backlog and overspending: the clipped score is "
        f"{clipped.figure}."
    )
    return replace(finding, measured=measured)


def _rise_control(audit: Audit, axis: Axis) -> Control:
    if axis != BY_WEIGHT:
        first, *_, last = axis.places("RT")
        curve = [runs.bounds(audit, place) for place in (first, last)]
        return rising_control("the bound on RT", curve)
    on_traces = runs.runs_at(audit, Place("RT"))
    curve = [[one.run("OCP", {"V": weight}).value for one in on_traces] for weight in (0.1, 10)]
    what = "OCP on RT from V = 0.1, where value hardly counts, to 10"
    return rising_control(what, curve)


def _rise(audit: Audit, axis: Axis, methods: Sequence[str], settings: Sequence[Setting]) -> Finding:
    def curve(setting: Setting, mobility: str, name: str) -> list[list[float]]:
        along = (runs.scores(audit, place, setting, "value") for place in axis.places(mobility))
        return [[run[name] for run in seeds] for seeds in along]

    readings = [
        Reading(s, [rising(f"{n} on {m}", curve(s, m, n)) for m in MOBILITIES for n in methods])
        for s in settings
    ]
    unsure = {p.at: p for r in readings for p in r.points if p.verdict != REPRODUCED}
    measured = (
        f"{summary(readings)} Under the first, OCP on the traces goes from "
        f"{readings[0].points[0].figure}"
        + (f"; a rise is not shown for {listed(unsure)}." if unsure else ".")
    )
    return Finding.of(readings, measured, _rise_control(audit, axis))


CLAIMS = (
    Claim(
        "ocp-order-paper",
        "Fig. 4",
        "OCP > FOCP > GA > RA in value, from 10 to 30 workers.",
        BY_WORKERS.tested,
        _order_by_workers,
        runs.OPEN_FOR_ALL_METHODS,
    ),
    Claim(
        "ocp-order-honest",
        "Fig. 4",
        "Does OCP > FOCP > GA > RA hold in a finite run, counting only tasks that arrived and "
        "money within the budget? The paper's model asks for both only in the long run.",
        f"{BY_WORKERS.tested} The same decisions, by the clipped score. The id is our name for "
        "that score, and no reproach: the paper's own is right for the limit that it studies.",
        partial(_order, axis=BY_WORKERS, score="honest", settings=_WITHOUT_HEAD_START),
        (*runs.OPEN_FOR_POLICIES, runs.OPEN_FOR_BUDGETS),
        ours=True,
    ),
    Claim(
        "ocp-rises-workers",
        "Fig. 4",
        "The value of all four methods rises with the number of workers.",
        f"{BY_WORKERS.tested} {RISE}",
        partial(_rise, axis=BY_WORKERS, methods=_METHODS, settings=runs.OF_ALL_METHODS),
        runs.OPEN_FOR_ALL_METHODS,
    ),
    Claim(
        "ocp-order-types",
        "Fig. 5",
        "OCP > FOCP > GA > RA in value, as the number of types varies.",
        f"{BY_TYPES.tested} The text gives that range only for Fig. 3.",
        partial(_order, axis=BY_TYPES),
        runs.OPEN_FOR_ALL_METHODS,
    ),
    Claim(
        "ocp-rises-types",
        "Fig. 5",
        "The value rises with the number of types.",
        f"{BY_TYPES.tested} {RISE}",
        partial(_rise, axis=BY_TYPES, methods=_METHODS, settings=runs.OF_ALL_METHODS),
        runs.OPEN_FOR_ALL_METHODS,
    ),
    Claim(
        "ocp-order-weight",
        "Fig. 6",
        "OCP and FOCP are above GA and RA for V from 30 to 100.",
        BY_WEIGHT.tested,
        partial(_order, axis=BY_WEIGHT, pairs=_POLICIES_FIRST),
        runs.OPEN_FOR_ALL_METHODS,
    ),
    Claim(
        "ocp-rises-weight",
        "Fig. 6",
        "The value of OCP and FOCP rises with V, which does not affect GA and RA.",
        f"{BY_WEIGHT.tested} {RISE} GA and RA take no V, so that part is true by construction.",
        _rise_with_weight,
        runs.OPEN_FOR_POLICIES,
    ),
)


def _bounded(at: str, kind: str, backlogs: Sequence[Backlogs]) -> Point:
    longest = max(one.longest[kind] for one in backlogs)
    breaches = sum(kind in one.breached for one in backlogs)
    within = f"{len(backlogs) - breaches} of {counted(len(backlogs), 'run')}"
    figure = f"at most {longest:,.0f}, and within its bound in {within}"
    return Point(at, figure, NOT_REPRODUCED if breaches else REPRODUCED)


def _backlogs(audit: Audit, mobility: str, setting: Setting, name: str) -> list[Backlogs]:
    places = {p for axis in (BY_WORKERS, BY_TYPES, BY_WEIGHT) for p in axis.places(mobility)}
    found = (
        one.run(name, {**setting, "V": place.V}).backlogs
        for place in places
        for one in runs.runs_at(audit, place, setting)
    )
    return [one for one in found if one]


def _unrestrained(audit: Audit) -> list[Backlogs]:
    instance = runs.runs_at(audit, Place("RT"))[0].build()
    found = runs.policy_outcome(instance, Unrestrained(instance, runs.weighted(runs.PAPER_V)))
    return [found.backlogs] if found.backlogs else []


def _stable(audit: Audit, kind: str, methods: Sequence[str]) -> Finding:
    def point(mobility: str, setting: Setting, name: str) -> Point:
        return _bounded(f"{name} on {mobility}", kind, _backlogs(audit, mobility, setting, name))

    readings = [
        Reading(setting, [point(m, setting, name) for m in MOBILITIES for name in methods])
        for setting in runs.OF_POLICIES
    ]
    fault = "FOCP that admits every task, ignores costs and takes the largest γ"
    first = readings[0].points[0]
    control = Control.of_points(first, _bounded(fault, kind, audit.shared(_unrestrained)))
    measured = (
        f"{summary(readings)} Under the first, {methods[0]}'s {kind} on the traces is "
        f"{first.figure}."
    )
    return Finding.of(readings, measured, control)


def _stays_stable(name: str, place: str, queues: str, kind: str, methods: Sequence[str]) -> Claim:
    return Claim(
        name,
        place,
        f"The {queues} queues stay stable.",
        "In every slot of every run behind Figs. 4 to 8, "
        f"each {kind} must stay within its theorem's bound, which does not grow with time.",
        partial(_stable, kind=kind, methods=methods),
        runs.OPEN_FOR_POLICIES,
    )


STABILITY = (
    _stays_stable("ocp-stable-tasks", "Fig. 9", "task", "Q", ("OCP", "FOCP")),
    _stays_stable("ocp-stable-costs", "Fig. 10", "cost", "Z", ("OCP", "FOCP")),
    _stays_stable("focp-stable-auxiliary", "Fig. 11", "auxiliary", "G", ("FOCP",)),
)
