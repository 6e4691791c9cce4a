"""Figs. 9 to 11: the backlogs over time."""

from collections.abc import Sequence
from functools import partial

from ..claim import Audit, Claim, Finding
from ..verdicts import NOT_REPRODUCED, REPRODUCED, Point, Reading
from . import runs
from .curves import control_of, summary
from .faults import Unrestrained
from .runs import BY_TYPES, BY_WEIGHT, BY_WORKERS, MOBILITIES, Backlogs, Place, Setting


def _bounded(at: str, kind: str, backlogs: Sequence[Backlogs]) -> Point:
    longest = max(one.longest[kind] for one in backlogs)
    breaches = sum(kind in one.breached for one in backlogs)
    within = f"{len(backlogs) - breaches} of {len(backlogs)}"
    figure = f"at most {longest:,.0f}, and within its bound in {within} runs"
    return Point(at, figure, NOT_REPRODUCED if breaches else REPRODUCED)


def _backlogs(audit: Audit, mobility: str, setting: Setting, name: str) -> list[Backlogs]:
    places = {p for axis in (BY_WORKERS, BY_TYPES, BY_WEIGHT) for p in axis.places(mobility)}
    found = (run[name].backlogs for p in places for run in runs.outcomes(audit, p, setting))
    return [one for one in found if one]


def _unrestrained(audit: Audit) -> list[Backlogs]:
    instance = runs.instance_at(audit, Place("RT"), runs.SCALES[0], audit.seed)
    found = runs.policy_outcome(instance, Unrestrained(instance, runs.weighted(runs.PAPER_V)))
    return [found.backlogs] if found.backlogs else []


def _stable(audit: Audit, kind: str, methods: Sequence[str]) -> Finding:
    def point(mobility: str, setting: Setting, name: str) -> Point:
        return _bounded(f"{mobility} {name}", kind, _backlogs(audit, mobility, setting, name))

    readings = [
        Reading(setting, [point(m, setting, name) for m in MOBILITIES for name in methods])
        for setting in runs.OF_POLICIES
    ]
    fault = "FOCP that admits every task, ignores costs and takes the largest γ"
    first = readings[0].points[0]
    control = control_of(first, _bounded(fault, kind, audit.shared(_unrestrained)))
    measured = (
        f"{summary(readings)} In the first, {methods[0]}'s {kind} on the traces is {first.figure}."
    )
    return Finding.of(readings, measured, control)


def _claim(name: str, place: str, queues: str, kind: str, methods: Sequence[str]) -> Claim:
    return Claim(
        name,
        place,
        f"The {queues} queues stay stable.",
        "In every slot of every run behind Figs. 4 to 8, "
        f"each {kind} must stay within its theorem's bound, which does not grow with time.",
        partial(_stable, kind=kind, methods=methods),
        runs.OPEN_FOR_POLICIES,
    )


CLAIMS = (
    _claim("ocp-stable-tasks", "Fig. 9", "task", "Q", ("OCP", "FOCP")),
    _claim("ocp-stable-costs", "Fig. 10", "cost", "Z", ("OCP", "FOCP")),
    _claim("focp-stable-auxiliary", "Fig. 11", "auxiliary", "G", ("FOCP",)),
)
