"""Fig. 3, the profit and the queues as V grows, and Figs. 7 and 8, the queues in a burst."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from ....instances.generators.poc import GENERATOR
from ....models.common.options import select
from ....solvers.core.method import Run
from ....solvers.core.solving import solve
from ....solvers.poc.controller import Poc
from ....solvers.poc.tally import tally
from ....solvers.policies.watch import EXCESS, MEAN
from ...intervals import interval
from ..claim import Finding
from ..runner import Audit, Setting
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
    all_within,
)
from .runs import SCORES, WEIGHTS, PocRuns, instance_of

CLOSE, STRAIGHT = 0.05, 0.10
LONG_RUN, LONG_WEIGHTS = 300_000, (20, 100, 300, 500)
_PAPERS_RUN, _LONG = {"slots": 10_000}, {"slots": LONG_RUN}
_TIES = {"zero_weight": "serve"}
_READINGS = (_PAPERS_RUN, _PAPERS_RUN | {"first_offer": "wait"}, _PAPERS_RUN | _TIES, _LONG)
_BACKLOG = "above ρ* by the credit for waiting requests"
Curves = Sequence[Sequence[float]]


def _design(audit: Audit, setting: Setting) -> tuple[range, Sequence[int]]:
    """A long run costs thirty times as much, and varies far less."""
    if setting == _LONG | _TIES:
        return audit.seeds(2, 3), (WEIGHTS[0], WEIGHTS[-1])
    if setting == _LONG:
        return audit.seeds(2, 3), WEIGHTS if audit.full else LONG_WEIGHTS
    return audit.seeds(3, 10), WEIGHTS


def _curves(audit: Audit, method: str, setting: Setting, field: str) -> Curves:
    """For each seed, a value for each V."""
    seeds, weights = _design(audit, setting)
    return [
        [getattr(runs.run(method, {**setting, "V": V, "watched": True}), field) for V in weights]
        for runs in PocRuns.at(audit, setting, seeds)
    ]


def _shares(audit: Audit, method: str, setting: Setting, score: str) -> Curves:
    instances = PocRuns.at(audit, setting, _design(audit, setting)[0])
    curves = zip(instances, _curves(audit, method, setting, score), strict=True)
    return [np.divide(curve, runs.optimum).tolist() for runs, curve in curves]


def converges(shares: Curves, weights: Sequence[int]) -> Point:
    last = interval(curve[-1] for curve in shares)
    rises = all_above([interval(curve[-1] - curve[0] for curve in shares)])
    close = all_within((last, 1 - CLOSE, 1 + CLOSE))
    first = fmean(curve[0] for curve in shares)
    figure = f"{first:.0%} of ρ* at V = {weights[0]} and {last:.1%} at V = {weights[-1]}"
    if last.low > 1 + CLOSE:
        return Point("", f"{figure}, {_BACKLOG}", INCONCLUSIVE)
    return Point("", figure, close if close == NOT_REPRODUCED or rises == REPRODUCED else rises)


def _in_hindsight(audit: Audit) -> list[dict[str, Any]]:
    results = [solve(instance_of(seed), "exact") for seed in audit.seeds(3, 6)]
    return [{"objective": r.objective, **r.metrics} for r in results]


def convergence(audit: Audit, score: str) -> Finding:
    settings = (*_READINGS, _LONG | _TIES)
    shares = [_shares(audit, "poc", setting, score) for setting in settings]
    readings = [
        Reading({**setting, "score": score}, [converges(own, _design(audit, setting)[1])])
        for setting, own in zip(settings, shares, strict=True)
    ]
    best = [run[score] / run["stationary_optimum"] for run in audit.shared(_in_hindsight)]
    ideal = [[curve[0], last] for curve, last in zip(shares[0], best, strict=False)]
    ends = WEIGHTS[0], WEIGHTS[-1]
    cut_short = [curve[:2] for curve in shares[0]]
    low = interval(curve[-1] for curve in cut_short)
    control = Control.of(
        f"the best plan in hindsight in place of V = {ends[1]}, with {interval(best):.1%} of ρ*",
        converges(ideal, ends),
        f"POC with V raised only to {WEIGHTS[1]}, which is too low at {low:.1%} of ρ*",
        converges(cut_short, WEIGHTS[:2]),
    )
    short, long, tied = (np.mean(shares[k], axis=0) for k in (0, -2, -1))
    nearest = int(abs(short - 1).argmin())
    slots = f"the paper's {_PAPERS_RUN['slots']:,} slots"
    measured = (
        f"Over {slots} POC comes nearest to ρ* at V = {WEIGHTS[nearest]}, with "
        f"{short[nearest]:.1%}, and has {short[-1]:.1%} at V = {ends[1]}. Over our {LONG_RUN:,} it "
        f"has {long[-1]:.1%} at V = {ends[1]}. At V = {ends[0]} that long run earns {long[0]:.0%}, "
        f"or {tied[0]:.0%} if a weight of 0 is served."
    )
    overshoot = (
        ": it overshoots and does not level off, which suggests that our set-up differs from theirs"
        if short[-1] > max(1 + CLOSE, short[-2])
        else ""
    )
    headline = (
        f"Over {slots}, our POC's profit at the largest V is {short[-1]:.0%} of the long-run "
        f"optimum{overshoot}. In our own run of {LONG_RUN:,} slots it is {long[-1]:.1%}."
    )
    is_the_papers = score == SCORES["admitted"]
    return Finding.of(readings, measured, control, headline=headline if is_the_papers else "")


def _bend(curve: Sequence[float], weights: Sequence[int]) -> float:
    """The furthest point from the least-squares line, as a share of the curve's range."""
    line = np.polyval(np.polyfit(weights, curve, 1), weights)
    return float(abs(line - curve).max() / np.ptp(curve)) if curve[-1] > curve[0] else 1.0


def linear(at: str, curves: Curves, weights: Sequence[int]) -> Point:
    bend = interval(_bend(curve, weights) for curve in curves)
    first, last = (fmean(curve[k] for curve in curves) for k in (0, -1))
    shape = f"within {bend:.1%} of a straight line" if last > first else "with no growth"
    return Point(
        at,
        f"{first:,.0f} to {last:,.0f}, {shape}",
        all_above([bend._replace(mean=STRAIGHT - bend.mean)]),
    )


def growth(audit: Audit) -> Finding:
    def points(setting: Setting) -> list[Point]:
        weights = _design(audit, setting)[1]
        return [linear(q, _curves(audit, "poc", setting, q), weights) for q in "QS"]

    readings = [Reading(setting, points(setting)) for setting in _READINGS]
    limits = [
        [Poc(instance, Run(options={"V": V})).limits(0)["Q"].mean() for V in WEIGHTS]
        for instance in map(instance_of, audit.seeds(2, 2))
    ]
    passing = linear("", limits, WEIGHTS)
    failing = linear("", _curves(audit, "poc", _PAPERS_RUN, "paper_objective"), WEIGHTS)
    control = Control.of(
        f"the bound of Eq. 26, which goes from {passing.figure}",
        passing,
        f"POC's profit, which rises ever more slowly, from {failing.figure}",
        failing,
    )
    requests, seconds = (point.figure for point in readings[0].points)
    measured = (
        f"From V = {WEIGHTS[0]} to {WEIGHTS[-1]} over the paper's {_PAPERS_RUN['slots']:,} slots, "
        f"the mean Q goes from {requests}, and the mean S from {seconds}."
    )
    return Finding.of(readings, measured, control)


# Figs. 7 and 8: the queues when arrivals burst.
_PHASES = ("the usual rates", "twice the rates", "half the rates")
_BURST_READINGS = (
    {"V": 100},
    {"V": 50},
    {"V": 500},
    {"V": 100, "phones": 50, "types": 5},
    {"V": 100, "phones": 300, "types": 3},
)


def phases(audit: Audit, method: str, setting: Setting) -> list[Point]:
    own = select(GENERATOR.options, setting)
    options = {key: value for key, value in setting.items() if key not in own}
    runs = [
        tally(instance_of(seed, burst=True, **own), method, seed, **options).Q[1:]
        for seed in audit.seeds(2, 8)
    ]
    points = []
    for name, phase in zip(_PHASES, np.split(np.array(runs), len(_PHASES), axis=1), strict=True):
        breaches = np.count_nonzero(phase[..., EXCESS])
        figure = f"a mean backlog of {phase[..., MEAN].mean():,.0f}"
        if breaches:
            figure += f", over the bound in {breaches / phase[..., 0].size:.0%} of slots"
        points.append(Point(name, figure, NOT_REPRODUCED if breaches else REPRODUCED))
    return points


def stability(audit: Audit) -> Finding:
    readings = [Reading(setting, phases(audit, "poc", setting)) for setting in _BURST_READINGS]
    capped, unlimited = (
        Reading({}, phases(audit, "greedy", {"queue_cap": cap})) for cap in ("bound", "none")
    )
    control = Control.of(
        f"GREEDY with capped queues ({capped.points[-1].figure} in the last phase)",
        capped,
        f"GREEDY with unlimited queues ({unlimited.points[-1].figure} in the last phase)",
        unlimited,
    )
    kept = sum(reading.verdict == REPRODUCED for reading in readings)
    measured = (
        f"The queues keep within Eq. 26's bound in every slot under {kept} of {len(readings)} "
        "readings. The admission rule guarantees that, so this only rechecks Theorem 1a."
    )
    return Finding.of(readings, measured, control)
