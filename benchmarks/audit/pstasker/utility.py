"""Fig. 7: which method has the highest utility, by how much, and how that changes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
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
from .runs import BASELINES, EXPECTED, REALISED, SYNTHETIC, Data, Trial
from .wording import everywhere, percent, span, tally

# The least lead, in per cent, that section 5.3 reports.
LEAST_LEAD = 7.3
Setting = Mapping[str, Any]


def _settings(sources: Sequence[Data]) -> Iterator[tuple[Data, Setting]]:
    for data, score, first in product(sources, (REALISED, EXPECTED), (False, True)):
        drawn = {"later_week": True} if score == REALISED and not data.file else {}
        yield data, data.setting | drawn | {"score": score, "underloaded_first": first}


def _lead(trials: Sequence[Trial], setting: Setting, method: str, other: str) -> Interval:
    return interval(
        100 * (t.utility(method, setting) / t.utility(other, setting) - 1) for t in trials
    )


def _leads_by(
    level: float, method: str, at: str, trials: Sequence[Trial], setting: Setting
) -> Point:
    """Whether `method` is `level` per cent above every baseline. The figure is the least sure."""
    leads = {other: _lead(trials, setting, method, other) for other in BASELINES if other != method}
    nearest = min(leads, key=lambda other: (leads[other].high >= level, leads[other].low))
    figure = f"{percent(leads[nearest])} over {nearest}"
    return Point(at, figure, all_above(list(leads.values()), level))


def _readings(
    audit: Audit, sources: Sequence[Data], judge: Callable[[str, list[Trial], Setting], Point]
) -> list[Reading]:
    return [
        Reading(setting, [judge(at, trials, setting) for at, trials in data.points(audit)])
        for data, setting in _settings(sources)
    ]


def _in_its_place(
    audit: Audit, sources: Sequence[Data], level: float, method: str
) -> list[Reading]:
    return _readings(audit, sources, lambda *point: _leads_by(level, method, *point))


def _control(audit: Audit, sources: Sequence[Data], level: float) -> Control:
    bound, naive = (_in_its_place(audit, sources, level, method) for method in ("bound", "NGA"))
    passes, fails = tally(bound, REPRODUCED), tally(naive, NOT_REPRODUCED)
    return Control(
        f"the bound in PSTasker's place passes at {passes} points, over all readings",
        passes.count > 0,
        f"NGA in its place fails at {fails}",
        fails.count > 0,
    )


def _mean_leads(audit: Audit, sources: Sequence[Data], other: str, **only: Any) -> str:
    return span(
        _lead(trials, setting, "PSTasker", other).mean
        for data, setting in _settings(sources)
        if only.items() <= setting.items()
        for _, trials in data.points(audit)
    )


def check_order(audit: Audit, sources: Sequence[Data]) -> Finding:
    def summary(score: str) -> str:
        own = [reading for reading in readings if reading.setting["score"] == score]
        return (
            f"best at {tally(own, REPRODUCED)} points and beaten at "
            f"{tally(own, NOT_REPRODUCED).count} "
            f"({_mean_leads(audit, sources, 'NGCR', score=score)} over NGCR)"
        )

    readings = _in_its_place(audit, sources, 0, "PSTasker")
    # This tells a weakness of the algorithm from one of the objective that it is given.
    searched = span(
        _lead(next(data.points(audit))[1], {"score": REALISED}, "local-search", "NGCR").mean
        for data in sources
    )
    measured = (
        f"By expected utility PSTasker is {summary(EXPECTED)}. By the following week's it is "
        f"{summary(REALISED)}; by that score our own search is {searched} over NGCR at the centre."
    )
    return Finding.of(readings, measured, _control(audit, sources, 0))


def check_gains(audit: Audit, sources: Sequence[Data]) -> Finding:
    def room(trials: list[Trial], setting: Setting) -> float:
        """No algorithm's mean lead over all three baselines is larger."""
        return min(_lead(trials, setting, "bound", other).mean for other in BASELINES)

    def judge(at: str, trials: list[Trial], setting: Setting) -> Point:
        point = _leads_by(LEAST_LEAD, "PSTasker", at, trials, setting)
        if (most := room(trials, setting)) >= LEAST_LEAD:
            return point
        return Point(at, f"{point.figure} (no plan exceeds {most:.2f}%)", INCONCLUSIVE)

    over = partial(_mean_leads, audit, sources)
    readings = _readings(audit, sources, judge)
    no_room = sum(
        room(trials, setting) < LEAST_LEAD
        for data, setting in _settings(sources)
        for _, trials in data.points(audit)
    )
    measured = (
        f"The lead is {over('RA')} over RA, {over('NGCR')} over NGCR, and "
        f"{over('NGA', underloaded_first=False)} over NGA ({over('NGA', underloaded_first=True)} "
        f"if NGA starts as PSTasker does). It is surely {LEAST_LEAD}% over all three at "
        f"{tally(readings, REPRODUCED)} points and surely less at "
        f"{tally(readings, NOT_REPRODUCED).count}; at {no_room} no algorithm could lead so far."
    )
    return Finding.of(readings, measured, _control(audit, sources, LEAST_LEAD))


def check_lead_grows(audit: Audit) -> Finding:
    def lead(trial: Trial, setting: Setting, method: str) -> float:
        rival = max(trial.utility(other, setting) for other in BASELINES)
        return 100 * (trial.utility(method, setting) / rival - 1)

    def growth(method: str, order: int) -> list[Reading]:
        readings = []
        for data, setting in _settings(SYNTHETIC):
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
    measured = (
        f"The lead over the best baseline grows at {tally(readings, REPRODUCED)} steps, and "
        f"shrinks at {tally(readings, NOT_REPRODUCED).count}."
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
