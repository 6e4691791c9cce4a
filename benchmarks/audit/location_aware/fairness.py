"""Figs. 7 and 8: the coverage ratio, and what it costs."""

from collections.abc import Sequence
from functools import partial
from statistics import fmean

import numpy as np

from ...intervals import interval
from ..claim import Audit, Claim, Finding
from ..rankings import ranking
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_within,
)
from . import runs
from .curves import control_of, summary, tally
from .runs import BY_WEIGHT, BY_WORKERS, MOBILITIES, OF_POLICIES, Axis, Place, Setting

_LOST, _GAINED = (0.04, 0.16), (0.8, 1.62)
_PAPER_LOST, _PAPER_GAINED = 0.12, 1.16
# Our figure for the paper's "frequently".
_OFTEN = 0.25


def _by_arrivals(reading: Reading) -> str:
    return f"with arrival_scale={reading.setting['arrival_scale']}"


def _percent(audit: Audit, place: Place, setting: Setting) -> list[dict[str, float]]:
    """Each seed's coverage by each method, and the most that any could have."""
    return [
        {name: 100 * share for name, share in run.items()}
        for run in runs.scores(audit, place, setting, "coverage")
    ]


def _table(audit: Audit, mobility: str, setting: Setting, name: str, score: str) -> np.ndarray:
    """By number of workers and seed."""
    along = (runs.scores(audit, place, setting, score) for place in BY_WORKERS.places(mobility))
    return np.array([[run[name] for run in seeds] for seeds in along])


def _fairer_control(audit: Audit) -> Control:
    scores = _percent(audit, Place("RT"), OF_POLICIES[0])
    return control_of(
        ranking("all queues in reach above OCP", scores, [("in reach", "OCP")]),
        ranking("GA in FOCP's place", scores, [("GA", "OCP")]),
    )


def _fairer(audit: Audit, axis: Axis) -> Finding:
    def scores(setting: Setting) -> dict[str, list[dict[str, float]]]:
        return {at: _percent(audit, place, setting) for at, place in axis.points.items()}

    readings = [
        Reading(s, [ranking(at, seeds, [("FOCP", "OCP")]) for at, seeds in scores(s).items()])
        for s in OF_POLICIES
    ]
    points = [seeds for setting in OF_POLICIES for seeds in scores(setting).values()]

    def span(name: str) -> str:
        means = [fmean(run[name] for run in seeds) for seeds in points]
        return f"{min(means):.0f}% to {max(means):.0f}%"

    measured = (
        f"{summary(readings, _by_arrivals)} FOCP serves {span('FOCP')} of the queues, and OCP "
        f"{span('OCP')}."
    )
    return Finding.of(readings, measured, _fairer_control(audit))


def _trade_off_at(at: str, lost: np.ndarray, gained: np.ndarray, most: float = np.inf) -> Point:
    """The tables are by number of workers and seed. No policy could gain more than `most`."""

    def told(table: np.ndarray) -> str:
        by_workers = table.mean(axis=1)
        span = f"{by_workers.min():.0%} to {by_workers.max():.0%}"
        return f"{interval(table.mean(axis=0)):.0%} ({span})"

    figure = f"{told(lost)} lost for {told(gained)} gained"
    if most < _GAINED[0]:
        return Point(at, f"{figure}, where no policy could gain over {most:.0%}", INCONCLUSIVE)
    checks = (interval(lost.mean(axis=0)), *_LOST), (interval(gained.mean(axis=0)), *_GAINED)
    return Point(at, figure, all_within(*checks))


def _trade_off(audit: Audit) -> Finding:
    def against_ocp(m: str, s: Setting, name: str = "FOCP") -> tuple[np.ndarray, np.ndarray]:
        value, coverage = (
            _table(audit, m, s, name, score) / _table(audit, m, s, "OCP", score)
            for score in ("value", "coverage")
        )
        return 1 - value, coverage - 1

    def over(ms: Sequence[str], s: Setting, name: str = "FOCP") -> np.ndarray:
        return np.concatenate([against_ocp(m, s, name) for m in ms], axis=1)

    def point(ms: Sequence[str], s: Setting) -> Point:
        lost, gained = over(ms, s)
        return _trade_off_at("+".join(ms), lost, gained, over(ms, s, "in reach")[1].mean())

    def span(s: Setting) -> Point:
        """The paper's ranges are over its points, so each must lie within them."""
        rows = zip(*over(both, s), over(both, s, "in reach")[1], strict=True)
        each = [_trade_off_at("", lost[None], gain[None], most.mean()) for lost, gain, most in rows]
        verdicts = [one.verdict for one in each]
        worst = next(v for v in (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED) if v in verdicts)
        outside = "".join(f" ({one.figure})" for one in each if one.verdict == NOT_REPRODUCED)
        return Point("the span", f"by N and mobility it {tally(each)}{outside}", worst)

    def means(setting: Setting) -> str:
        lost, gained = over(both, setting).mean(axis=(1, 2))
        most = over(both, setting, "in reach")[1].mean()
        ceiling = f" (where no policy could gain over {most:.0%})" if most < _GAINED[0] else ""
        return f"{lost:.0%} for {gained:.0%} with arrival_scale={setting['arrival_scale']}{ceiling}"

    both = list(MOBILITIES)
    readings = [
        Reading(s, [point(ms, s) for ms in (both, ["RT"], ["RW"])] + [span(s)]) for s in OF_POLICIES
    ]
    lost, gained = against_ocp("RT", OF_POLICIES[0])
    centred = lost - lost.mean() + _PAPER_LOST, gained - gained.mean() + _PAPER_GAINED
    control = control_of(
        _trade_off_at("the paper's averages, with the scatter of our seeds", *centred),
        _trade_off_at("RA in FOCP's place", *against_ocp("RT", OF_POLICIES[0], "RA")),
    )
    at_one = " and ".join(means(setting) for setting in OF_POLICIES if setting["beta"] == 1)
    lost, gained = over(both, busy := {"arrival_scale": runs.SCALES[-1], "beta": 1}).mean(axis=2)
    spans = (
        f"over workers and mobilities the loss spans {lost.min():.0%} to {lost.max():.0%} and the "
        f"gain {gained.min():.0%} to {gained.max():.0%}"
    )
    measured = (
        f"At β = 1, value lost for coverage gained is {at_one}. With "
        f"arrival_scale={busy['arrival_scale']}, {spans}. {summary(readings, _by_arrivals)}"
    )
    few_lost, few_gained = over(both, OF_POLICIES[0]).mean(axis=(1, 2))
    most = over(both, OF_POLICIES[0], "in reach")[1].mean()
    headline = (
        f"FOCP gives up {few_lost:.0%} of OCP's value for {few_gained:.0%} more coverage at our "
        f"first guess of the arrival rate (no policy could gain over {most:.0%}), and "
        f"{lost.mean():.0%} for {gained.mean():.0%} at {runs.SCALES[-1]} times that; the paper "
        f"has {_PAPER_LOST:.0%} for {_PAPER_GAINED:.0%}. At the higher rate our gains span "
        f"{gained.min():.0%} to {gained.max():.0%}, and its {_GAINED[0]:.0%} to {_GAINED[1]:.0%}."
    )
    return Finding.of(readings, measured, control, headline=headline)


def _often_full(at: str, coverage: np.ndarray, in_reach: np.ndarray) -> Point:
    full, possible = (coverage == 1).mean(), (in_reach == 1).mean()
    figure = f"full in {full:.0%} of {coverage.size} runs (mean {coverage.mean():.0%})"
    if possible < _OFTEN:
        return Point(
            at, f"{figure}, with every queue in reach in only {possible:.0%}", INCONCLUSIVE
        )
    return Point(at, figure, REPRODUCED if full >= _OFTEN else NOT_REPRODUCED)


def _full_coverage(audit: Audit) -> Finding:
    def point(at: str, mobility: str, setting: Setting, name: str) -> Point:
        tables = (_table(audit, mobility, setting, n, "coverage") for n in (name, "in reach"))
        return _often_full(at, *tables)

    readings = [Reading(s, [point(m, m, s, "FOCP") for m in MOBILITIES]) for s in OF_POLICIES]
    control = control_of(
        point("serving every queue in reach on RW", "RW", OF_POLICIES[0], "in reach"),
        point("OCP on RW", "RW", OF_POLICIES[0], "OCP"),
    )
    traces, walks = (tally(r.points[k] for r in readings) for k in range(len(MOBILITIES)))
    measured = (
        f"On random walks it {walks}. On our traces it {traces}; in the first reading coverage is "
        f"{readings[0].points[0].figure}."
    )
    return Finding.of(readings, measured, control)


def _walks_cover_more(audit: Audit) -> Finding:
    def point(at: str, weight: int, s: Setting, name: str, pair: Sequence[str]) -> Point:
        each = zip(*(_percent(audit, Place(m, V=weight), s) for m in MOBILITIES), strict=True)
        scores = [{m: run[name] for m, run in zip(MOBILITIES, both, strict=True)} for both in each]
        return ranking(at, scores, [(pair[0], pair[1])])

    claimed, first = ("RW", "RT"), OF_POLICIES[0]
    curves = [(name, weight) for name in ("OCP", "FOCP") for weight in runs.WEIGHTS]
    readings = [
        Reading(s, [point(f"{name} V = {v}", v, s, name, claimed) for name, v in curves])
        for s in OF_POLICIES
    ]
    control = control_of(
        point("the queues in reach", runs.PAPER_V, first, "in reach", claimed),
        point("the same with RT and RW swapped", runs.PAPER_V, first, "in reach", claimed[::-1]),
    )
    measured = (
        f"{summary(readings, _by_arrivals)} In the first, at V = {runs.WEIGHTS[0]}, OCP's coverage "
        f"in percent is {readings[0].points[0].figure}. Only the direction is judged: a gap of "
        'this size is not the paper\'s "a bit higher".'
    )
    return Finding.of(readings, measured, control)


_COVERAGE = "Coverage is the percentage of queues that are ever served."

CLAIMS = (
    Claim(
        "focp-fairer-workers",
        "Fig. 7",
        "FOCP covers more queues than OCP, from 10 to 30 workers.",
        f"{BY_WORKERS.tested} {_COVERAGE}",
        partial(_fairer, axis=BY_WORKERS),
        runs.OPEN_FOR_POLICIES,
    ),
    Claim(
        "focp-full-coverage",
        "Fig. 7",
        "FOCP frequently covers every queue.",
        f"{BY_WORKERS.tested} We take frequently to mean in {_OFTEN:.0%} of the runs or more. A "
        "point is undecided if the workers come within reach of every queue less often than that.",
        _full_coverage,
        runs.OPEN_FOR_POLICIES,
    ),
    Claim(
        "focp-trade-off",
        "Fig. 4 and Fig. 7",
        "FOCP gives up 4% to 16% of OCP's value (12% on average) for 80% to 162% more coverage "
        "(116% on average).",
        f"{BY_WORKERS.tested} It holds if the mean loss and the mean gain lie within the "
        "paper's ranges: over both mobilities, for each, and at each N. Brackets span N. A point "
        "is undecided if serving every queue in reach would not gain 80%.",
        _trade_off,
        runs.OPEN_FOR_POLICIES,
    ),
    Claim(
        "focp-fairer-weight",
        "Fig. 8",
        "FOCP covers more queues than OCP at each V.",
        f"{BY_WEIGHT.tested} {_COVERAGE}",
        partial(_fairer, axis=BY_WEIGHT),
        runs.OPEN_FOR_POLICIES,
    ),
    Claim(
        "focp-walks-cover-more",
        "Fig. 8",
        "Coverage is a bit higher on random walks than on real traces.",
        f"{BY_WEIGHT.tested} {_COVERAGE}",
        _walks_cover_more,
        runs.OPEN_FOR_POLICIES,
    ),
)
