"""Claims that one method beats another."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean

from ..intervals import interval
from .claim import Finding, all_above


def ranking(scores: Sequence[Mapping[str, float]], pairs: Iterable[tuple[str, str]]) -> Finding:
    """`scores` has each method's score for each seed, and each pair names the better first."""
    leads = {pair: interval(run[pair[0]] - run[pair[1]] for run in scores) for pair in pairs}
    means = ", ".join(
        f"{name} {fmean(run[name] for run in scores):.1f}"
        for name in scores[0]
        if any(name in pair for pair in leads)
    )
    differences = "; ".join(f"{a} − {b} = {lead:.1f}" for (a, b), lead in leads.items())
    return Finding(all_above(list(leads.values())), f"{means}. {differences} ({len(scores)} seeds)")
