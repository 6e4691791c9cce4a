"""The claims about POC."""

from functools import partial
from typing import Any

import numpy as np

from ....instances import generate
from ....models.poc import evaluate
from ....models.poc.instance import PocInstance
from ....solvers.poc.controller import Poc
from ....solvers.poc.hindsight import stationary_optimum
from ....solvers.poc.policies import run_controller
from ....solvers.running.method import Run
from ....solvers.running.solving import solve
from ...intervals import interval
from ..claim import Audit, Claim, Finding, Paper, first_refutation
from ..rankings import ranking
from ..verdicts import REFUTED, VACUOUS, all_within

_WEIGHTS = (20, 100, 500)


def _instance(**settings: Any) -> Any:
    return generate("poc", **settings)


def _run(instance: PocInstance, kind: type[Poc], weight: float) -> Any:
    run = Run(options={"V": weight, "assignment": "rule"})
    return run_controller(instance, kind(instance, run), run)


def _varied_runs(audit: Audit, kind: type[Poc]) -> list[tuple[PocInstance, Any]]:
    runs = []
    for seed in audit.seeds(30, 300):
        rng = np.random.default_rng(seed)
        instance = _instance(
            phones=rng.integers(1, 9),
            types=rng.integers(1, 6),
            slots=600,
            load=10 ** rng.uniform(-1.5, 0),
            offer_scale=10 ** rng.uniform(-2, -1),
            price=rng.uniform(0, 2),
            p_max=rng.integers(1, 4),
            seed=seed,
        )
        runs.append((instance, _run(instance, kind, float(rng.integers(1, 60))).metrics))
    return runs


def check_every_slot(audit: Audit, faults: tuple[str, ...], kind: type[Poc] = Poc) -> Finding:
    trials = (
        Finding(
            REFUTED,
            metrics["first_breach"],
            instance,
            f"solve {{}} --method poc --set V={metrics['V']:g}",
        )
        if any(what.startswith(faults) for what in metrics["breached"])
        else None
        for instance, metrics in audit.shared(_varied_runs, kind)
    )
    return first_refutation(trials, "no breach in any slot")


def _drift_constant(instance: PocInstance) -> float:
    """B̃ of Theorem 1."""
    (_, phones, kinds), types, p_max = (
        instance.shape,
        instance.columns("types"),
        instance.parameters["p_max"],
    )
    requests = ((types["rate"] * p_max) ** 2 + types["max_arrivals"] ** 2).sum()
    seconds = (instance.offers.seconds.max(initial=0) + kinds * p_max) ** 2
    return float(
        phones * (requests + seconds) / 2
        + kinds * phones * p_max * types["max_arrivals"] @ types["rate"]
    )


def check_near_optimality(audit: Audit, kind: type[Poc] = Poc) -> Finding:
    binding, weight = 0, 200.0
    for seed in audit.seeds(4, 20):
        tiny = _instance(
            phones=1, types=2, slots=20_000, load=0.02, offer_scale=0.005, price=0.5, seed=seed
        )
        score = evaluate(tiny, _run(tiny, kind, weight).decisions).metrics["paper_objective"]
        # The proof takes L(0) = 0, but S starts θ below its target. That term fades with the run.
        start = Poc(tiny, Run(options={"V": weight})).theta ** 2 / 2 / tiny.slots
        promised = 0.98 * stationary_optimum(tiny, Run()) - (_drift_constant(tiny) + start) / weight
        binding += promised > 0
        if score < promised:
            replay = f"solve {{}} --method poc --set V={weight:g}"
            return Finding(REFUTED, f"{score:.3f} against a promised {promised:.3f}", tiny, replay)
    instance = _instance(seed=audit.seed)
    slack, optimum = _drift_constant(instance) / 500, stationary_optimum(instance, Run())
    measured = (
        f"B̃/V = {slack:,.0f} at V = 500, against ρ* = {optimum:.0f}; "
        f"it held in {binding} one-phone runs where it is not vacuous"
    )
    return Finding(
        VACUOUS if slack >= optimum else f"no counterexample in {binding} trials", measured
    )


def _paper_runs(audit: Audit) -> list[dict[Any, dict[str, float]]]:
    """For each seed, both scores of POC by V and of the baselines, and ρ*."""
    runs = []
    for seed in audit.seeds(4, 12):
        instance = _instance(seed=seed)
        results: dict[Any, Any] = {V: solve(instance, "poc", V=V) for V in _WEIGHTS}
        results |= {"poc": results[100]} | {
            m: solve(instance, m, seed=seed) for m in ("greedy", "random")
        }
        runs.append(
            {
                "admitted": {name: r.metrics["paper_objective"] for name, r in results.items()},
                "served": {name: r.objective for name, r in results.items()},
                "optimum": stationary_optimum(instance, Run()),
            }
        )
    return runs


def _convergence(audit: Audit, score: str) -> Finding:
    runs: Any = audit.shared(_paper_runs)
    shares = {V: interval(run[score][V] / run["optimum"] for run in runs) for V in _WEIGHTS}
    measured = ", ".join(f"{share:.0%} at V = {V}" for V, share in shares.items())
    return Finding(
        all_within((shares[_WEIGHTS[-1]], 0.95, 1.05)), f"of ρ*: {measured} ({len(runs)} seeds)"
    )


def _above_baselines(audit: Audit, score: str) -> Finding:
    return ranking(
        [run[score] for run in audit.shared(_paper_runs)], [("poc", "greedy"), ("poc", "random")]
    )


def _bursts(audit: Audit) -> Finding:
    peaks = []
    for seed in audit.seeds(3, 10):
        metrics = _run(_instance(burst=True, seed=seed), Poc, 100.0).metrics
        peaks.append(max(metrics["series"]["Q_max"]) / metrics["queue_bounds"]["Q"])
    measured = f"the longest queue peaks at {interval(peaks):.1%} of the bound ({len(peaks)} seeds)"
    return Finding(all_within((interval(peaks)._replace(half=0), 0, 1)), measured)


_VARIED = "Checked in every slot of 600-slot runs, with sizes, loads, prices and V drawn at random."
_SETTINGS = "The paper's settings: 100 phones, 4 types, 10,000 slots."
_CONVERGES = "As V grows, the profit converges to very close to the optimum"
_BASELINES = (
    f"{_SETTINGS} V = 100. The paper does not say how RANDOM draws, nor how long GREEDY's queues "
    "are."
)

CLAIMS = (
    Claim(
        "poc-queues",
        "Theorem 1a",
        "Q and S stay within Eq. 26 and 27.",
        _VARIED,
        partial(check_every_slot, faults=("Q", "S")),
    ),
    Claim(
        "poc-time-available",
        "Theorem 1a",
        "A phone serves only when it holds m × p max seconds, so constraint (1) never binds.",
        _VARIED,
        partial(check_every_slot, faults=("a phone",)),
    ),
    Claim(
        "poc-near-optimal",
        "Theorem 1b",
        "POC's profit is within B̃/V of ρ*.",
        "Long one-phone runs at V = 200, and the constant at the paper's settings.",
        check_near_optimality,
    ),
    *(
        Claim(
            f"poc-converges-{score}",
            "Fig. 3",
            f"{_CONVERGES}, counting requests when {score}.",
            f"{_SETTINGS} Reproduced if within 5% of ρ* at V = 500.",
            partial(_convergence, score=score),
        )
        for score in ("admitted", "served")
    ),
    *(
        Claim(
            f"poc-best-{score}",
            "Fig. 4",
            f"POC beats GREEDY and RANDOM, counting requests when {score}.",
            _BASELINES,
            partial(_above_baselines, score=score),
        )
        for score in ("admitted", "served")
    ),
    Claim(
        "poc-bursts",
        "Fig. 8",
        "The queues stay stable when arrivals burst.",
        "The paper's three phases, at V = 100.",
        _bursts,
    ),
)

PAPER = Paper(
    'Han and Zhu, "Profit-Maximizing Stochastic Control for Mobile Crowd Sensing Platforms"',
    "",
    CLAIMS,
)
