"""The claims about OO-TA."""

from statistics import fmean
from typing import Any

import numpy as np

from ....instances import generate
from ....models.sparse.instance import KINDS
from ....solvers.running.clock import Clock
from ....solvers.running.solving import solve
from ....solvers.sparse.minima import Minima
from ...intervals import interval
from ..claim import Audit, Claim, Finding, Paper, first_refutation
from ..verdicts import REFUTED, all_above, all_within

_BASELINES = ("qbc", "ernd", "gpr", "uns")


def check_quality(audit: Audit, method: Any = "oo-ta", **settings: Any) -> Finding:
    def trial(seed: int) -> Finding | None:
        sized: dict[str, Any] = {"cells": (12, 24, 48, 96)[seed % 4], **settings}
        instance = generate("sparse", seed=seed, **sized)
        if (result := solve(instance, method, time_limit=2)).status == "feasible":
            return None
        measured = f"DQ = {result.metrics['DQ']:.2f} against p = {instance.parameters['p']}"
        return Finding(REFUTED, measured, instance, "solve {} --method oo-ta")

    return first_refutation(map(trial, audit.seeds(50, 50)), "every run met the quality")


def _piemonte(audit: Audit, kind: str) -> Any:
    return generate("sparse", source=audit.data("piemonte"), inference=kind)


def _runs(audit: Audit) -> list[dict[str, dict[str, Any]]]:
    """For each kind of inference and each seed, each method's metrics."""
    return [
        {"oo-ta": solve(instance, "oo-ta", seed=seed).metrics}
        | {
            method: solve(instance, method, seed=seed, count="best").metrics
            for method in _BASELINES
        }
        for kind in KINDS
        for instance in [audit.shared(_piemonte, kind)]
        for seed in audit.seeds(3, 15)
    ]


def _quality_on_piemonte(audit: Audit) -> Finding:
    quality = [run["oo-ta"]["DQ"] for run in audit.shared(_runs)]
    measured = (
        f"DQ = {interval(quality):.3f}; {sum(q < 0.8 for q in quality)} of {len(quality)} runs "
        "are under 0.8"
    )
    return Finding(all_above([interval([min(quality)] * 2)], 0.8), measured)


def _savings(audit: Audit) -> Finding:
    runs = audit.shared(_runs)
    error, cost = (
        interval(
            1 - run["oo-ta"][metric] / fmean(run[m][metric] for m in _BASELINES) for run in runs
        )
        for metric in ("IE", "TC")
    )
    measured = f"savings of {error:.1%} in error and {cost:.1%} in cost ({len(runs)} runs)"
    return Finding(all_within((error, 0.342, 1), (cost, 0.179, 1)), measured)


def _convergence(audit: Audit) -> Finding:
    early, late = [], []
    for seed in audit.seeds(4, 15):
        instance: Any = generate("sparse", cells=12, cycles=1000, seed=seed)
        (minima := Minima(instance)).search(len(minima.cycles), Clock(), np.inf)
        sensed = np.bincount(
            instance.decisions(solve(instance, "oo-ta", seed=seed).solution)["cycle"]
        )
        miss = np.abs(sensed - minima.sizes)
        early.append(miss[:200].mean())
        late.append(miss[-200:].mean())
    measured = (
        f"|k − minimum| is {interval(early):.2f} in the first 200 cycles and {interval(late):.2f} "
        "in the last"
    )
    return Finding(all_within((interval(late), -np.inf, 0.5)), f"{measured} ({len(late)} seeds)")


_OURS = "The quality check, the weight update and all constants are our choices."
_ON_PIEMONTE = "Piemonte HMIX, first 100 days, ε = 180, all four kinds of inference."

CLAIMS = (
    Claim(
        "oo-ta-quality-piemonte",
        "Fig. 5",
        "OO-TA meets (180, 0.8)-quality on the Piemonte data.",
        f"{_ON_PIEMONTE} Reproduced if every run does. {_OURS}",
        _quality_on_piemonte,
    ),
    Claim(
        "oo-ta-quality-always",
        "section V-E",
        "OO-TA always meets (ε, p)-quality, read as holding for any data.",
        f"Synthetic fields of 12 to 96 cells and 100 cycles. {_OURS}",
        check_quality,
    ),
    Claim(
        "oo-ta-savings",
        "abstract",
        "OO-TA has 34.2% less inference error and 17.9% less cost than the baselines.",
        f"{_ON_PIEMONTE} Against the mean of the four baselines, each at the least count that "
        f"meets the quality. {_OURS}",
        _savings,
    ),
    Claim(
        "oo-ta-converges",
        "section IV-B",
        "The number of tasks k converges to the optimal number.",
        "Synthetic fields of 12 cells and 1,000 cycles, against each cycle's proved minimum. "
        "Reproduced if the mean miss ends under 0.5.",
        _convergence,
    ),
)

PAPER = Paper(
    'Zhang, Zhang, Li and Wang, "Towards Optimized Online Task Allocation in Cost-Sensitive '
    'Crowdsensing Applications"',
    "",
    CLAIMS,
)
