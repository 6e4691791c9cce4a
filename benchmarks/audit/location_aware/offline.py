"""Figs. 2 and 3: OCA against GA and RA."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean

from ..claim import Claim, Finding
from ..runner import Audit, Scores, Setting
from ..verdicts import (
    NOT_REPRODUCED,
    RISE,
    Control,
    Reading,
    ranking,
    rising,
    rising_control,
)
from ..wording import listed, outcomes, summary
from .runs import PAPER_TYPES, TYPES, WORKERS, OfflineRuns

_READINGS = [
    {"blind": blind, "keeper": keeper}
    for blind, keeper in product(("false", "true"), ("best", "first"))
]
# Workers, types and seeds. RA and GA are close, so Fig. 2 needs more seeds.
_BY_WORKERS = {f"N = {n}": (n, PAPER_TYPES, 24) for n in range(10, 31, 4)}
_BY_TYPES = {f"M = {m}": (WORKERS[0], m, 8) for m in TYPES}
_METHODS = ("OCA", "RA", "GA", "aware GA")
_PAPER_ORDER = (("OCA", "RA"), ("RA", "GA"))

Size = tuple[int, int, int]
Sizes = Mapping[str, Size]


def _under(audit: Audit, size: Size, setting: Setting, methods: Sequence[str] = _METHODS) -> Scores:
    workers, types, seeds = size
    at = {**setting, "workers": workers, "types": types}
    return OfflineRuns.scores(audit, at, audit.seeds(seeds, 3 * seeds), methods, float)


def _order_control(audit: Audit, size: Size) -> Control:
    scores = _under(audit, size, _READINGS[0], (*_METHODS, "optimum"))
    return Control.of_points(
        ranking("the optimum in OCA's place", scores, [("optimum", "RA"), ("optimum", "GA")]),
        ranking("RA above OCA", scores, [("RA", "OCA")]),
    )


def _by_sight(reading: Reading) -> str:
    sees = reading.setting.get("blind") != "true"
    return "if RA sees which tasks are taken" if sees else "if RA is as blind as GA"


def _order(
    audit: Audit,
    sizes: Sizes,
    pairs: Sequence[tuple[str, str]],
    settings: Sequence[Setting] = tuple(_READINGS),
) -> Finding:
    readings = [
        Reading(s, [ranking(at, _under(audit, size, s), pairs) for at, size in sizes.items()])
        for s in settings
    ]
    runs = [run for size in sizes.values() for run in _under(audit, size, settings[0])]
    names = dict.fromkeys(name for pair in pairs for name in pair)
    means = listed(f"{fmean(run[name] for run in runs):.1f} for {name}" for name in names)
    whose = "Under the first reading, the means" if settings[1:] else "The means"
    measured = f"{summary(readings, _by_sight)} {whose} over the range are {means}."
    return Finding.of(readings, measured, _order_control(audit, next(iter(sizes.values()))))


def _paper_order(audit: Audit) -> Finding:
    finding = _order(audit, _BY_WORKERS, _PAPER_ORDER)
    points = (point for reading in finding.readings for point in reading.points)
    failing = [_BY_WORKERS[p.at][0] for p in points if p.verdict == NOT_REPRODUCED]
    measured = summary(finding.readings, _by_sight)
    if failing:
        measured += (
            f" Every failure is at {max(failing)} workers or fewer, in a range that we chose."
        )
    leads = outcomes(_order(audit, _BY_WORKERS, _OCA_FIRST).readings)
    headline = (
        f"Offline, OCA's lead over the random (RA) and greedy (GA) baselines {leads}. The paper "
        f"also has RA above GA. {measured}"
    )
    return replace(finding, measured=measured, headline=headline)


def _rise(audit: Audit, sizes: Sizes) -> Finding:
    def curve(setting: Setting, name: str) -> list[list[float]]:
        return [[run[name] for run in _under(audit, size, setting)] for size in sizes.values()]

    readings = [
        Reading(s, [rising(name, curve(s, name)) for name in ("OCA", "RA", "GA")])
        for s in _READINGS
    ]
    first, *_, last = sizes
    optima = [
        [run["optimum"] for run in _under(audit, sizes[at], {}, ["optimum"])]
        for at in (first, last)
    ]
    measured = (
        f"{summary(readings, _by_sight)} From {first} to {last}, OCA goes from "
        f"{readings[0].points[0].figure}."
    )
    return Finding.of(readings, measured, rising_control("the optimum", optima))


_OPEN = (
    "The paper explains that GA's workers pick the same tasks, so ours choose unaware of each "
    "other (`greedy-blind`). It does not say whether RA's workers do so too (`blind`).",
    "It does not say who keeps a task that several workers pick (`keeper`).",
)
_OVER_WORKERS = (
    "24 seeds (72 with `--full`), 5 types, N from 10 to 30 workers. The text gives that range only "
    "for the online figures."
)
_OVER_TYPES = "8 seeds (24 with `--full`), 10 workers, M from 3 to 6 types."
_OCA_FIRST = (("OCA", "RA"), ("OCA", "GA"))

CLAIMS = (
    Claim(
        "oca-best-workers",
        "Fig. 2",
        "OCA outperforms RA and GA as the number of workers varies.",
        _OVER_WORKERS,
        partial(_order, sizes=_BY_WORKERS, pairs=_OCA_FIRST),
        _OPEN,
    ),
    Claim(
        "oca-order-blind",
        "Fig. 2",
        "OCA > RA > GA: RA beats GA, whose workers tend to pick the same tasks.",
        _OVER_WORKERS,
        _paper_order,
        _OPEN,
    ),
    Claim(
        "oca-order-aware",
        "Fig. 2",
        "Does OCA also beat a stronger GA, whose workers take only free tasks?",
        f"{_OVER_WORKERS} The aware GA is the method `greedy`.",
        partial(
            _order, sizes=_BY_WORKERS, pairs=[("OCA", "aware GA")], settings=[{"method": "greedy"}]
        ),
        ("The paper does not try a GA whose workers see which tasks are taken.",),
        ours=True,
    ),
    Claim(
        "oca-rises-workers",
        "Fig. 2",
        "The value of OCA, RA and GA tends to rise with the number of workers.",
        f"{_OVER_WORKERS} {RISE}",
        partial(_rise, sizes=_BY_WORKERS),
        _OPEN,
    ),
    Claim(
        "oca-best-types",
        "Fig. 3",
        "OCA has a higher value than GA and RA with 3 to 6 types.",
        _OVER_TYPES,
        partial(_order, sizes=_BY_TYPES, pairs=_OCA_FIRST),
        _OPEN,
    ),
    Claim(
        "oca-rises-types",
        "Fig. 3",
        "The value rises with the number of types.",
        f"{_OVER_TYPES} {RISE}",
        partial(_rise, sizes=_BY_TYPES),
        _OPEN,
    ),
)
