"""The experiments, on the Piemonte data and on synthetic fields, under each reading.

Methods are run without the searches that `solve` adds.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ....instances import generate
from ....models.sparse.instance import SparseInstance
from ....solvers.core.clock import Clock
from ....solvers.core.method import Run
from ....solvers.sparse import METHODS, RANKING
from ....solvers.sparse.baselines import Sensed, by_committee, choose_cells, least_count
from ....solvers.sparse.estimators import estimator_for
from ....solvers.sparse.field import Cycle
from ....solvers.sparse.minima import Minima, true_error
from ....solvers.sparse.oo_ta import QualityCheck, play
from ..runner import Audit, InstanceRuns, Setting, defaults

_OPTIONS = next(method.options for method in METHODS if method.name == "oo-ta")
BASELINES = ("qbc", "ernd", "gpr", "uns")
COUNTS = ("best", 4, 8, 12)
# Each update has the `rate` that was tuned for it on later days; see docs/problems/sparse.md.
EXP3_DOM: Setting = {"update": "exp3-dom", "rate": 0.5}
ABSOLUTE: Setting = {"update": "absolute", "rate": 0.5}
TILTED: Setting = {"update": "quantile"}
UNSCALED: Setting = {**EXP3_DOM, "quality": "unscaled"}
READINGS = (EXP3_DOM, UNSCALED, ABSOLUTE, {**EXP3_DOM, "eta": 0.1}, {**EXP3_DOM, "lambda_su": 1})
# These depart from the paper: the tilted loss is not Eq. 5, and `held-out` is not Bayesian.
VARIANTS = (TILTED, {**TILTED, "quality": "unscaled"})
HELD_OUT: Setting = {**EXP3_DOM, "quality": "held-out"}


@dataclass(frozen=True, eq=False)
class SensingScore:
    """For instances with every reading. `orders` has each cycle's cells by rank, if any."""

    instance: SparseInstance
    sensed: Sensed
    orders: Sensed | None = None

    @cached_property
    def counts(self) -> np.ndarray:
        return np.array([len(cells) for cells in self.sensed.values()])

    @cached_property
    def errors(self) -> np.ndarray:
        instance, estimator = self.instance, estimator_for(self.instance)
        return np.array([true_error(instance, estimator, *item) for item in self.sensed.items()])

    @property
    def quality(self) -> float:
        return float((self.errors < self.instance.threshold).mean())

    @property
    def meets_quality(self) -> bool:
        return (self.errors < self.instance.threshold).sum() >= self.instance.required_cycles

    @cached_property
    def needed(self) -> np.ndarray:
        """The paper's k': in each cycle, the fewest top-ranked cells whose error is below ε."""
        assert self.orders
        check = QualityCheck(self.instance, estimator_for(self.instance), "oracle")

        def fewest(t: int, order: np.ndarray) -> int:
            cycle = Cycle(self.instance.readings[t])
            return next(k for k in range(1, len(order) + 1) if check.passes(t, cycle, order[:k]))

        return np.array([fewest(t, order) for t, order in self.orders.items()])

    @cached_property
    def least_sufficient(self) -> int:
        """The least fixed number of top-ranked cells whose error is below ε in a share p."""
        assert self.orders
        instance, estimator = self.instance, estimator_for(self.instance)
        cycles = list(zip(self.orders.items(), self.needed, strict=True))
        spare = len(cycles) - ceil(round(instance.parameters["p"] * len(cycles), 9))

        def suffices(cells: int) -> bool:
            # The error is not monotone in the count, so a cycle can miss above its k' too.
            misses = int((self.needed > cells).sum())
            for (t, order), needed in cycles:
                if needed < cells and misses <= spare:
                    error = true_error(instance, estimator, t, np.sort(order[:cells]))
                    misses += error >= instance.threshold
            return misses <= spare

        return next(filter(suffices, range(1, instance.sizes["cells"] + 1)))


def oo_ta(instance: SparseInstance, seed: int, options: Setting) -> SensingScore:
    cycles = list(play(instance, Run(seed, options=defaults(_OPTIONS) | dict(options))))
    sensed = {t: np.sort(order[:count]) for t, order, count in cycles}
    return SensingScore(instance, sensed, {t: order for t, order, _ in cycles})


def baseline(instance: SparseInstance, method: str, seed: int, options: Setting) -> SensingScore:
    """`gpr`, `ernd`, `uns` or `random`, with the `count` in `options`."""
    run = Run(seed, options=defaults(_OPTIONS) | dict(options))
    ranked, fixed = method in ("gpr", "ernd"), method in ("gpr", "random")
    return SensingScore(instance, choose_cells(instance, run, options["count"], ranked, fixed))


def best_pairs(instance: SparseInstance) -> SensingScore:
    """Each cycle's pair with the least true error. SVR is slow, so it takes the pairs of IDW."""
    kind = "idw" if instance.parameters["inference"] == "svr" else None
    pairs = np.column_stack(np.triu_indices(instance.sizes["cells"], 1))
    errors = estimator_for(instance, kind).error_sums(pairs, instance.centred_readings)
    return SensingScore(instance, {t: pairs[errors[:, t].argmin()] for t in instance.cycle_order})


class FieldRuns(InstanceRuns[SensingScore]):
    """On a synthetic field. The ranking's constants hold for the baselines that use it too."""

    instance_options: ClassVar[Setting] = {"cells": None, "cycles": None}
    method_options: ClassVar[Mapping[str, Setting]] = {
        "oo-ta": defaults(_OPTIONS),
        "gpr": {"count": "best", **defaults(RANKING)},
        "ernd": {"count": "best", **defaults(RANKING)},
        "qbc": {"count": "best"},
        "uns": {"count": "best"},
        "random": {"count": "best"},
        "pair": {},
    }

    def build(self) -> Any:
        return generate("sparse", seed=self.seed, **self.options)

    def play(self, method: str, options: Setting) -> SensingScore:
        def with_count(count: int) -> SensingScore:
            return self.run(method, {**options, "count": count})

        if method == "oo-ta":
            return oo_ta(self.instance, self.seed, options)
        if method == "pair":
            return best_pairs(self.instance)
        if options["count"] == "best":
            cells = self.instance.sizes["cells"]
            return with_count(least_count(cells, lambda count: with_count(count).meets_quality))
        if method == "qbc":
            # The committee's choice does not depend on the instance's own kind of inference.
            (runs,) = self.at(self.audit, self.options | {"inference": "knn"}, [self.seed])
            return SensingScore(self.instance, runs._committee(options["count"]))
        return baseline(self.instance, method, self.seed, options)

    @cached_property
    def _committee(self) -> Callable[[int], Sensed]:
        return cache(by_committee(self.instance, Run(self.seed)))


class PiemonteRuns(FieldRuns):
    """All seeds share one instance, so a method that draws nothing is run for seed 0 alone."""

    instance_options: ClassVar[Setting] = {"inference": "knn"}

    def build(self) -> Any:
        return self.audit.shared(piemonte, self.options["inference"])

    def play(self, method: str, options: Setting) -> SensingScore:
        if method in ("gpr", "pair") and self.seed != 0:
            return self.at(self.audit, self.options, [0])[0].run(method, options)
        return super().play(method, options)


class SeedRun(NamedTuple):
    """One seed under one kind of inference. `own` is OO-TA, or a control in its place."""

    own: SensingScore
    baselines: dict[str, SensingScore]
    minima: np.ndarray


Trials = dict[str, list[SeedRun]]


def piemonte(audit: Audit, kind: str) -> Any:
    return generate("sparse", source=audit.data("piemonte"), inference=kind)


def _runs(audit: Audit, kind: str, seeds: range | None = None) -> list[PiemonteRuns]:
    return PiemonteRuns.at(audit, {"inference": kind}, seeds or audit.seeds(6, 22))


def own_runs(
    audit: Audit, kind: str, setting: Setting, seeds: range | None = None
) -> list[SensingScore]:
    return [runs.run("oo-ta", setting) for runs in _runs(audit, kind, seeds)]


def stand_ins(audit: Audit, kind: str, name: str) -> list[SensingScore]:
    """What the controls run in the place of OO-TA: "pair", "one" or "half"."""
    half = audit.shared(piemonte, kind).sizes["cells"] // 2
    method, count = ("pair", 2) if name == "pair" else ("random", 1 if name == "one" else half)
    return [runs.run(method, {"count": count}) for runs in _runs(audit, kind)]


def trials(
    audit: Audit, kind: str, own: Sequence[SensingScore], setting: Setting, count: Any
) -> list[SeedRun]:
    minima, options = audit.shared(_minima, kind), {**setting, "count": count}
    return [
        SeedRun(outcome, {method: runs.run(method, options) for method in BASELINES}, minima)
        for outcome, runs in zip(own, _runs(audit, kind), strict=True)
    ]


def _minima(audit: Audit, kind: str) -> np.ndarray:
    instance = audit.shared(piemonte, kind)
    (minima := Minima(instance)).search(len(minima.cycles), Clock(), np.inf)
    return minima.sizes[instance.cycle_order]
