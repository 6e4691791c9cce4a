"""What Theorems 1 and 2 and the assignment rule say of every slot."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ....instances import generate
from ....models.common.workforce import Reach
from ....models.once.instance import OnceInstance
from ....solvers.core.method import Run
from ....solvers.once.controller import Focp, Ocp, reach_in
from ....solvers.once.policies import as_published
from ....solvers.slot.methods import Market, optimally
from ..claim import Claim, Finding, first_refutation
from ..runner import Audit
from ..verdicts import REFUTED
from .runs import PAPER_V, weighted


# Policies that are broken on purpose, to show that each check can fail.
class AdmitsAll(Ocp):
    def admit(self, arrivals: np.ndarray) -> np.ndarray:
        return arrivals


class IgnoresCosts(Ocp):
    def market(self, reach: Reach) -> Market:
        return super().market(reach._replace(cost=0 * reach.cost))


class IgnoresBacklogs(Ocp):
    def market(self, reach: Reach) -> Market:
        return super().market(reach)._replace(gain=reach.worth)


class TakesAnyGain(Ocp):
    def assign(self, market: Market) -> np.ndarray:
        return super().assign(market._replace(gain=np.sign(market.gain)))


class NeverContent(Focp):
    def fair_share(self) -> np.ndarray:
        return self.most_value


class FairAdmitsAll(AdmitsAll, Focp):
    pass


class FairIgnoresCosts(IgnoresCosts, Focp):
    pass


class FairIgnoresBacklogs(IgnoresBacklogs, Focp):
    pass


class Unrestrained(AdmitsAll, IgnoresCosts, NeverContent):
    pass


_UNDERFLOW = "a queue"


def varied_cases(audit: Audit) -> list[tuple[OnceInstance, Run]]:
    """Small runs whose sizes, budgets, arrivals, β and V are drawn at random."""
    cases = []
    for seed in audit.seeds(60, 240):
        rng = np.random.default_rng(seed)
        limits = {"workers": 9, "types": 4, "regions": 17}
        settings: dict[str, Any] = {name: rng.integers(1, most) for name, most in limits.items()}
        for name in ("budget_scale", "arrival_scale", "beta"):
            settings[name] = 10 ** rng.uniform(-1, 1)
        run = weighted(float(f"{10 ** rng.uniform(-1, 2.5):.2g}"))
        cases.append((generate("once", slots=500, seed=seed, **settings), run))
    return cases


def replay(kind: type[Ocp], run: Run) -> str:
    method = "focp" if issubclass(kind, Focp) else "ocp"
    return f"solve {{}} --method {method} --set V={run.options['V']:g}"


def _breaches(audit: Audit, kind: type[Ocp], case: int) -> list[str]:
    instance, run = audit.shared(varied_cases)[case]
    return as_published(instance, kind(instance, run), run)[1]["breached"]


def check_every_slot(audit: Audit, kind: type[Ocp], breach: str) -> Finding:
    """`breach` is how its description begins: Q, Z, G, or "a queue"."""

    def trials() -> Iterator[Finding | None]:
        for case, (instance, run) in enumerate(audit.shared(varied_cases)):
            found = [w for w in audit.shared(_breaches, kind, case) if w.startswith(breach)]
            where = f"in run {case + 1}"
            yield (
                Finding(REFUTED, f"{found[0]} {where}", instance, replay(kind, run))
                if found
                else None
            )

    return first_refutation(trials(), "no breach in any slot")


def check_slot_rule(audit: Audit, *kinds: type[Ocp]) -> Finding:
    def trials(kind: type[Ocp], seed: int) -> Iterator[Finding | None]:
        instance: Any = generate("once", workers=6, types=3, regions=9, slots=100, seed=seed)
        controller = kind(instance, run := weighted(PAPER_V))
        for slot in range(instance.slots):
            market = controller.market(reach := reach_in(instance, slot))
            rule, best = float(controller.assign(market) @ market.gain), optimally(market, Run())[1]
            if rule < best * (1 - 1e-6):
                witness = kind(instance, run).run_up_to(instance, slot)
                measured = f"{rule:.6g} against {best:.6g} in slot {slot}"
                yield Finding(REFUTED, measured, witness, "compare {}")
            controller.advance(reach, instance.arrivals[slot])
            yield None

    everything = (t for kind in kinds for seed in audit.seeds(2, 10) for t in trials(kind, seed))
    return first_refutation(everything, "the rule reached the optimum in every visited state")


def _slot_rule(audit: Audit) -> Finding:
    broken = check_slot_rule(audit, TakesAnyGain)
    return check_slot_rule(audit, Ocp, Focp).against(broken, "taking the first queue that gains")


def _controlled(audit: Audit, breach: str, broken: type[Ocp], fault: str) -> Finding:
    sound = check_every_slot(audit, Focp if issubclass(broken, Focp) else Ocp, breach)
    return sound.against(check_every_slot(audit, broken, breach), fault)


def _always(
    name: str, place: str, statement: str, breach: str, broken: type[Ocp], fault: str
) -> Claim:
    tested = (
        "Checked in every slot of 500-slot runs, with sizes, budgets, arrivals, β and V drawn at "
        "random."
    )
    test = partial(_controlled, breach=breach, broken=broken, fault=fault)
    return Claim(name, place, statement, tested, test)


CLAIMS = (
    Claim(
        "ocp-slot-rule",
        "Eq. 18 and Eq. 32",
        "Without underflow, each worker taking its best queue solves the slot's problem.",
        "The rule against the slot's proved optimum, in the states that OCP and FOCP visit.",
        _slot_rule,
    ),
    _always(
        "ocp-task-queues",
        "Theorem 1a",
        "Under OCP, Q stays within θ + A max.",
        "Q",
        AdmitsAll,
        "OCP that admits every task",
    ),
    _always(
        "ocp-cost-queues",
        "Theorem 1b",
        "Under OCP, Z stays within Eq. 20.",
        "Z",
        IgnoresCosts,
        "OCP that ignores costs",
    ),
    _always(
        "ocp-no-underflow",
        "Theorem 1c",
        "With θ from Eq. 21 no queue underflows.",
        _UNDERFLOW,
        IgnoresBacklogs,
        "OCP that chooses by value alone",
    ),
    _always(
        "focp-task-queues",
        "Theorem 2a",
        "Under FOCP, Q stays within κ + A max.",
        "Q",
        FairAdmitsAll,
        "FOCP that admits every task",
    ),
    _always(
        "focp-fairness-queues",
        "Theorem 2b",
        "Under FOCP, G stays within Eq. 34.",
        "G",
        NeverContent,
        "FOCP that always takes the largest γ",
    ),
    _always(
        "focp-cost-queues",
        "Theorem 2c",
        "Under FOCP, Z stays within Eq. 35.",
        "Z",
        FairIgnoresCosts,
        "FOCP that ignores costs",
    ),
    _always(
        "focp-no-underflow",
        "Theorem 2d",
        "With κ from Eq. 36 no queue underflows.",
        _UNDERFLOW,
        FairIgnoresBacklogs,
        "FOCP that chooses by value alone",
    ),
)
