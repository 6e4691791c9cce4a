"""Fig. 7: which method has the highest utility, by how much, and how that changes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product

from ...intervals import Interval, interval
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
    overall,
)
from ..wording import outcomes, percent, span, tally
from .runs import (
    BASELINES,
    DEPARTURES,
    LATER,
    NEW_YORK,
    PLANNED,
    REALISED,
    SYNTHETIC,
    Data,
    PlanRuns,
)

# The least lead, in per cent, that section 5.3 reports.
LEAST_LEAD = 7.3


def _settings(
    sources: Sequence[Data], scores: Sequence[str] = (LATER, REALISED)
) -> Iterator[tuple[Data, Setting]]:
    """Section 5.1 tests plans on the second week, so only its scores are readings."""
    for data, score, first in product(sources, scores, (False, True)):
        yield data, data.scored_by(score) | {"underloaded_first": first}


def _lead(trials: Sequence[PlanRuns], setting: Setting, method: str, other: str) -> Interval:
    return interval(
        100 * (t.utility(method, setting) / t.utility(other, setting) - 1) for t in trials
    )


def _leads_by(
    level: float, method: str, at: str, trials: Sequence[PlanRuns], setting: Setting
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
    judge: Callable[[str, list[PlanRuns], Setting], Point],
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
    proviso = ", with no allowance for what our search reaches," if level else ""
    return Control(
        f"the bound in PSTasker's place passes at {passes} points (we ask for one)",
        passes.count > 0,
        f"NGA in its place{proviso} fails at {fails} points",
        fails.count > 0,
    )


def _smallest_lead(trials: Sequence[PlanRuns], setting: Setting, method: str) -> tuple[float, str]:
    """The mean lead over the baseline that comes nearest, and its name."""
    return min((_lead(trials, setting, method, other).mean, other) for other in BASELINES)


def _smallest_leads(audit: Audit, sources: Sequence[Data], *scores: str) -> str:
    leads = (
        _smallest_lead(trials, setting, "PSTasker")[0]
        for data, setting in _settings(sources, scores)
        for _, trials in data.points(audit)
    )
    return span(leads, percent)


def _centre(audit: Audit, data: Data) -> list[PlanRuns]:
    return next(data.points(audit))[1]


def _three_leads(trials: Sequence[PlanRuns], score: str) -> str:
    def over(other: str, first: bool = False) -> str:
        setting = {"score": score, "underloaded_first": first}
        return percent(_lead(trials, setting, "PSTasker", other).mean)

    return (
        f"{over('RA')} over RA, {over('NGCR')} over NGCR and {over('NGA')} over NGA "
        f"({over('NGA', True)} if NGA starts as PSTasker does)"
    )


def _by_score(audit: Audit, sources: Sequence[Data]) -> str:
    later, counted = (
        _in_its_place(audit, _settings(sources, [score]), 0, "PSTasker")
        for score in (LATER, REALISED)
    )
    winners = {
        other
        for data, setting in _settings(sources)
        for _, trials in data.points(audit)
        for other in BASELINES
        if _lead(trials, setting, "PSTasker", other).high < 0
    }
    beaten = f", and only {' or '.join(sorted(winners))} ever beats PSTasker" if winners else ""
    return (
        f"By the second week's expected samples, this {outcomes(later, 'case')}. By its counted "
        f"samples it {outcomes(counted, 'case')}{beaten}"
    )


def check_order(audit: Audit) -> Finding:
    centre, by_score = _centre(audit, SYNTHETIC[0]), _by_score(audit, SYNTHETIC)
    measured = (
        f"{by_score}. At the centre with 5 sightings, its lead is {_three_leads(centre, LATER)} "
        f"by expected samples. By counted ones it is {_three_leads(centre, REALISED)}."
    )
    headline = (
        f"On our synthetic data, PSTasker's lead over the best baseline is "
        f"{_smallest_leads(audit, SYNTHETIC, LATER)} if the test week is scored by the paper's "
        f"formula for expected samples, and {_smallest_leads(audit, SYNTHETIC, REALISED)} if its "
        "samples are drawn and counted. The paper does not say which it did."
    )
    readings = _in_its_place(audit, _settings(SYNTHETIC), 0, "PSTasker")
    return Finding.of(readings, measured, _control(audit, SYNTHETIC, 0), headline=headline)


def check_order_in_new_york(audit: Audit) -> Finding:
    centre = _centre(audit, NEW_YORK[0])
    instance = centre[0].instance
    measured = (
        f"The planning week has {instance.sizes['participants']:,} people and "
        f"{instance.columns('visits')['rate'].sum():,.0f} records. On that week and the paper's "
        f"grid, PSTasker's lead at the centre is {_three_leads(centre, PLANNED)}. "
        f"{_by_score(audit, NEW_YORK)}."
    )
    variants = [
        Reading(setting, [_leads_by(0, "PSTasker", "the centre", _centre(audit, data), setting)])
        for data, setting in _settings(DEPARTURES)
        if not setting["underloaded_first"]
    ]
    readings = _in_its_place(audit, _settings(NEW_YORK), 0, "PSTasker")
    return Finding.of(readings, measured, _control(audit, NEW_YORK, 0), variants=variants)


def check_gains(audit: Audit, sources: Sequence[Data]) -> Finding:
    def judge(at: str, trials: list[PlanRuns], setting: Setting) -> Point:
        point = _leads_by(LEAST_LEAD, "PSTasker", at, trials, setting)
        most, _ = _smallest_lead(trials, setting, "bound")
        if most < LEAST_LEAD:
            return Point(at, f"{point.figure} (bound: {most:.2f}%)", INCONCLUSIVE)
        if point.verdict != NOT_REPRODUCED:
            return point
        reached, _ = _smallest_lead(trials, setting, "local-search")
        searched.append(reached)
        figure = f"{point.figure} (our search: {percent(reached)})"
        return Point(at, figure, NOT_REPRODUCED if reached >= LEAST_LEAD else INCONCLUSIVE)

    searched: list[float] = []
    readings = _readings(audit, _settings(sources), judge)
    cases = [
        (data, at, trials, setting)
        for data, setting in _settings(sources)
        for at, trials in data.points(audit)
    ]
    cramped = sum(_smallest_lead(t, s, "bound")[0] < LEAST_LEAD for _, _, t, s in cases)
    data, at, trials, setting = max(cases, key=lambda c: _smallest_lead(*c[2:], "PSTasker"))
    best = _lead(trials, setting, "PSTasker", _smallest_lead(trials, setting, "PSTasker")[1])
    planned, _ = _smallest_lead(trials, {**setting, "score": PLANNED}, "PSTasker")
    sparse = f" with {setting['sightings']} sightings" if "sightings" in setting else ""
    peak = _leads_by(LEAST_LEAD, "PSTasker", at, trials, setting)
    doubt = f" That point is undecided, at {peak.figure}." if peak.verdict == INCONCLUSIVE else ""
    short = (
        f" In {len(searched)} others PSTasker falls short, and our own search "
        + (
            f"does too (at best {percent(max(searched))}), so no plan is known to reach it."
            if max(searched) < LEAST_LEAD
            else f"reaches it in {tally(readings, NOT_REPRODUCED).count}."
        )
        if searched
        else ""
    )
    measured = (
        f"PSTasker's lead over the best baseline peaks at {percent(best)}, for {at}{sparse} "
        f"({percent(planned)} on the planning week).{doubt} In {cramped} of {len(cases)} cases the "
        f"bound shows that no plan can lead by {LEAST_LEAD}%.{short}"
    )
    headline = (
        f"The paper reports leads of {LEAST_LEAD}% or more on call records that we lack. On our "
        f"data PSTasker's lead reaches {percent(best.mean)} in its best setting, and in {cramped} "
        f"of {len(cases)} cases no algorithm could lead by {LEAST_LEAD}%."
    )
    control = _control(audit, sources, LEAST_LEAD)
    return Finding.of(readings, measured, control, headline="" if data.file else headline)


def check_lead_grows(audit: Audit) -> Finding:
    def lead(trial: PlanRuns, setting: Setting, method: str) -> float:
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
                points.append(
                    Point(f"the step from {start} to {end}", percent(rise), all_above([rise]))
                )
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
        f"the same with the sweep reversed fails at {fails} steps",
        fails.count > 0,
    )
    later, counted = (growth("PSTasker", 1, [score]) for score in (LATER, REALISED))
    measured = (
        f"By the second week's expected samples this {outcomes(later, 'step')}; by its counted "
        f"samples it {outcomes(counted, 'step')}. Every step has an end that we chose, so none "
        "counts for or against the paper."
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
                yield Point(f"the step from {start} to {end}", percent(least), all_above(rises))

    def rising(methods: Sequence[str], order: int = 1) -> list[Reading]:
        return [
            Reading(setting, list(steps(data, setting, methods, order)))
            for data, setting in _settings(SYNTHETIC)
        ]

    methods = ("PSTasker", *BASELINES)
    readings, bound, backwards = rising(methods), rising(["bound"]), rising(methods, -1)
    control = Control(
        f"the bound rises at {tally(bound, REPRODUCED)} steps",
        overall(bound) == REPRODUCED,
        f"the sweeps in reverse fail at {tally(backwards, NOT_REPRODUCED)} steps",
        tally(backwards, NOT_REPRODUCED).count > 0,
    )
    measured = f"All four methods' utilities rise at {tally(readings, REPRODUCED)} steps."
    headline = (
        "More participants, or more reliable ones, raise every method's utility in "
        f"{tally(readings, REPRODUCED)} comparisons on our synthetic data."
    )
    return Finding.of(readings, measured, control, headline=headline)
