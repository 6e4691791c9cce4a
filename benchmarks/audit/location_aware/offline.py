"""Figs. 2 and 3: OCA against GA and RA."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

from ....solvers.assignment import baselines, oca
from ....solvers.core.method import Answer, Run
from ....solvers.core.solving import solve
from ..claim import Audit, Claim, Finding
from ..rankings import ranking
from ..verdicts import NOT_REPRODUCED, Control, Reading
from .curves import RISE, control_of, rising, rising_control, summary, tally
from .kaist import on_kaist
from .runs import PAPER_TYPES, TYPES, WORKERS

_READINGS = [
    {"blind": blind, "keeper": keeper}
    for blind, keeper in product(("false", "true"), ("best", "first"))
]
# Workers, types and seeds. RA and GA are close, so Fig. 2 needs more seeds.
_BY_WORKERS = {f"N = {n}": (n, PAPER_TYPES, 24) for n in range(10, 31, 4)}
_BY_TYPES = {f"M = {m}": (WORKERS[0], m, 8) for m in TYPES}
_PAPER_ORDER = (("OCA", "RA"), ("RA", "GA"))

Size = tuple[int, int, int]
Sizes = Mapping[str, Size]
Scores = list[dict[str, float]]


def _instances(audit: Audit, workers: int, types: int, count: int) -> dict[int, Any]:
    return {
        seed: on_kaist(audit, "office", seed, workers, types)
        for seed in audit.seeds(count, 3 * count)
    }


def _scores(audit: Audit, size: Size, blind: str | None, keeper: str | None) -> Scores:
    methods = {
        "OCA": oca.solve_oca,
        "RA": baselines.at_random,
        "GA": baselines.greedy_blind,
        "aware GA": baselines.greedy,
    }
    options = {"blind": blind == "true", "keeper": keeper}
    return [
        {name: _value(one, f(one, Run(seed, options=options))) for name, f in methods.items()}
        for seed, one in audit.shared(_instances, *size).items()
    ]


def _value(instance: Any, answer: Answer) -> float:
    return instance.definition.score(instance, answer.decisions).objective


def _under(audit: Audit, size: Size, setting: Mapping[str, str]) -> Scores:
    return audit.shared(_scores, size, setting.get("blind"), setting.get("keeper"))


def _optima(audit: Audit, size: Size) -> list[float]:
    instances = audit.shared(_instances, *size).values()
    return [solve(one, threads=1).objective or 0 for one in instances]


def _order_control(audit: Audit, size: Size) -> Control:
    runs = zip(_under(audit, size, _READINGS[0]), audit.shared(_optima, size), strict=True)
    scores = [run | {"optimum": optimum} for run, optimum in runs]
    return control_of(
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
    settings: Sequence[Mapping[str, str]] = tuple(_READINGS),
) -> Finding:
    readings = [
        Reading(s, [ranking(at, _under(audit, size, s), pairs) for at, size in sizes.items()])
        for s in settings
    ]
    runs = [run for size in sizes.values() for run in _under(audit, size, settings[0])]
    names = dict.fromkeys(name for pair in pairs for name in pair)
    means = ", ".join(f"{name} {fmean(run[name] for run in runs):.1f}" for name in names)
    whose = "Means over the range" + " in the first reading" * bool(settings[1:])
    measured = f"{summary(readings, _by_sight)} {whose}: {means}."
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
    leads = tally(p for r in _order(audit, _BY_WORKERS, _OCA_FIRST).readings for p in r.points)
    headline = (
        f"Offline, OCA's lead over the random (RA) and greedy (GA) baselines {leads}. The paper "
        f"also has RA above GA. {measured}"
    )
    return replace(finding, measured=measured, headline=headline)


def _rise(audit: Audit, sizes: Sizes) -> Finding:
    def curve(setting: Mapping[str, str], name: str) -> list[list[float]]:
        return [[run[name] for run in _under(audit, size, setting)] for size in sizes.values()]

    readings = [
        Reading(s, [rising(name, curve(s, name)) for name in ("OCA", "RA", "GA")])
        for s in _READINGS
    ]
    first, *_, last = sizes
    optima = [audit.shared(_optima, sizes[at]) for at in (first, last)]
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
