"""Where the participants go: the first step of section 4.4, and Figs. 9 and 10."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np

from ....instances import generate
from ....models.core.problem import build_model
from ....models.pstasker.evaluator import evaluate
from ....models.pstasker.instance import Coverage
from ....solvers.core.solving import solve
from ....solvers.milp.own_model import solve_model
from ....solvers.pstasker.plans import top_of_each, underloaded
from ...intervals import Interval, interval
from ..claim import Finding, first_refutation
from ..runner import Audit
from ..verdicts import (
    NOT_REPRODUCED,
    REFUTED,
    REPRODUCED,
    Control,
    Point,
    Reading,
    all_above,
)
from ..wording import outcomes, percent, span, tally
from .runs import SYNTHETIC, Data, PlanRuns

_SMALL_SIZES = {"participants": 10, "tasks": 3, "subareas": 2, "cycles": 3, "bandwidth": 1.5}


def check_fixing_first(audit: Audit) -> Finding:
    broken = _search(audit, lambda c: top_of_each(c, c.task))
    found = _search(audit, underloaded).against(broken, "fixing everyone's last tasks instead")
    headline = (
        "PSTasker first gives people with spare capacity every task that they can do. In a search "
        f"of small instances for a loss from this, {found.measured}."
    )
    return replace(found, headline=headline)


def _search(audit: Audit, fixed: Callable[[Coverage], np.ndarray]) -> Finding:
    def trial(seed: int) -> Finding | None:
        instance: Any = generate(
            "pstasker", availability=0.9, sensors=0.7, seed=seed, **_SMALL_SIZES
        )
        model = build_model(instance)
        for variable, is_fixed in zip(model.assign.values(), fixed(instance.coverage), strict=True):
            variable.setlb(int(is_fixed))
        free = solve(instance, "milp").objective or 0
        forced = solve_model(instance, model).objective or 0
        if forced < free * (1 - 2e-6):
            measured = f"the optimum fell from {free:.4g} to {forced:.4g}"
            return Finding(REFUTED, measured, instance, "solve {} --method milp")
        return None

    return first_refutation(map(trial, audit.seeds(20, 150)), "the optimum never fell")


_STARTS = (False, True)
# A slope over 20 tasks is noisy, but the denser data are slow.
_SLOPE_SEEDS = dict(zip(SYNTHETIC, (24, 8), strict=True))
# The prefixes of the metrics that count cells.
_WEEKS = ("cells", "later_cells", "realised_cells")


def _favour(trial: PlanRuns, plan: np.ndarray) -> float:
    """The participants that a task gets for each sample less in its minimum, by least squares."""
    c = trial.instance.coverage
    return -float(np.polyfit(c.least, np.bincount(c.task[plan], minlength=len(c.least)), 1)[0])


def _positive(
    trials: Sequence[PlanRuns], figures: Mapping[str, Callable[[PlanRuns], float]]
) -> Point:
    found = {name: interval(map(figure, trials)) for name, figure in figures.items()}
    text = ", ".join(f"{name} {one:.0f}".strip() for name, one in found.items())
    return Point("", text.replace("-", "−"), all_above(list(found.values())))


def check_low_minimums(audit: Audit) -> Finding:
    def favours(trials: Sequence[PlanRuns], first: bool) -> list[Point]:
        def of(method: str) -> Callable[[PlanRuns], float]:
            return lambda trial: _favour(trial, trial.outcome(method, first)["plan"])

        own, naive = of("PSTasker"), of("NGA")
        figures = {"PSTasker": own, "NGA": naive, "difference": lambda t: naive(t) - own(t)}
        return [_positive(trials, figures)]

    def by_minimum(sign: int) -> Point:
        def favour(trial: PlanRuns) -> float:
            c = trial.instance.coverage
            return _favour(trial, top_of_each(c, sign * c.least[c.task]))

        return _positive(SYNTHETIC[0].centre(audit), {"": favour})

    readings = [
        Reading(
            data.setting | {"underloaded_first": first},
            favours(data.centre(audit, _SLOPE_SEEDS[data]), first),
        )
        for data, first in product(SYNTHETIC, _STARTS)
    ]
    lowest, highest = by_minimum(-1), by_minimum(1)
    control = Control.of(
        f"everyone taking their tasks of lowest minimum gives {lowest.figure}",
        lowest,
        f"taking those of highest minimum gives {highest.figure}",
        highest,
    )

    def means(method: str) -> str:
        found = [
            fmean(
                _favour(t, t.outcome(method, first)["plan"])
                for t in data.centre(audit, _SLOPE_SEEDS[data])
            )
            for data, first in product(SYNTHETIC, _STARTS)
        ]
        return span(found, ".0f").replace("-", "−")

    measured = (
        f"For each sample less in its minimum, a task gets {means('NGA')} more participants from "
        f"NGA and {means('PSTasker')} more from PSTasker. "
        f"The claim {outcomes(readings, 'reading')}."
    )
    return Finding.of(readings, measured, control)


def check_waste(audit: Audit) -> Finding:
    @cache
    def cells(trial: PlanRuns, method: str, first: bool) -> Mapping[str, Any]:
        plan = trial.outcome(method, first)["plan"]
        return evaluate(trial.instance, trial.instance.decisions_from(plan)).metrics

    def changes(trials: Sequence[PlanRuns], method: str, first: bool, metric: str) -> list[float]:
        return [
            100 * (cells(t, method, first)[metric] / cells(t, "NGCR", first)[metric] - 1)
            for t in trials
        ]

    def gains(data: Data, method: str, first: bool, week: str) -> tuple[Interval, Interval]:
        trials = data.centre(audit)
        fewer = interval(-n for n in changes(trials, method, first, f"{week}_wasted"))
        return fewer, interval(changes(trials, method, first, f"{week}_covered"))

    def reading(data: Data, method: str, first: bool, week: str) -> Reading:
        fewer, more = gains(data, method, first, week)
        figure = f"{percent(fewer)} fewer cells wasted and {percent(more)} more covered"
        setting = data.scored_by(f"{week}_wasted") | {"underloaded_first": first}
        return Reading(setting, [Point("", figure, all_above([fewer, more]))])

    cases = list(product(_WEEKS, SYNTHETIC, _STARTS))
    readings = [reading(data, "PSTasker", first, week) for week, data, first in cases]
    searched = [reading(data, "local-search", first, week) for week, data, first in cases]
    failing = [k for k, one in enumerate(readings) if one.verdict == NOT_REPRODUCED]
    there = f", and in {tally([searched[k] for k in failing], REPRODUCED)} where PSTasker fails"
    drawn = reading(SYNTHETIC[0], "RA", False, "cells")
    control = Control(
        f"our search in PSTasker's place passes in {tally(searched, REPRODUCED)} readings (we ask "
        f"for one){there if failing else ''}",
        tally(searched, REPRODUCED).count > 0,
        f"RA in its place has {drawn.figure}",
        drawn.verdict == NOT_REPRODUCED,
    )
    reversal = ""
    if failing:
        lost = [cases[k] for k in failing]
        worst = min(g.mean for w, data, first in lost for g in gains(data, "PSTasker", first, w))
        dense = all(data == SYNTHETIC[-1] and w == "realised_cells" for w, data, _ in lost)
        where = ", and only by counted samples on our denser data" if dense else ""
        reversal = f" It is reversed by at most {percent(-worst)}{where}."
    measured = f"This {outcomes(readings, 'reading')}.{reversal}"
    headline = (
        "The paper's explanation, that PSTasker leaves fewer cells with too few samples than the "
        f"greedy that ignores minimums, holds in {tally(readings, REPRODUCED)} ways of testing it."
        f"{reversal}"
    )
    return Finding.of(readings, measured, control, headline=headline)
