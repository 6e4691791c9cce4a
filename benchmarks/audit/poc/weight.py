"""Fig. 3: profit and queues as V grows."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from ....solvers.poc.controller import Poc
from ....solvers.running.method import Run
from ....solvers.running.solving import solve
from ...intervals import interval
from ..claim import Audit, Finding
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
from .experiments import WEIGHTS, Setting, instance_of, optimum, outcome

CLOSE, STRAIGHT = 0.05, 0.10
LONG_RUN, LONG_WEIGHTS = 300_000, (20, 100, 300, 500)
_PAPERS_RUN, _LONG = {"slots": 10_000}, {"slots": LONG_RUN}
_READINGS = (_PAPERS_RUN, _PAPERS_RUN | {"first_offer": "wait"}, _LONG)
_BACKLOG = "where the credit for requests still waiting lifts it above ρ*"
Curves = Sequence[Sequence[float]]


def _design(audit: Audit, setting: Setting) -> tuple[range, Sequence[int]]:
    """A long run costs thirty times as much, and varies far less."""
    if setting == _LONG:
        return audit.seeds(2, 3), WEIGHTS if audit.full else LONG_WEIGHTS
    return audit.seeds(3, 10), WEIGHTS


def _curves(audit: Audit, method: str, setting: Setting, field: str) -> Curves:
    """For each seed, a value for each V."""
    seeds, weights = _design(audit, setting)
    return [
        [getattr(outcome(audit, method, {**setting, "V": V}, seed), field) for V in weights]
        for seed in seeds
    ]


def _shares(audit: Audit, method: str, setting: Setting, score: str) -> Curves:
    curves = zip(_design(audit, setting)[0], _curves(audit, method, setting, score), strict=True)
    return [np.divide(curve, optimum(audit, setting, seed)).tolist() for seed, curve in curves]


def converges(shares: Curves, weights: Sequence[int]) -> Point:
    last = interval(curve[-1] for curve in shares)
    rises = all_above([interval(curve[-1] - curve[0] for curve in shares)])
    close = all_within((last, 1 - CLOSE, 1 + CLOSE))
    means = zip(weights[:-1], np.mean(shares, axis=0), strict=False)
    curve = ", ".join(f"{V}: {share:.0%}" for V, share in means)
    figure = f"share of ρ* by V: {curve}, {weights[-1]}: {last:.1%}"
    if last.low > 1 + CLOSE:
        return Point("", f"{figure}, {_BACKLOG}", INCONCLUSIVE)
    return Point("", figure, close if close == NOT_REPRODUCED or rises == REPRODUCED else rises)


def _in_hindsight(audit: Audit) -> list[dict[str, Any]]:
    results = [solve(instance_of(seed), "exact") for seed in audit.seeds(3, 6)]
    return [{"objective": r.objective, **r.metrics} for r in results]


def convergence(audit: Audit, score: str) -> Finding:
    shares = [_shares(audit, "poc", setting, score) for setting in _READINGS]
    readings = [
        Reading({**setting, "score": score}, [converges(own, _design(audit, setting)[1])])
        for setting, own in zip(_READINGS, shares, strict=True)
    ]
    best = [run[score] / run["stationary_optimum"] for run in audit.shared(_in_hindsight)]
    ideal = [[curve[0], last] for curve, last in zip(shares[0], best, strict=False)]
    ends = WEIGHTS[0], WEIGHTS[-1]
    cut_short = [curve[:2] for curve in shares[0]]
    low = interval(curve[-1] for curve in cut_short)
    control = Control(
        f"the best plan in hindsight in place of V = {ends[1]}, with {interval(best):.1%} of ρ*",
        converges(ideal, ends).verdict == REPRODUCED,
        f"POC with V raised only to {WEIGHTS[1]}, which is too low at {low:.1%} of ρ*",
        converges(cut_short, WEIGHTS[:2]).verdict == NOT_REPRODUCED,
    )
    short, long = np.mean(shares[0], axis=0), np.mean(shares[-1], axis=0)
    nearest = int(abs(short - 1).argmin())
    also = "" if nearest == len(short) - 1 else f", and has {short[-1]:.1%} at V = {ends[1]}"
    undecided = f", {_BACKLOG}" * readings[0].figure.endswith(_BACKLOG)
    measured = (
        f"Over the paper's {_PAPERS_RUN['slots']:,} slots POC comes nearest to ρ* at "
        f"V = {WEIGHTS[nearest]}, with {short[nearest]:.1%}{also}{undecided}. Over {LONG_RUN:,} "
        "slots, which is our longer run for the limit and not the paper's setting, it earns "
        f"{long[-1]:.1%} at V = {ends[1]}."
    )
    return Finding.of(readings, measured, control)


def _bend(curve: Sequence[float], weights: Sequence[int]) -> float:
    """The furthest point from the least-squares line, as a share of the curve's range."""
    line = np.polyval(np.polyfit(weights, curve, 1), weights)
    return float(abs(line - curve).max() / np.ptp(curve)) if curve[-1] > curve[0] else 1.0


def linear(at: str, curves: Curves, weights: Sequence[int]) -> Point:
    bend = interval(_bend(curve, weights) for curve in curves)
    first, last = (fmean(curve[k] for curve in curves) for k in (0, -1))
    shape = f"at most {bend:.1%} off a line" if last > first else "no growth"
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
    control = Control(
        f"the bound of Eq. 26, {passing.figure}",
        passing.verdict == REPRODUCED,
        f"POC's profit, which rises ever more slowly, {failing.figure}",
        failing.verdict == NOT_REPRODUCED,
    )
    requests, seconds = (point.figure for point in readings[0].points)
    measured = (
        f"From V = {WEIGHTS[0]} to {WEIGHTS[-1]} over the paper's {_PAPERS_RUN['slots']:,} slots, "
        f"the mean Q goes from {requests}, and the mean S from {seconds}."
    )
    return Finding.of(readings, measured, control)
