"""Figs. 7 and 8: the coverage ratio, and what it costs."""

from collections.abc import Iterable, Sequence
from functools import partial
from statistics import fmean

import numpy as np

from ...intervals import interval
from ..claim import Claim, Finding
from ..runner import Audit, Scores, Setting
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_within,
    ranking,
)
from ..wording import listed, outcomes, span, summary, tally
from . import runs
from .runs import BY_WEIGHT, BY_WORKERS, MOBILITIES, OF_POLICIES, Axis, Place

_LOST, _GAINED = (0.04, 0.16), (0.8, 1.62)
_PAPER_LOST, _PAPER_GAINED = 0.12, 1.16
# Our figure for the paper's "frequently".
_OFTEN = 0.25


def _by_arrivals(reading: Reading) -> str:
    return f"with arrival_scale={reading.setting['arrival_scale']}"


def _percent(audit: Audit, place: Place, setting: Setting) -> Scores:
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
    return Control.of_points(
        ranking("all queues in reach above OCP", scores, [("in reach", "OCP")]),
        ranking("GA in FOCP's place", scores, [("GA", "OCP")]),
    )


def _fairer(audit: Audit, axis: Axis) -> Finding:
    def scores(setting: Setting) -> dict[str, Scores]:
        return {at: _percent(audit, place, setting) for at, place in axis.points.items()}

    readings = [
        Reading(s, [ranking(at, seeds, [("FOCP", "OCP")]) for at, seeds in scores(s).items()])
        for s in OF_POLICIES
    ]
    points = [seeds for setting in OF_POLICIES for seeds in scores(setting).values()]

    def served(name: str) -> str:
        return span((fmean(run[name] for run in seeds) for seeds in points), "{:.0f}%".format)

    measured = (
        f"{summary(readings, _by_arrivals)} FOCP serves {served('FOCP')} of the queues, and OCP "
        f"{served('OCP')}."
    )
    return Finding.of(readings, measured, _fairer_control(audit))


def _trade_off_at(at: str, lost: np.ndarray, gained: np.ndarray, most: float = np.inf) -> Point:
    """The tables are by number of workers and seed. No policy could gain more than `most`."""

    def told(table: np.ndarray) -> str:
        mean, ends = f"{interval(table.mean(axis=0)):.0%}", span(table.mean(axis=1), ".0%")
        return f"{mean} ({ends})" if " to " in ends else mean

    figure = f"{told(lost)} lost for {told(gained)} gained"
    if most < _GAINED[0]:
        return Point(at, f"{figure}, where no policy could gain over {most:.0%}", INCONCLUSIVE)
    checks = (interval(lost.mean(axis=0)), *_LOST), (interval(gained.mean(axis=0)), *_GAINED)
    return Point(at, figure, all_within(*checks))


def _against_ocp(
    audit: Audit, mobilities: Iterable[str], setting: Setting, name: str = "FOCP"
) -> np.ndarray:
    """The shares of OCP's value lost and of its coverage gained, each by place and seed."""

    def on(mobility: str) -> tuple[np.ndarray, np.ndarray]:
        value, coverage = (
            _table(audit, mobility, setting, name, score)
            / _table(audit, mobility, setting, "OCP", score)
            for score in ("value", "coverage")
        )
        return 1 - value, coverage - 1

    return np.concatenate([on(mobility) for mobility in mobilities], axis=1)


def _room(audit: Audit, mobilities: Iterable[str], setting: Setting) -> np.ndarray:
    """The gain in coverage from serving every queue in reach."""
    return _against_ocp(audit, mobilities, setting, "in reach")[1]


def _trade_off_reading(audit: Audit, setting: Setting) -> Reading:
    points = []
    for mobilities in (list(MOBILITIES), ["RT"], ["RW"]):
        lost, gained = _against_ocp(audit, mobilities, setting)
        most = _room(audit, mobilities, setting).mean()
        points.append(_trade_off_at(listed(mobilities), lost, gained, most))
    # The paper's ranges are over its points, so each must lie within them.
    tables = *_against_ocp(audit, MOBILITIES, setting), _room(audit, MOBILITIES, setting)
    rows = zip(*tables, strict=True)
    each = [_trade_off_at("", lost[None], gain[None], most.mean()) for lost, gain, most in rows]
    worst = next(v for v in (NOT_REPRODUCED, INCONCLUSIVE, REPRODUCED) if tally(each, v).count)
    outside = "".join(f" (one has {one.figure})" for one in each if one.verdict == NOT_REPRODUCED)
    apart = Point("each N and mobility taken alone", f"it {outcomes(each)}{outside}", worst)
    return Reading(setting, [*points, apart])


def _trade_off_control(audit: Audit) -> Control:
    lost, gained = _against_ocp(audit, ["RT"], OF_POLICIES[0])
    centred = lost - lost.mean() + _PAPER_LOST, gained - gained.mean() + _PAPER_GAINED
    return Control.of_points(
        _trade_off_at("the paper's averages, with the scatter of our seeds", *centred),
        _trade_off_at("RA in FOCP's place", *_against_ocp(audit, ["RT"], OF_POLICIES[0], "RA")),
    )


def _trade_off(audit: Audit) -> Finding:
    readings = [_trade_off_reading(audit, setting) for setting in OF_POLICIES]
    quiet, busy = (setting for setting in OF_POLICIES if setting["beta"] == 1)

    def means(setting: Setting) -> str:
        lost, gained = _against_ocp(audit, MOBILITIES, setting).mean(axis=(1, 2))
        most = _room(audit, MOBILITIES, setting).mean()
        ceiling = f" (no policy could gain over {most:.0%})" if most < _GAINED[0] else ""
        return f"{lost:.0%} of OCP's value for {gained:.0%} more coverage{ceiling}"

    lost, gained = _against_ocp(audit, MOBILITIES, busy).mean(axis=2)
    few, many = quiet["arrival_scale"], busy["arrival_scale"]
    measured = (
        f"At β = 1 and arrival_scale={few}, FOCP gives up {means(quiet)}. With "
        f"arrival_scale={many} it gives up {means(busy)}; over workers and mobilities the loss "
        f"spans {span(lost, '.0%')} and the gain {span(gained, '.0%')}. "
        f"{summary(readings, _by_arrivals)}"
    )
    headline = (
        f"At our first guess of the arrival rate, FOCP gives up {means(quiet)}. At {many} times "
        f"that rate it gives up {lost.mean():.0%} for {gained.mean():.0%}, where the paper has "
        f"{_PAPER_LOST:.0%} for {_PAPER_GAINED:.0%}. At the higher rate our gains span "
        f"{span(gained, '.0%')}, and the paper's span {span(_GAINED, '.0%')}."
    )
    return Finding.of(readings, measured, _trade_off_control(audit), headline=headline)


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
    control = Control.of_points(
        point("serving every queue in reach on RW", "RW", OF_POLICIES[0], "in reach"),
        point("OCP on RW", "RW", OF_POLICIES[0], "OCP"),
    )
    traces, walks = (outcomes([r.points[k] for r in readings]) for k in range(len(MOBILITIES)))
    measured = (
        f"On random walks it {walks}. On our traces it {traces}. Under the first reading, "
        f"coverage there is {readings[0].points[0].figure}."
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
        Reading(s, [point(f"{name} at V = {v}", v, s, name, claimed) for name, v in curves])
        for s in OF_POLICIES
    ]
    control = Control.of_points(
        point("the queues in reach", runs.PAPER_V, first, "in reach", claimed),
        point("the same with RT and RW swapped", runs.PAPER_V, first, "in reach", claimed[::-1]),
    )
    measured = (
        f"{summary(readings, _by_arrivals)} Under the first, at V = {runs.WEIGHTS[0]}, the "
        f"percentages that OCP covers are {readings[0].points[0].figure}. "
        "Only the direction is judged: a gap of "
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
