"""The claims about OCA."""

import math
from itertools import pairwise
from statistics import fmean
from typing import Any

from ....instances import generate
from ....solvers.running.registry import MethodLike
from ....solvers.running.solving import solve
from ...worst_case import WorstCase, stress
from ..claim import Audit, Claim, Finding, unbroken
from ..rankings import ranking
from ..verdicts import INCONCLUSIVE, REFUTED, REPRODUCED

PAPER_WORKERS = (10, 20, 30)


def _worst(
    audit: Audit, problem: str, method: MethodLike, ratio: float, **settings: Any
) -> WorstCase:
    trials = 12_000 if audit.full else 4_000
    return stress(
        problem, method, ratio=ratio, trials=trials, time_limit=None, seed=audit.seed, **settings
    )


def _as_finding(found: WorstCase) -> Finding:
    measured = found.message or f"worst ratio {found.ratio:.4f}"
    if found.violated:
        return Finding(REFUTED, measured, found.instance, f"compare {{}} --methods {found.method}")
    return unbroken(found.trials, measured)


def check_lemma_1(audit: Audit, method: MethodLike = "oca") -> Finding:
    return _as_finding(audit.shared(_worst, "office", method, 2))


def _tightness(audit: Audit) -> Finding:
    found = audit.shared(_worst, "office", "oca", 2)
    sizes = found.instance.sizes
    measured = f"ratio {found.ratio:.4f} with {sizes['workers']} workers and {sizes['tasks']} tasks"
    verdict = REPRODUCED if (found.ratio or 0) >= 1.95 else INCONCLUSIVE
    return Finding(verdict, measured, found.instance, "compare {} --methods oca")


def _greedy_knapsack(audit: Audit) -> Finding:
    return _as_finding(_worst(audit, "gap", "oca-greedy", math.e / (math.e - 1), agents=1))


def _values(audit: Audit) -> list[dict[str, float]]:
    runs = []
    for seed in audit.seeds(8, 30):
        instances = [
            generate("office", source=audit.data("kaist"), workers=n, seed=seed)
            for n in PAPER_WORKERS
        ]
        runs.append(
            {
                method: fmean(solve(one, method, seed=seed).objective or 0 for one in instances)
                for method in ("oca", "random", "greedy", "greedy-blind")
            }
        )
    return runs


_ON_KAIST = (
    "Mean value over 10, 20 and 30 workers on the KAIST traces (73 regions, against the paper's "
    "86)."
)

CLAIMS = (
    Claim(
        "oca-ratio",
        "Lemma 1",
        "OCA is a 2-approximation.",
        "Worst-case search on small office instances.",
        check_lemma_1,
    ),
    Claim(
        "oca-tight",
        "Lemma 1",
        "The ratio 2 cannot be improved (our question; the paper does not ask it).",
        "The same search; reproduced if it reaches 1.95.",
        _tightness,
    ),
    Claim(
        "oca-greedy-knapsack",
        "section III-B",
        "The greedy algorithm solves a worker's knapsack within e/(e − 1), about 1.582.",
        "Worst-case search with one agent. The greedy takes the better of filling by density and "
        "the best single item.",
        _greedy_knapsack,
    ),
    Claim(
        "oca-order-blind",
        "Fig. 2",
        "OCA > RA > GA, where GA's workers choose unaware of each other, as the paper explains it.",
        _ON_KAIST,
        lambda audit: ranking(audit.shared(_values), pairwise(("oca", "random", "greedy-blind"))),
    ),
    Claim(
        "oca-order-aware",
        "Fig. 2",
        "OCA > RA > GA, where GA's workers take only free tasks.",
        _ON_KAIST,
        lambda audit: ranking(audit.shared(_values), pairwise(("oca", "random", "greedy"))),
    ),
)
