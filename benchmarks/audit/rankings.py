"""Claims that one method beats another."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from ..intervals import interval, lead
from .verdicts import INCONCLUSIVE, REPRODUCED, Point, all_above


def ranking(
    at: str, scores: Sequence[Mapping[str, float]], pairs: Iterable[tuple[str, str]]
) -> Point:
    """`scores` has each method's score for each seed, and each pair names the better first.

    The figure gives the means, and the lead that is least sure.
    """
    leads = {(a, b): interval(lead(run[a], run[b]) for run in scores) for a, b in pairs}
    means = ", ".join(
        f"{name} {fmean(run[name] for run in scores):.1f}"
        for name in scores[0]
        if any(name in pair for pair in leads)
    )
    (a, b), least = min(leads.items(), key=lambda item: (item[1].high >= 0, item[1].low))
    verdict = all_above(list(leads.values()))
    is_a_tie = verdict == REPRODUCED and least.mean == 0
    return Point(at, f"{means} ({a} − {b} = {least:.1f})", INCONCLUSIVE if is_a_tie else verdict)
