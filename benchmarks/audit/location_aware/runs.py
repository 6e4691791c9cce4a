"""The experiments on the KAIST traces: offline for Figs. 2 and 3, online for Figs. 4 to 11."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ....instances.generators import campus, office, once
from ....instances.generators.generating import generator_options
from ....instances.generators.generator import Request
from ....instances.tabular.dialect import Dialect
from ....models.common.options import resolve
from ....models.once.instance import OnceInstance
from ....models.registry import BUILT_IN
from ....solvers.assignment import baselines as offline_baselines
from ....solvers.assignment.oca import solve_oca
from ....solvers.core.method import Run
from ....solvers.core.solving import solve
from ....solvers.once import baselines
from ....solvers.once.averages import solve_bound
from ....solvers.once.controller import Focp, Ocp
from ....solvers.once.policies import Orders, as_published, clip
from ..runner import Audit, InstanceRuns, Scores, Setting

WORKERS, TYPES, WEIGHTS = (10, 20, 30), (3, 4, 5, 6), (30, 50, 75, 100)
PAPER_TYPES, PAPER_V = 5, 30
MOBILITIES = {"RT": "trace", "RW": "walk"}
SCALES, BETAS = (1, 10), (1, 10)
_OFFLINE_METHODS = {
    "OCA": solve_oca,
    "RA": offline_baselines.at_random,
    "GA": offline_baselines.greedy_blind,
    "aware GA": offline_baselines.greedy,
}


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
            f"{self.symbol} = {value} on {mobility}": place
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


class OfflineRuns(InstanceRuns[float]):
    """A score is the value of the method's assignment."""

    instance_options: ClassVar[Setting] = {"workers": WORKERS[0], "types": PAPER_TYPES}
    method_options: ClassVar[Mapping[str, Setting]] = {
        "RA": {"blind": "false", "keeper": "best"},
        "GA": {"blind": "false", "keeper": "best"},
        "aware GA": {"blind": "false", "keeper": "best"},
        "OCA": {},
        "optimum": {},
    }

    def build(self) -> Any:
        return on_kaist(self.audit, "office", self.seed, **self.options)

    def play(self, method: str, options: Setting) -> float:
        if method == "optimum":
            return solve(self.instance, threads=1).objective or 0
        run = Run(self.seed, options={**options, "blind": options.get("blind") == "true"})
        answer = _OFFLINE_METHODS[method](self.instance, run)
        return self.instance.definition.score(self.instance, answer.decisions).objective


class OnlineRuns(InstanceRuns[RunScore]):
    """Beside the methods, "in reach" has the most coverage and "bound" the most value possible."""

    instance_options: ClassVar[Setting] = {
        **OfflineRuns.instance_options,
        "mobility": "RT",
        "arrival_scale": SCALES[0],
    }
    method_options: ClassVar[Mapping[str, Setting]] = {
        "OCP": {"V": PAPER_V},
        "FOCP": {"V": PAPER_V, "beta": BETAS[0]},
        "GA": {"spend": "slot", "head_start": None},
        "RA": {"spend": "slot", "head_start": None},
        "in reach": {},
        "bound": {},
    }

    def build(self) -> Any:
        options: Setting = {**self.options, "mobility": MOBILITIES[self.options["mobility"]]}
        return on_kaist(self.audit, "once", self.seed, **options)

    def play(self, method: str, options: Setting) -> RunScore:
        instance = self.instance
        if method == "bound":
            return RunScore(solve_bound(instance, Run()).bound or 0, np.nan, np.nan)
        if method == "in reach":
            share = len(np.unique(instance.movement.reach.queue)) / instance.sizes["queues"]
            return RunScore(np.nan, share, np.nan)
        if method in ("GA", "RA"):
            run = Run(self.seed, options=options)
            return _outcome(instance, baselines.orders_of(instance, run, method == "RA"))
        kind = Ocp if method == "OCP" else Focp
        outline = self._outlines[options.get("beta", BETAS[0])]
        return policy_outcome(instance, kind(outline, weighted(options["V"])))

    def batch(self) -> list[tuple[str, Setting]]:
        varies_v = (self.options["workers"], self.options["types"]) == (WORKERS[0], PAPER_TYPES)
        weights = WEIGHTS if varies_v else (PAPER_V,)
        budgets = [one for one in _BASELINES if self.options["arrival_scale"] in _scales_for(one)]
        return [
            ("in reach", {}),
            *(("OCP", {"V": weight}) for weight in weights),
            *(("FOCP", {"V": weight, "beta": beta}) for weight in weights for beta in BETAS),
            *((method, budget) for budget in budgets for method in ("GA", "RA")),
        ]

    @cached_property
    def _outlines(self) -> dict[float, Any]:
        """What a policy may know in advance, for each β."""
        outline = self.instance.outline()
        own = outline.parameters["beta"]
        return {beta: outline if beta == own else outline.replace(beta=beta) for beta in BETAS}


def runs_at(audit: Audit, place: Place, setting: Setting | None = None) -> list[OnlineRuns]:
    return OnlineRuns.at(audit, {**(setting or {}), **place._asdict()}, seeds(audit))


def scores(audit: Audit, place: Place, setting: Setting, score: str) -> Scores:
    """`score` is a field of `RunScore`."""
    methods, at = ("OCP", "FOCP", "GA", "RA", "in reach"), {**setting, **place._asdict()}
    return OnlineRuns.scores(audit, at, seeds(audit), methods, attrgetter(score))


def bounds(audit: Audit, place: Place) -> list[float]:
    """Each seed's stationary optimum, at the first arrival scale."""
    return [runs.run("bound").value for runs in runs_at(audit, place)]


def _request(audit: Audit, problem: str, seed: int, **settings: Any) -> Request:
    options = resolve(generator_options(BUILT_IN[problem], True), settings, "setting")
    return Request(options, seed, audit.data("kaist"), Dialect.of({}))


def _largest_campus(audit: Audit, seed: int, types: int) -> campus.Campus:
    return campus.draw_campus(_request(audit, "office", seed, types=types))


def on_kaist(audit: Audit, problem: str, seed: int, workers: int, types: int, **rest: Any) -> Any:
    """What `generate` gives, without reading the traces for every instance.

    A seed's workers are drawn in one order, so a smaller workforce is the first of a larger.
    """
    area = audit.shared(_largest_campus, seed, types)
    area = replace(
        area,
        **{name: getattr(area, name)[:workers] for name in ("workers", "home", "budget", "trace")},
        skills={name: column[: workers * types] for name, column in area.skills.items()},
    )
    request = _request(audit, problem, seed, workers=workers, types=types, **rest)
    build = {"office": office.build_on, "once": once.build_on}[problem]
    return BUILT_IN[problem].instance(*build(request, area), name=f"{problem}-seed{seed}")
