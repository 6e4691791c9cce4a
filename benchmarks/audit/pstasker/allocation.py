"""Where the participants go: Fig. 9 and Fig. 10."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np

from ....models.pstasker.evaluator import evaluate
from ....solvers.pstasker.plans import top_of_each
from ...intervals import interval
from ..claim import Audit, Finding
from ..verdicts import NOT_REPRODUCED, REPRODUCED, Control, Point, Reading, all_above
from .runs import SYNTHETIC, Trial
from .wording import outcomes, percent, span, tally

_STARTS = (False, True)
# The prefixes of the metrics that count cells.
_WEEKS = {
    "cells": "the planning week's expected samples",
    "later_cells": "Eq. 11 on the second week",
    "realised_cells": "that week's counts",
}


def _favour(trial: Trial, plan: np.ndarray) -> float:
    """The participants that a task gets for each sample less in its minimum, by least squares."""
    c = trial.instance.coverage
    return -float(np.polyfit(c.least, np.bincount(c.task[plan], minlength=len(c.least)), 1)[0])


def _positive(at: str, trials: Sequence[Trial], figure: Callable[[Trial], float]) -> Point:
    found = interval(map(figure, trials))
    return Point(at, f"{found:.0f}".replace("-", "−"), all_above([found]))


def check_low_minimums(audit: Audit) -> Finding:
    def favours(trials: Sequence[Trial], first: bool) -> list[Point]:
        def of(method: str) -> Callable[[Trial], float]:
            return lambda trial: _favour(trial, trial.outcome(method, first)["plan"])

        return [
            _positive("PSTasker", trials, of("PSTasker")),
            _positive("NGA", trials, of("NGA")),
            _positive("NGA's excess", trials, lambda t: of("NGA")(t) - of("PSTasker")(t)),
        ]

    def by_minimum(sign: int) -> Point:
        def favour(trial: Trial) -> float:
            c = trial.instance.coverage
            return _favour(trial, top_of_each(c, sign * c.least[c.task]))

        return _positive("", SYNTHETIC[0].centre(audit), favour)

    readings = [
        Reading(data.setting | {"underloaded_first": first}, favours(data.centre(audit), first))
        for data, first in product(SYNTHETIC, _STARTS)
    ]
    lowest, highest = by_minimum(-1), by_minimum(1)
    control = Control(
        f"everyone taking their tasks of lowest minimum gives {lowest.figure}",
        lowest.verdict == REPRODUCED,
        f"taking those of highest minimum gives {highest.figure}",
        highest.verdict == NOT_REPRODUCED,
    )

    def means(method: str) -> str:
        found = [
            fmean(_favour(t, t.outcome(method, first)["plan"]) for t in data.centre(audit))
            for data, first in product(SYNTHETIC, _STARTS)
        ]
        return f"{min(found):.0f} to {max(found):.0f}".replace("-", "−")

    measured = (
        f"For each sample less in its minimum, a task gets {means('NGA')} more participants from "
        f"NGA and {means('PSTasker')} more from PSTasker. The claim {outcomes(readings)}."
    )
    return Finding.of(readings, measured, control)


def check_waste(audit: Audit) -> Finding:
    @cache
    def cells(trial: Trial, method: str, first: bool) -> Mapping[str, Any]:
        plan = trial.outcome(method, first)["plan"]
        return evaluate(trial.instance, trial.instance.decisions_from(plan)).metrics

    def changes(trials: Sequence[Trial], method: str, first: bool, metric: str) -> list[float]:
        return [
            100 * (cells(t, method, first)[metric] / cells(t, "NGCR", first)[metric] - 1)
            for t in trials
        ]

    def points(trials: Sequence[Trial], method: str, first: bool, week: str) -> list[Point]:
        fewer = interval(-n for n in changes(trials, method, first, f"{week}_wasted"))
        more = interval(changes(trials, method, first, f"{week}_covered"))
        return [
            Point("fewer wasted cells", percent(fewer), all_above([fewer])),
            Point("more covered cells", percent(more), all_above([more])),
        ]

    cases = list(product(SYNTHETIC, _STARTS))
    readings = [
        Reading(
            data.scored_by(f"{week}_wasted") | {"underloaded_first": first},
            points(data.centre(audit), "PSTasker", first, week),
        )
        for week, (data, first) in product(_WEEKS, cases)
    ]
    searched, drawn = (
        Reading({}, points(SYNTHETIC[0].centre(audit), method, False, "cells"))
        for method in ("local-search", "RA")
    )
    control = Control(
        f"our search in PSTasker's place, on the planning week ({searched.figure})",
        searched.verdict == REPRODUCED,
        f"RA in its place ({drawn.figure})",
        tally([drawn], NOT_REPRODUCED).count > 0,
    )

    def means(metric: str, sign: int) -> str:
        return span(
            sign * fmean(changes(data.centre(audit), "PSTasker", first, metric))
            for data, first in cases
        )

    by_week = (
        f"by {name}, {means(f'{week}_wasted', -1)} fewer wasted cells and "
        f"{means(f'{week}_covered', 1)} more covered ones"
        for week, name in _WEEKS.items()
    )
    measured = f"Against NGCR, PSTasker has: {'; '.join(by_week)}."
    return Finding.of(readings, measured, control)
