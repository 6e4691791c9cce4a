"""The claims about OCP and FOCP."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from statistics import fmean
from typing import Any

import numpy as np

from ....instances import generate
from ....models.once.instance import OnceInstance
from ....solvers.once.controller import Focp, Ocp, reach_in
from ....solvers.once.policies import run_controller
from ....solvers.running.method import Run
from ....solvers.running.solving import solve
from ....solvers.slot.assigning import optimally
from ...intervals import interval
from ..claim import Audit, Claim, Finding, first_refutation
from ..rankings import ranking
from ..verdicts import REFUTED, VACUOUS, all_within
from .offline import PAPER_WORKERS

_PAPER_V = 30.0
# The optimum is that of the run's own averages, which differ from their expectations by chance.
_SAMPLING_SLACK = 0.02


@dataclass(frozen=True)
class _Case:
    instance: OnceInstance
    controller: Ocp
    metrics: Any

    @property
    def replay(self) -> str:
        method = "focp" if isinstance(self.controller, Focp) else "ocp"
        return f"solve {{}} --method {method} --set V={self.controller.V:g}"


def _instance(**settings: Any) -> Any:
    return generate("once", **settings)


def _run(instance: OnceInstance, kind: type[Ocp], weight: float) -> _Case:
    run = Run(options={"V": weight, "assignment": "rule"})
    return _Case(
        instance,
        controller := kind(instance, run),
        run_controller(instance, controller, run).metrics,
    )


def _varied_runs(audit: Audit, kind: type[Ocp]) -> list[_Case]:
    cases = []
    for seed in audit.seeds(30, 300):
        rng = np.random.default_rng(seed)
        sizes = {
            name: rng.integers(1, most)
            for name, most in {"workers": 9, "types": 4, "regions": 17}.items()
        }
        scales = {
            name: 10 ** rng.uniform(-1, 1) for name in ("budget_scale", "arrival_scale", "beta")
        }
        weight = float(f"{10 ** rng.uniform(-1, 2.5):.2g}")
        cases.append(_run(_instance(slots=500, seed=seed, **sizes, **scales), kind, weight))
    return cases


def check_every_slot(audit: Audit, kind: type[Ocp], fault: str) -> Finding:
    """`fault` is how a breach begins: Q, Z, G, or "a queue underflows"."""
    trials = (
        Finding(REFUTED, case.metrics["first_breach"], case.instance, case.replay)
        if any(what.startswith(fault) for what in case.metrics["breached"])
        else None
        for case in audit.shared(_varied_runs, kind)
    )
    return first_refutation(trials, "no breach in any slot")


def _drift_constant(instance: OnceInstance, controller: Ocp) -> float:
    """D of Lemma 2, or D' of Lemma 3."""
    skills, dearest = instance.columns("skills"), np.zeros(len(controller.k))
    np.maximum.at(dearest, skills["worker"], skills["cost"])
    queues = np.maximum(instance.columns("queues")["max_arrivals"], controller.k.sum()) ** 2
    workers = np.maximum(controller.budget, controller.k * dearest) ** 2
    return (
        float(
            queues.sum()
            + workers.sum()
            + isinstance(controller, Focp) * (controller.most_value**2).sum()
        )
        / 2
    )


def check_near_optimality(audit: Audit, kind: type[Ocp]) -> Finding:
    """Looks for a breach where the guarantee binds, then sizes it at the paper's settings."""
    utility, binding = "fairness" if issubclass(kind, Focp) else "value", 0
    for seed in audit.seeds(4, 20):
        tiny = _instance(
            workers=1, types=1, regions=2, slots=20_000, arrival_scale=4, utility=utility, seed=seed
        )
        case = _run(tiny, kind, 300.0)
        promised = (solve(tiny, "bound").bound or 0) * (1 - _SAMPLING_SLACK) - _drift_constant(
            tiny, case.controller
        ) / 300
        binding += promised > 0
        if case.metrics["paper_objective"] < promised:
            measured = f"{case.metrics['paper_objective']:.3f} against a promised {promised:.3f}"
            return Finding(REFUTED, measured, tiny, case.replay)
    instance = _instance(workers=10, utility=utility, seed=audit.seed)
    slack = _drift_constant(instance, kind(instance, Run(options={"V": 100.0}))) / 100
    optimum = solve(instance, "bound").bound or 0
    measured = (
        f"at V = 100 with 10 workers the guarantee allows a loss of {slack:,.0f}, against an "
        "optimum "
        f"of {optimum:.1f}; it held in {binding} one-worker runs where it is not vacuous"
    )
    return Finding(
        VACUOUS if slack >= optimum else f"no counterexample in {binding} trials", measured
    )


def check_slot_rule(audit: Audit, kinds: tuple[type[Ocp], ...] = (Ocp, Focp)) -> Finding:
    def trials(kind: type[Ocp], seed: int) -> Iterator[Finding | None]:
        instance = _instance(workers=6, types=3, regions=9, slots=300, seed=seed)
        settings = Run(options={"V": _PAPER_V, "assignment": "rule"})
        controller = kind(instance, settings)
        for slot in range(instance.slots):
            market = controller.market(reach := reach_in(instance, slot))
            rule, best = float(controller.assign(market) @ market.gain), optimally(market, Run())[1]
            if rule < best * (1 - 1e-6):
                witness = kind(instance, settings).run_up_to(instance, slot)
                yield Finding(
                    REFUTED, f"{rule:.6g} against {best:.6g} in slot {slot}", witness, "compare {}"
                )
            controller.advance(reach, instance.arrivals[slot])
            yield None

    everything = (t for kind in kinds for seed in audit.seeds(3, 15) for t in trials(kind, seed))
    return first_refutation(everything, "the rule reached the optimum in every visited state")


def _paper_runs(audit: Audit) -> list[dict[str, dict[str, float]]]:
    """For each seed, each method's figures, as means over the paper's numbers of workers."""
    runs = []
    for seed in audit.seeds(4, 12):
        instances = [
            _instance(source=audit.data("kaist"), workers=n, seed=seed) for n in PAPER_WORKERS
        ]
        figures: dict[str, dict[str, float]] = {"honest": {}, "paper": {}, "coverage": {}}
        for method in ("ocp", "focp", "greedy", "random"):
            results = [solve(instance, method, seed=seed) for instance in instances]
            figures["honest"][method] = fmean(r.objective or 0 for r in results)
            figures["paper"][method] = fmean(r.metrics["paper_objective"] for r in results)
            figures["coverage"][method] = fmean(
                r.metrics.get("paper_coverage_ratio", 0) for r in results
            )
        runs.append(figures)
    return runs


def _order(audit: Audit, score: str) -> Finding:
    scores = [run[score] for run in audit.shared(_paper_runs)]
    return ranking(scores, pairwise(("ocp", "focp", "greedy", "random")))


def _trade_off(audit: Audit) -> Finding:
    runs = audit.shared(_paper_runs)
    lost = interval(1 - run["paper"]["focp"] / run["paper"]["ocp"] for run in runs)
    gained = interval(run["coverage"]["focp"] / run["coverage"]["ocp"] - 1 for run in runs)
    measured = f"{lost:.0%} of value lost for {gained:.0%} more coverage ({len(runs)} seeds)"
    return Finding(all_within((lost, 0.04, 0.16), (gained, 0.8, 1.62)), measured)


_VARIED = (
    "Checked in every slot of 500-slot runs, with sizes, budgets, arrivals, β and V drawn at "
    "random."
)
_ON_KAIST = (
    "KAIST traces, 10 to 30 workers, V = 30, 2,000 slots. The paper gives no arrival rates, and "
    "does not "
    "say whether its baselines may save up their budgets; ours may."
)
_GUARANTEE = (
    "Long one-worker runs at V = 300, and the constant on a synthetic instance at the paper's "
    "settings."
)


def _always(name: str, place: str, statement: str, kind: type[Ocp], fault: str) -> Claim:
    return Claim(name, place, statement, _VARIED, partial(check_every_slot, kind=kind, fault=fault))


CLAIMS = (
    _always("ocp-task-queues", "Theorem 1a", "Q stays within θ + A max.", Ocp, "Q"),
    _always("ocp-cost-queues", "Theorem 1b", "Z stays within Eq. 20.", Ocp, "Z"),
    _always(
        "ocp-no-underflow", "Theorem 1c", "With θ from Eq. 21 no queue underflows.", Ocp, "a queue"
    ),
    Claim(
        "ocp-near-optimal",
        "Theorem 1d",
        "OCP's value is within D/V of the optimum.",
        _GUARANTEE,
        partial(check_near_optimality, kind=Ocp),
    ),
    _always("focp-task-queues", "Theorem 2a", "Q stays within κ + A max.", Focp, "Q"),
    _always("focp-fairness-queues", "Theorem 2b", "G stays within Eq. 34.", Focp, "G"),
    _always("focp-cost-queues", "Theorem 2c", "Z stays within Eq. 35.", Focp, "Z"),
    _always(
        "focp-no-underflow",
        "Theorem 2d",
        "With κ from Eq. 36 no queue underflows.",
        Focp,
        "a queue",
    ),
    Claim(
        "focp-near-optimal",
        "Theorem 2e",
        "FOCP's fairness is within D'/V of the optimum.",
        _GUARANTEE,
        partial(check_near_optimality, kind=Focp),
    ),
    Claim(
        "ocp-slot-rule",
        "Eq. 18 and 32",
        "Without underflow, each worker taking its best queue solves the slot's problem.",
        "The rule against the slot's proved optimum, in the states that OCP and FOCP visit.",
        check_slot_rule,
    ),
    Claim(
        "ocp-order-paper",
        "Fig. 4",
        "OCP > FOCP > GA > RA, by the paper's score.",
        _ON_KAIST,
        partial(_order, score="paper"),
    ),
    Claim(
        "ocp-order-honest",
        "Fig. 4",
        "OCP > FOCP > GA > RA, under the real limits.",
        _ON_KAIST,
        partial(_order, score="honest"),
    ),
    Claim(
        "focp-trade-off",
        "section V-C",
        "FOCP loses 12% of value (4% to 16%) for 116% more coverage (80% to 162%).",
        f"By the paper's score. {_ON_KAIST}",
        _trade_off,
    ),
)
