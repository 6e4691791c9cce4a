"""Fig. 7: which method has the highest utility, by how much, and how that changes."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Any

from ...intervals import Interval, interval
from ..claim import Audit, Finding
from ..verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
)
from .runs import BASELINES, LATER, PLANNED, REALISED, SYNTHETIC, Data, Trial
from .wording import everywhere, percent, span, tally

# The least lead, in per cent, that section 5.3 reports.
LEAST_LEAD = 7.3
Setting = Mapping[str, Any]


def _settings(
    sources: Sequence[Data], scores: Sequence[str] = (LATER, REALISED)
) -> Iterator[tuple[Data, Setting]]:
    """Section 5.1 tests plans on the second week, so only its scores are readings."""
    for data, score, first in product(sources, scores, (False, True)):
        yield data, data.scored_by(score) | {"underloaded_first": first}


def _lead(trials: Sequence[Trial], setting: Setting, method: str, other: str) -> Interval:
    return interval(
        100 * (t.utility(method, setting) / t.utility(other, setting) - 1) for t in trials
    )


def _leads_by(
    level: float, method: str, at: str, trials: Sequence[Trial], setting: Setting
) -> Point:
    """Whether `method` is `level` per cent above every baseline.

    The figure is the smallest lead, and another if that one decides the point.
    """
    leads = {other: _lead(trials, setting, method, other) for other in BASELINES if other != method}
    verdict = all_above(list(leads.values()), level)
    ordered = sorted(leads, key=lambda other: leads[other].mean)
    deciding = next(other for other in ordered if all_above([leads[other]], level) == verdict)
    shown = dict.fromkeys((ordered[0], deciding))
    return Point(at, " and ".join(f"{percent(leads[o])} over {o}" for o in shown), verdict)


def _readings(
    audit: Audit,
    settings: Iterable[tuple[Data, Setting]],
    judge: Callable[[str, list[Trial], Setting], Point],
) -> list[Reading]:
    return [
        Reading(setting, [judge(at, trials, setting) for at, trials in data.points(audit)])
        for data, setting in settings
    ]


def _in_its_place(
    audit: Audit, settings: Iterable[tuple[Data, Setting]], level: float, method: str
) -> list[Reading]:
    return _readings(audit, settings, lambda *point: _leads_by(level, method, *point))


def _control(audit: Audit, sources: Sequence[Data], level: float) -> Control:
    bound, naive = (_in_its_place(audit, _settings(sources), level, m) for m in ("bound", "NGA"))
    passes, fails = tally(bound, REPRODUCED), tally(naive, NOT_REPRODUCED)
    return Control(
        f"the bound in PSTasker's place passes at {passes} points, over all readings",
        passes.count > 0,
        f"NGA in its place fails at {fails}",
        fails.count > 0,
    )


def _smallest_lead(trials: Sequence[Trial], setting: Setting, method: str) -> tuple[float, str]:
    """The mean lead over the baseline that comes nearest, and its name."""
    return min((_lead(trials, setting, method, other).mean, other) for other in BASELINES)


def _smallest_leads(audit: Audit, sources: Sequence[Data], *scores: str) -> str:
    return span(
        _smallest_lead(trials, setting, "PSTasker")[0]
        for data, setting in _settings(sources, scores)
        for _, trials in data.points(audit)
    )


def check_order(
    audit: Audit, sources: Sequence[Data], departures: Mapping[str, Data] | None = None
) -> Finding:
    def summary(score: str) -> str:
        own = _in_its_place(audit, _settings(sources, [score]), 0, "PSTasker")
        return (
            f"best at {tally(own, REPRODUCED)} points and beaten at "
            f"{tally(own, NOT_REPRODUCED).count} (lead {_smallest_leads(audit, sources, score)})"
        )

    def at_the_centre(own: Sequence[Data], method: str) -> str:
        return span(
            _smallest_lead(next(data.points(audit))[1], setting, method)[0]
            for data, setting in _settings(own)
        )

    # Our search tells a weakness of the algorithm from one of the objective that it is given.
    asides = [f"our search leads by {at_the_centre(sources, 'local-search')}"] + [
        f"with {name}, PSTasker leads by {at_the_centre([data], 'PSTasker')}"
        for name, data in (departures or {}).items()
    ]
    measured = (
        f"By Eq. 11 on the second week PSTasker is {summary(LATER)}; by that week's counts it is "
        f"{summary(REALISED)}. Outside the verdict: on the planning week it is {summary(PLANNED)}. "
        f"At the centre, by the two second-week scores, {'; '.join(asides)}."
    )
    readings = _in_its_place(audit, _settings(sources), 0, "PSTasker")
    return Finding.of(readings, measured, _control(audit, sources, 0))


def check_gains(audit: Audit, sources: Sequence[Data]) -> Finding:
    def judge(at: str, trials: list[Trial], setting: Setting) -> Point:
        point = _leads_by(LEAST_LEAD, "PSTasker", at, trials, setting)
        most, rival = _smallest_lead(trials, setting, "bound")
        if most < LEAST_LEAD:
            return Point(at, f"{point.figure} (bound: {most:.2f}% over {rival})", INCONCLUSIVE)
        if point.verdict != NOT_REPRODUCED:
            return point
        reached, rival = _smallest_lead(trials, setting, "local-search")
        figure = f"{point.figure} (our search: {reached:z.1f}% over {rival})".replace("-", "−")
        return Point(at, figure, NOT_REPRODUCED if reached >= LEAST_LEAD else INCONCLUSIVE)

    readings = _readings(audit, _settings(sources), judge)
    room = [
        _smallest_lead(trials, setting, "bound")[0] >= LEAST_LEAD
        for data, setting in _settings(sources)
        for _, trials in data.points(audit)
    ]
    passes, fails = (tally(readings, verdict).count for verdict in (REPRODUCED, NOT_REPRODUCED))
    opening = "Our data leave little room: no" if 2 * (passes + fails) < len(room) else "No"
    measured = (
        f"{opening} plan can lead by {LEAST_LEAD}% at {room.count(False)} of {len(room)} points, "
        f"PSTasker surely does at {passes}, and our search does at {fails} of those where PSTasker "
        "falls short. PSTasker's smallest lead is "
        f"{_smallest_leads(audit, sources, LATER, REALISED)} on the second week, and "
        f"{_smallest_leads(audit, sources, PLANNED)} on the planning week."
    )
    return Finding.of(readings, measured, _control(audit, sources, LEAST_LEAD))


def check_lead_grows(audit: Audit) -> Finding:
    def lead(trial: Trial, setting: Setting, method: str) -> float:
        rival = max(trial.utility(other, setting) for other in BASELINES)
        return 100 * (trial.utility(method, setting) / rival - 1)

    def growth(method: str, order: int, scores: Sequence[str] = (LATER, REALISED)) -> list[Reading]:
        readings = []
        for data, setting in _settings(SYNTHETIC, scores):
            points = []
            sweep = list(data.sweep(audit, "tasks").items())[::order]
            for (start, before), (end, after) in pairwise(sweep):
                rise = interval(
                    lead(b, setting, method) - lead(a, setting, method)
                    for a, b in zip(before, after, strict=True)
                )
                points.append(Point(f"{start} to {end}", percent(rise), all_above([rise])))
            readings.append(Reading(setting, points))
        return readings

    readings = growth("PSTasker", 1)
    passes, fails = (
        tally(growth("bound", 1), REPRODUCED),
        tally(growth("bound", -1), NOT_REPRODUCED),
    )
    control = Control(
        f"the bound's lead grows at {passes} steps",
        passes.count > 0,
        f"the same with the sweep reversed fails at {fails}",
        fails.count > 0,
    )
    planned = growth("PSTasker", 1, [PLANNED])
    shrinking = Counter(p.at for r in readings for p in r.points if p.verdict == NOT_REPRODUCED)
    where = ", ".join(f"{count} ({step})" for step, count in shrinking.items())
    measured = (
        f"On the second week the lead grows at {tally(readings, REPRODUCED)} steps, and shrinks at "
        f"{where or 'none'}; both ends of the range are ours, not the paper's. On the planning "
        f"week, outside the verdict, it grows at {tally(planned, REPRODUCED)} and shrinks at "
        f"{tally(planned, NOT_REPRODUCED).count}."
    )
    return Finding.of(readings, measured, control)


def check_utility_rises(audit: Audit) -> Finding:
    def steps(data: Data, setting: Setting, methods: Sequence[str], order: int) -> Iterator[Point]:
        for key in ("participants", "completion"):
            sweep = list(data.sweep(audit, key).items())[::order]
            for (start, before), (end, after) in pairwise(sweep):
                rises = [
                    interval(
                        100 * (b.utility(method, setting) / a.utility(method, setting) - 1)
                        for a, b in zip(before, after, strict=True)
                    )
                    for method in methods
                ]
                least = min(rises, key=lambda rise: rise.low)
                yield Point(f"{start} to {end}", percent(least), all_above(rises))

    def rising(methods: Sequence[str], order: int = 1) -> list[Reading]:
        return [
            Reading(setting, list(steps(data, setting, methods, order)))
            for data, setting in _settings(SYNTHETIC)
        ]

    methods = ("PSTasker", *BASELINES)
    readings, bound, backwards = rising(methods), rising(["bound"]), rising(methods, -1)
    control = Control(
        f"the bound rises at {tally(bound, REPRODUCED)} steps",
        everywhere(bound, REPRODUCED),
        f"the sweeps in reverse fail at {tally(backwards, NOT_REPRODUCED)}",
        tally(backwards, NOT_REPRODUCED).count > 0,
    )
    measured = f"All four methods' utilities rise at {tally(readings, REPRODUCED)} steps."
    return Finding.of(readings, measured, control)
