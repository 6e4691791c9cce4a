"""Lemmas 2 and 3: the bounds on one slot's drift minus utility."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ....models.common.arrays import totals
from ....models.common.workforce import Reach
from ....models.once.instance import OnceInstance
from ....solvers.once.controller import Focp, Ocp, reach_in
from ..claim import Audit, Claim, Finding, unbroken
from ..verdicts import REFUTED
from .theorems import replay, varied_cases

_STATES_A_RUN = 50


def drift_constant(instance: OnceInstance, controller: Ocp) -> float:
    """D of Lemma 2, or D' of Lemma 3."""
    skills, dearest = instance.columns("skills"), np.zeros(len(controller.k))
    np.maximum.at(dearest, skills["worker"], skills["cost"])
    queues = np.maximum(instance.columns("queues")["max_arrivals"], controller.k.sum()) ** 2
    workers = np.maximum(controller.budget, controller.k * dearest) ** 2
    auxiliary = (controller.most_value**2).sum() if isinstance(controller, Focp) else 0
    return float(queues.sum() + workers.sum() + auxiliary) / 2


def _needed_constant(
    instance: OnceInstance, c: Ocp, reach: Reach, rng: np.random.Generator
) -> float:
    """The least D for which the lemma holds in one random state, under one random decision.

    The terms in V are the same on both sides, and are left out.
    """

    def up_to(most: np.ndarray) -> np.ndarray:
        """Often at an end of the range, where the lemma is tightest."""
        return most * rng.uniform(-1, 2, len(most)).clip(0, 1)

    most_arrivals, is_fair = instance.columns("queues")["max_arrivals"], isinstance(c, Focp)
    Q, Z = up_to(c.limits["Q"]), up_to(c.limits["Z"])
    shuffled = rng.permutation(len(reach.worker))
    pair = shuffled[np.unique(reach.worker[shuffled], return_index=True)[1]]
    worker, queue = reach.worker[pair], reach.queue[pair]
    tasks, admitted = np.rint(up_to(c.k[worker])), np.rint(up_to(most_arrivals))
    served, spent = totals(queue, tasks, len(Q)), totals(worker, tasks * reach.cost[pair], len(Z))
    # Each family's distance from its target: now, after the slot, and the lemma's linear change.
    families = [
        (Q - c.target, np.maximum(Q - served, 0) + admitted - c.target, admitted - served),
        (Z, np.maximum(Z + spent - c.budget, 0), spent - c.budget),
    ]
    if is_fair:
        G = up_to(c.limits["G"])
        change = up_to(c.most_value) - totals(queue, tasks * reach.worth[pair], len(Q))
        families.append((G, np.maximum(G + change, 0), change))
    return float(
        sum((after - now) @ (after + now) / 2 - now @ change for now, after, change in families)
    )


def _shares(audit: Audit, kind: type[Ocp]) -> list[list[float]]:
    """For each run, the shares of the paper's constant that its trials need."""

    def of_run(instance: OnceInstance, controller: Ocp) -> Iterator[float]:
        constant = drift_constant(instance, controller)
        for slot in range(_STATES_A_RUN):
            yield _needed_constant(instance, controller, reach_in(instance, slot), rng) / constant

    rng = np.random.default_rng(audit.seed)
    return [list(of_run(one, kind(one, run))) for one, run in audit.shared(varied_cases)]


def check_drift(audit: Audit, kind: type[Ocp], allowed: float = 1.0) -> Finding:
    """`allowed` is the share of the paper's constant that the inequality is given."""
    shares = np.array(audit.shared(_shares, kind))
    measured = f"the tightest trial needs {shares.max():.0%} of the paper's constant"
    if shares.max() <= allowed * (1 + 1e-9):
        return unbroken(shares.size, measured)
    instance, run = audit.shared(varied_cases)[int(shares.max(axis=1).argmax())]
    broken = f"broken in {(shares > allowed).sum():,} of {shares.size:,} trials"
    return Finding(REFUTED, broken, instance, replay(kind, run))


def _lemma(audit: Audit, kind: type[Ocp]) -> Finding:
    halved = check_drift(audit, kind, 0.5)
    return check_drift(audit, kind).against(halved, "the inequality with half its constant")


_TESTED = (
    "The inequality without its expectations, which implies it, for random backlogs and random "
    "allowed decisions on small instances."
)

CLAIMS = (
    Claim(
        "ocp-drift",
        "Lemma 2",
        "One slot's drift minus utility is at most D plus terms linear in the decisions (Eq. 15).",
        _TESTED,
        partial(_lemma, kind=Ocp),
    ),
    Claim(
        "focp-drift",
        "Lemma 3",
        "With the auxiliary queues, drift minus utility obeys Eq. 27, whose constant is D′.",
        _TESTED,
        partial(_lemma, kind=Focp),
    ),
)
