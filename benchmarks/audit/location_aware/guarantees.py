"""Lemmas 2 and 3, on one slot's drift, and Theorems 1d and 2e, on the distance from the optimum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....instances import from_tables, generate
from ....models.common.arrays import totals
from ....models.common.workforce import Reach
from ....models.once.instance import OnceInstance
from ....solvers.core.method import Run
from ....solvers.once import baselines
from ....solvers.once.averages import solve_bound
from ....solvers.once.controller import Focp, Ocp, reach_in
from ....solvers.once.policies import Orders, as_published
from ..claim import Claim, Finding, unbroken
from ..runner import Audit
from ..verdicts import REFUTED, VACUOUS
from .runs import WEIGHTS, WORKERS, weighted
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


_RANDOM_STATES = (
    "The inequality without its expectations, which implies it, for random backlogs and random "
    "allowed decisions on small instances."
)

LEMMAS = (
    Claim(
        "ocp-drift",
        "Lemma 2",
        "One slot's drift minus utility is at most D plus terms linear in the decisions (Eq. 15).",
        _RANDOM_STATES,
        partial(_lemma, kind=Ocp),
    ),
    Claim(
        "focp-drift",
        "Lemma 3",
        "With the auxiliary queues, drift minus utility obeys Eq. 27, whose constant is D′.",
        _RANDOM_STATES,
        partial(_lemma, kind=Focp),
    ),
)


_SLOTS = 40_000
# V is chosen so that the theorem allows this share of the optimum to be lost.
_PROMISED_LOSS = 0.02
# The theorem is about expectations in the limit, and a run is one finite sample.
_ALLOWANCE = 0.01


class _Trial(NamedTuple):
    instance: OnceInstance
    run: Run
    optimum: float


def _long_run(seed: int, utility: str) -> OnceInstance:
    """So small that D is small, and with skills so unequal that a careless choice is a poor one."""
    rng, workers, kinds = (
        np.random.default_rng(seed),
        np.array(["a", "b"]),
        np.array(["p", "q", "r"]),
    )
    counts = rng.integers(0, 3, (_SLOTS, len(kinds)))
    slot, kind = np.nonzero(counts)

    def at_home(**columns: np.ndarray) -> dict[str, np.ndarray]:
        origin = np.zeros(len(next(iter(columns.values()))), dtype=np.int64)
        return columns | {"x": origin, "y": origin}

    tables = {
        "workers": {
            "worker": workers,
            "budget": rng.uniform(0.3, 0.6, 2),
            "tasks_per_slot": [2, 2],
        },
        "skills": {
            "worker": workers.repeat(3),
            "type": np.tile(kinds, 2),
            "expertise": rng.uniform(0.7, 1, 6) * np.where(np.eye(2, 3).ravel(), 1, 0.15),
            "cost": rng.uniform(0.2, 1.2, 6),
        },
        "queues": at_home(type=kinds, value=rng.uniform(2, 4, 3), max_arrivals=np.full(3, 2)),
        "positions": at_home(slot=np.arange(_SLOTS).repeat(2), worker=np.tile(workers, _SLOTS)),
        "arrivals": at_home(slot=slot, type=kinds[kind], count=counts[slot, kind]),
    }
    instance: Any = from_tables("once", tables, slots=_SLOTS, utility=utility)
    return instance


def _utility(kind: type[Ocp]) -> str:
    return "fairness" if issubclass(kind, Focp) else "value"


def _optimum_and_constant(instance: OnceInstance, kind: type[Ocp]) -> tuple[float, float]:
    optimum = solve_bound(instance, Run()).bound or 0
    return optimum, drift_constant(instance, kind(instance, weighted(1.0)))


def _trial(seed: int, kind: type[Ocp]) -> _Trial:
    instance = _long_run(seed, _utility(kind))
    optimum, constant = _optimum_and_constant(instance, kind)
    return _Trial(instance, weighted(np.ceil(constant / (_PROMISED_LOSS * optimum))), optimum)


def _judge(kind: type[Ocp], trials: list[_Trial], orders: list[Orders]) -> Finding:
    def share(trial: _Trial, asked: Orders) -> float:
        yields = totals(asked.queue, asked.tasks * asked.worth, trial.instance.sizes["queues"])
        return trial.instance.utility_of(yields) / trial.optimum

    shares, least = np.array(list(map(share, trials, orders))), 1 - _PROMISED_LOSS - _ALLOWANCE
    measured = (
        f"{(shares >= least).sum()} of {len(shares)} runs reach the required {least:.0%} of the "
        f"optimum, and the worst has {shares.min():.1%}"
    )
    if shares.min() >= least:
        return unbroken(len(shares), measured)
    worst = trials[int(shares.argmin())]
    return Finding(REFUTED, measured, worst.instance, replay(kind, worst.run))


def check_near_optimality(audit: Audit, kind: type[Ocp]) -> Finding:
    """Looks for a breach where the guarantee binds, then sizes it at the paper's settings."""
    trials = [_trial(seed, kind) for seed in audit.seeds(10, 40)]
    own = [as_published(one, kind(one, run), run)[0] for one, run, _ in trials]
    at_random = [baselines.orders_of(one, Run(audit.seed), True) for one, *_ in trials]
    finding = _judge(kind, trials, own).against(_judge(kind, trials, at_random), "`random`")
    if finding.verdict == REFUTED:
        return finding
    papers: Any = generate("once", workers=WORKERS[0], utility=_utility(kind), seed=audit.seed)
    optimum, constant = _optimum_and_constant(papers, kind)
    slack = constant / WEIGHTS[-1]
    measured = (
        f"On a synthetic campus with {WORKERS[0]} workers and V = {WEIGHTS[-1]} it allows a loss "
        f"of {slack:,.0f}, and the optimum is {optimum:.1f}. On small instances where it binds, "
        f"{finding.measured}."
    )
    verdict = VACUOUS if slack >= optimum else finding.verdict
    headline = (
        f"{kind.__name__.upper()}'s long-run guarantee passed on small instances where it binds: "
        f"{finding.measured}, counting the first backlog and overspending. At the paper's sizes, "
        "on a synthetic campus, it allows a loss of "
        f"{slack / optimum:,.0f} times the optimum, as an asymptotic bound may."
    )
    return replace(finding, verdict=verdict, measured=measured, headline=headline)


_TESTED = (
    f"10 seeds (40 with `--full`) of {_SLOTS:,} slots with two workers and three queues, at the V "
    f"for which the theorem allows a loss of {_PROMISED_LOSS:.0%} of the long-run optimum. We "
    f"allow {_ALLOWANCE:.0%} more, since a run is one finite sample, and count the first backlog "
    "and any overspending, which vanish in the limit."
)

CLAIMS = (
    Claim(
        "ocp-near-optimal",
        "Theorem 1d",
        "In the limit, OCP's value is within D/V of the optimum.",
        _TESTED,
        partial(check_near_optimality, kind=Ocp),
    ),
    Claim(
        "focp-near-optimal",
        "Theorem 2e",
        "In the limit, FOCP's fairness is within D′/V of the optimum.",
        _TESTED,
        partial(check_near_optimality, kind=Focp),
    ),
)
