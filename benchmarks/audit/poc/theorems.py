"""Theorem 1, its two lemmas, and the closed forms of section III-B."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....instances import generate
from ....models.poc.instance import PocInstance
from ....models.poc.plan import Plan, Weights
from ....solvers.core.method import Run
from ....solvers.core.solving import solve
from ....solvers.poc.controller import Poc
from ....solvers.poc.hindsight import stationary_allocation, stationary_optimum
from ....solvers.poc.policies import run_controller
from ....solvers.poc.tally import tally
from ..claim import Finding, first_refutation, unbroken
from ..runner import Audit
from ..verdicts import REFUTED, VACUOUS
from ..wording import span
from .runs import WEIGHTS, instance_of


# POC, broken on purpose, to show that each check can fail.
class BuysAll(Poc):
    def weights(self) -> Weights:
        return super().weights()._replace(purchased=np.ones(len(self.S)))


class ServesAtOnce(Poc):
    def weights(self) -> Weights:
        return super().weights()._replace(allocated=np.ones(self.Q.shape))


class DispatchesToTheNextPhone(Poc):
    def by_rule(self, arrivals: np.ndarray, offered: np.ndarray) -> Plan:
        plan = super().by_rule(arrivals, offered)
        return plan._replace(dispatched=np.roll(plan.dispatched, 1, axis=0))


_ROUNDING = 1e-7


def _varied(audit: Audit) -> list[tuple[Any, float]]:
    """Small instances, each with a V."""
    cases = []
    for seed in audit.seeds(30, 120):
        rng = np.random.default_rng(seed)
        instance = generate(
            "poc",
            phones=rng.integers(1, 9),
            types=rng.integers(1, 6),
            slots=600,
            load=10 ** rng.uniform(-1.5, 0),
            offer_scale=10 ** rng.uniform(-2, -1),
            price=rng.uniform(0, 2),
            p_max=rng.integers(1, 4),
            seed=seed,
        )
        cases.append((instance, float(rng.integers(1, 60))))
    return cases


def _refuted(measured: str, instance: PocInstance, method: str, weight: float) -> Finding:
    return Finding(REFUTED, measured, instance, f"solve {{}} --method {method} --set V={weight:g}")


def check_every_slot(audit: Audit, faults: tuple[str, ...], kind: type[Poc] = Poc) -> Finding:
    def trial(instance: PocInstance, weight: float) -> Finding | None:
        run = Run(options={"V": weight, "assignment": "rule"})
        breached = run_controller(instance, kind(instance, run), run).metrics["breached"]
        own = [what for what in breached if what.startswith(faults)]
        return _refuted(own[0], instance, "poc", weight) if own else None

    trials = (trial(*case) for case in audit.shared(_varied))
    return first_refutation(trials, "no breach in any slot")


def check_slot_rule(audit: Audit, kind: type[Poc] = Poc) -> Finding:
    def trials() -> Iterator[Finding | None]:
        for instance, weight in audit.shared(_varied):
            control = kind(instance, Run(options={"V": weight}))
            for slot in range(instance.slots // 2):
                now = instance.arrivals[slot], instance.offered_in(slot)
                if slot % 100 == 99:
                    rule = _worth(control, control.by_rule(*now))
                    best = _worth(control, control.by_model(*now))
                    short = rule < best - _ROUNDING * max(best, 1)
                    measured = f"{rule:,.1f} against the LP's {best:,.1f} in slot {slot}"
                    yield _refuted(measured, instance, "poc", weight) if short else None
                control.advance(*now)

    return first_refutation(trials(), "the closed forms equal the LP's optimum in every state")


def _worth(control: Poc, plan: Plan) -> float:
    return sum(float((w * x).sum()) for w, x in zip(control.weights(), plan, strict=True))


def drift_constants(instance: PocInstance) -> tuple[float, float]:
    """B of Lemma 1, and B̃ of Theorem 1."""
    (_, phones, kinds), types = instance.shape, instance.columns("types")
    p_max = instance.parameters["p_max"]
    requests = ((types["rate"] * p_max) ** 2 + types["max_arrivals"] ** 2).sum()
    seconds = (instance.offers.seconds.max(initial=0) + kinds * p_max) ** 2
    plain = float(phones * (requests + seconds) / 2)
    return plain, plain + float(kinds * phones * p_max * types["max_arrivals"] @ types["rate"])


def check_drift(audit: Audit, with_constant: bool = True) -> Finding:
    def trial(instance: PocInstance, weight: float, method: str) -> Finding | None:
        solution: Any = solve(instance, method, V=weight).solution
        plan = Plan.of(instance.shape, instance.decisions(solution))
        excess = _drift_beyond_linear_terms(Poc(instance, Run(options={"V": weight})), plan)
        allowed = drift_constants(instance)[0] if with_constant else 0
        if excess.max() <= allowed + _ROUNDING:
            return None
        measured = f"it is exceeded by {excess.max() - allowed:,.0f} in slot {excess.argmax()}"
        return _refuted(measured, instance, method, weight)

    methods = ("poc", "greedy", "random")
    trials = (trial(*case, method) for case in audit.shared(_varied) for method in methods)
    return first_refutation(trials, "the inequality holds in every slot")


def _drift_beyond_linear_terms(c: Poc, plan: Plan) -> np.ndarray:
    """Each slot's left side of Eq. 12, less all of its right side but B. The profit cancels."""
    sent, served = plan.dispatched, c.alpha * plan.allocated
    gained = plan.purchased - plan.allocated.sum(axis=2)
    queues = np.zeros((len(sent) + 1, *c.Q.shape))
    for t in range(len(sent)):
        queues[t + 1] = np.maximum(queues[t] - served[t], 0) + sent[t]
    surplus = np.vstack((c.S, gained)).cumsum(axis=0) - c.theta
    lyapunov = ((queues**2).sum(axis=(1, 2)) + (surplus**2).sum(axis=1)) / 2
    linear = (queues[:-1] * (sent - served)).sum(axis=(1, 2)) + (surplus[:-1] * gained).sum(axis=1)
    return np.diff(lyapunov) - linear


def check_stationary_policy(audit: Audit, buys_all: bool = False) -> Finding:
    def trial(instance: PocInstance) -> Finding | None:
        fault = _fault_of_stationary_policy(instance, buys_all)
        return Finding(REFUTED, fault, instance, "solve {} --method bound") if fault else None

    trials = (trial(instance) for instance, _ in audit.shared(_varied))
    return first_refutation(trials, "the policy meets Eq. 29 and 30, and earns ρ*")


def _fault_of_stationary_policy(instance: PocInstance, buys_all: bool) -> str | None:
    """The policy takes fixed shares of what arrives and is offered, whatever the queues hold."""
    types, offers = instance.columns("types"), instance.offers
    arriving = instance.arrivals.mean(axis=0)
    offered = np.bincount(offers.phone, offers.seconds, instance.shape[1]) / instance.slots
    allocated = stationary_allocation(instance, Run())
    served, spent = allocated * types["rate"], allocated.sum(axis=1)
    sent = served * _share(arriving, served.sum(axis=0))
    bought = offered if buys_all else offered * _share(spent, offered)
    profit = sent.sum(axis=0) @ types["utility"] - instance.parameters["price"] * bought.sum()
    excesses = {
        "it allocates over p max": allocated - instance.parameters["p_max"],
        "it breaks Eq. 29": sent - served,
        "it breaks Eq. 30": abs(bought - spent),
        "it earns less than ρ*": np.array(stationary_optimum(instance, Run()) - profit),
    }
    return next((fault for fault, excess in excesses.items() if excess.max() > _ROUNDING), None)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.divide(part, whole, out=np.ones(whole.shape), where=whole > part)


def check_near_optimality(audit: Audit, method: str = "poc") -> Finding:
    promises = []
    for seed in audit.seeds(4, 16):
        tiny = instance_of(
            seed, phones=1, types=2, slots=100_000, load=0.02, offer_scale=0.005, price=0.5
        )
        optimum = stationary_optimum(tiny, Run())
        for weight in (500.0, 200.0, 100.0):
            score = tally(tiny, method, seed, V=weight).paper_objective
            # The proof takes L(0) = 0, but S starts θ below its target. That term fades in time.
            start = Poc(tiny, Run(options={"V": weight})).theta ** 2 / 2 / tiny.slots
            promised = optimum - (drift_constants(tiny)[1] + start) / weight
            if score < promised:
                measured = f"{score:.3f} against a promised {promised:.3f}"
                return _refuted(measured, tiny, method, weight)
            promises.append(promised / optimum)
    instance, weight = instance_of(audit.seed), max(WEIGHTS)
    slack, optimum = drift_constants(instance)[1] / weight, stationary_optimum(instance, Run())
    finding = unbroken(
        len(promises),
        f"it held in {len(promises)} one-phone runs, where it promises "
        f"{span(promises, '.0%')} of ρ*. At the paper's settings and V = {weight}, "
        f"B̃/V = {slack:,.0f} and ρ* = {optimum:.0f} (at one run's sampled rates)",
    )
    headline = (
        f"The profit guarantee held in all {len(promises)} small runs where it has force. At the "
        f"paper's own settings it allows a loss of {slack / optimum:,.0f} times the optimum, as "
        "asymptotic bounds often do."
    )
    verdict = VACUOUS if slack >= optimum else finding.verdict
    return replace(finding, verdict=verdict, headline=headline)
