"""Theorems 1d and 2e: the distance from the optimum."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....instances import from_tables, generate
from ....models.common.arrays import totals
from ....models.once.instance import OnceInstance
from ....solvers.core.method import Run
from ....solvers.once import baselines
from ....solvers.once.averages import solve_bound
from ....solvers.once.controller import Focp, Ocp
from ....solvers.once.policies import Orders, as_published
from ..claim import Audit, Claim, Finding, unbroken
from ..verdicts import REFUTED, VACUOUS
from .drift import drift_constant
from .runs import WEIGHTS, WORKERS, weighted
from .theorems import replay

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
