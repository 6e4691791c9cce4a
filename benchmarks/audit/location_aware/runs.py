"""The online experiments of section V-C, which all of Figs. 4 to 11 read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ....models.once.instance import OnceInstance
from ....solvers.core.method import Run
from ....solvers.once import baselines
from ....solvers.once.averages import solve_bound
from ....solvers.once.controller import Focp, Ocp
from ....solvers.once.policies import Orders, as_published, clip
from ..claim import Audit
from .kaist import on_kaist

WORKERS, TYPES, WEIGHTS = (10, 20, 30), (3, 4, 5, 6), (30, 50, 75, 100)
PAPER_TYPES, PAPER_V = 5, 30
MOBILITIES = {"RT": "trace", "RW": "walk"}
SCALES, BETAS = (1, 10), (1, 10)

Setting = Mapping[str, Any]


def _scales_for(options: Setting) -> tuple[int, ...]:
    """A head start matters most where tasks are scarce."""
    return SCALES[:1] if "head_start" in options else SCALES


_BASELINES: tuple[Setting, ...] = (
    {"spend": "slot", "head_start": PAPER_V},
    {"spend": "savings", "head_start": PAPER_V},
    {"spend": "slot"},
    {"spend": "savings"},
)
OF_POLICIES = [{"arrival_scale": scale, "beta": beta} for scale in SCALES for beta in BETAS]
OF_ALL_METHODS = [
    {"arrival_scale": scale, **rest}
    for rest in (_BASELINES[0], {**_BASELINES[0], "beta": BETAS[1]}, *_BASELINES[1:])
    for scale in _scales_for(rest)
]
OPEN_FOR_POLICIES = (
    "The paper gives neither the length of a slot nor how workers are chosen. Ours are KAIST "
    "traces drawn at random for each seed. By real trace (RT) they follow it at 30 s a slot, and "
    "backwards once it ends; by random walk (RW) they step among neighbouring regions.",
    "Its budget is a limit on the average as time grows. Its theorems start the queues at θ or κ, "
    "and we assume that its experiments do too. So the "
    "paper's score, which we judge, counts those first tasks and any overspending in 2,000 slots. "
    "The clipped score counts only tasks that arrived and money within the budget. The bound is "
    "the best long-run average of any policy, which the paper's score may pass in a finite run.",
    "The paper makes the most arrivals proportional to TLD without giving the factor "
    "(`arrival_scale`). A region that only one trace visits has a TLD of 0, and so no arrivals.",
    "It does not give FOCP's β (`beta`, 1 unless stated).",
)
OPEN_FOR_BUDGETS = (
    "It calls GA myopic, which suggests that the baselines spend one slot's budget at a time "
    "(`spend=slot`). Its constraint is on the time average, which lets them save (`spend=savings`)."
)
OPEN_FOR_ALL_METHODS = (
    *OPEN_FOR_POLICIES,
    OPEN_FOR_BUDGETS,
    'It says that "GA is better than RA due to no-underflow constraint which can fully utilize '
    'worker resources", so the queues of the baselines may start full too. `head_start=30` starts '
    "them at OCP's θ for V = 30, whatever V the policies use; they may still run dry later. "
    "Without it they start empty.",
)


class Place(NamedTuple):
    """One point of a figure."""

    mobility: str
    workers: int = WORKERS[0]
    types: int = PAPER_TYPES
    V: int = PAPER_V


class Axis(NamedTuple):
    """What a figure varies."""

    symbol: str
    field: str
    values: tuple[int, ...]
    fixed: str
    caveat: str = ""

    def places(self, mobility: str) -> list[Place]:
        return [Place(mobility)._replace(**{self.field: value}) for value in self.values]

    @property
    def points(self) -> dict[str, Place]:
        return {
            f"{mobility} {self.symbol} = {value}": place
            for mobility in MOBILITIES
            for value, place in zip(self.values, self.places(mobility), strict=True)
        }

    @property
    def tested(self) -> str:
        return (
            f"6 seeds (22 with `--full`) of 2,000 slots, with {self.fixed} and {self.symbol} = "
            f"{', '.join(map(str, self.values))}{self.caveat}."
        )


BY_WORKERS = Axis("N", "workers", WORKERS, "5 types, V = 30", " (3 of the paper's 11 values)")
BY_TYPES = Axis("M", "types", TYPES, "10 workers, V = 30")
BY_WEIGHT = Axis("V", "V", WEIGHTS, "10 workers, 5 types")


class RunScore(NamedTuple):
    """`value` and `coverage` are by the paper's score, and `honest` is the clipped score."""

    value: float
    coverage: float
    honest: float
    backlogs: "Backlogs | None" = None


class Backlogs(NamedTuple):
    """Each kind of queue's longest backlog, and the kinds that left their theorem's bound."""

    longest: Mapping[str, float]
    breached: list[str]

    @classmethod
    def of(cls, metrics: Mapping[str, Any]) -> "Backlogs":
        longest = {kind: max(metrics["series"][f"{kind}_max"]) for kind in metrics["queue_bounds"]}
        return cls(longest, [what.split()[0] for what in metrics["breached"]])


def weighted(weight: float) -> Run:
    return Run(options={"V": float(weight), "assignment": "rule"})


def instance_at(audit: Audit, place: Place, scale: float, seed: int) -> Any:
    rest = {"mobility": MOBILITIES[place.mobility], "arrival_scale": scale}
    return on_kaist(audit, "once", seed, place.workers, place.types, **rest)


def seeds(audit: Audit) -> range:
    return audit.seeds(6, 22)


def _outcome(instance: OnceInstance, orders: Orders, backlogs: Backlogs | None = None) -> RunScore:
    value = float(orders.tasks @ orders.worth) / instance.slots
    coverage = np.count_nonzero(np.bincount(orders.queue)) / instance.sizes["queues"]
    clip(instance, orders)
    return RunScore(value, coverage, float(orders.tasks @ orders.worth) / instance.slots, backlogs)


def policy_outcome(instance: OnceInstance, controller: Ocp) -> RunScore:
    orders, metrics = as_published(instance, controller, weighted(controller.V))
    return _outcome(instance, orders, Backlogs.of(metrics))


def _all_runs(audit: Audit, place: Place, scale: float, seed: int) -> dict[Any, RunScore]:
    """Every method under every reading, since an instance is too large to be kept."""
    instance, found = instance_at(audit, place, scale, seed), {}
    outline = instance.outline()
    outlines = {
        b: outline if b == outline.parameters["beta"] else outline.replace(beta=b) for b in BETAS
    }
    in_reach = len(np.unique(instance.movement.reach.queue)) / instance.sizes["queues"]
    found["in reach"] = RunScore(np.nan, in_reach, np.nan)
    for weight in WEIGHTS if place == Place(place.mobility) else (PAPER_V,):
        found["OCP", weight] = policy_outcome(instance, Ocp(outline, weighted(weight)))
        for beta in BETAS:
            controller = Focp(outlines[beta], weighted(weight))
            found["FOCP", weight, beta] = policy_outcome(instance, controller)
    for options in (options for options in _BASELINES if scale in _scales_for(options)):
        for name in ("GA", "RA"):
            orders = baselines.orders_of(instance, Run(seed, options=options), name == "RA")
            found[name, options["spend"], options.get("head_start")] = _outcome(instance, orders)
    return found


def outcomes(audit: Audit, place: Place, setting: Setting) -> list[dict[str, RunScore]]:
    """For each seed, each method's outcome, and as "in reach" the most coverage there can be."""
    baseline = setting.get("spend", "slot"), setting.get("head_start")
    keys = {
        "OCP": ("OCP", place.V),
        "FOCP": ("FOCP", place.V, setting.get("beta", BETAS[0])),
        "GA": ("GA", *baseline),
        "RA": ("RA", *baseline),
        "in reach": "in reach",
    }
    where = place._replace(V=PAPER_V), setting["arrival_scale"]
    runs = [audit.shared(_all_runs, *where, seed) for seed in seeds(audit)]
    return [{name: run[key] for name, key in keys.items()} for run in runs]


def scores(audit: Audit, place: Place, setting: Setting, score: str) -> list[dict[str, float]]:
    """For each seed, one field of each method's outcome."""
    runs = outcomes(audit, place, setting)
    return [{name: getattr(one, score) for name, one in run.items()} for run in runs]


def bounds(audit: Audit, place: Place) -> list[float]:
    """Each seed's stationary optimum, at the first arrival scale."""
    instances = (instance_at(audit, place, SCALES[0], seed) for seed in seeds(audit))
    return [solve_bound(one, Run()).bound or 0 for one in instances]
