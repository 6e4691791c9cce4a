"""Runs of OO-TA, its baselines and the controls, without the searches that `solve` adds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil
from typing import Any

import numpy as np

from ....models.common.options import resolve
from ....models.sparse.instance import SparseInstance
from ....solvers.core.method import Run
from ....solvers.core.registry import find_method
from ....solvers.sparse.baselines import Sensed, choose_cells, least_count
from ....solvers.sparse.estimators import estimator_for
from ....solvers.sparse.field import Cycle
from ....solvers.sparse.minima import true_error
from ....solvers.sparse.oo_ta import QualityCheck, play

Setting = Mapping[str, Any]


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


def _settings(instance: SparseInstance, seed: int, setting: Setting) -> Run:
    options = find_method(instance.definition, "oo-ta").options
    return Run(seed, options=resolve(options, setting, "oo-ta option"))


def oo_ta(instance: SparseInstance, seed: int, setting: Setting) -> SensingScore:
    cycles = list(play(instance, _settings(instance, seed, setting)))
    sensed = {t: np.sort(order[:count]) for t, order, count in cycles}
    return SensingScore(instance, sensed, {t: order for t, order, _ in cycles})


def chooser(
    instance: SparseInstance, method: str, seed: int, setting: Setting
) -> Callable[[int], Sensed]:
    """The cells of `gpr`, `ernd`, `uns` or `random` for any count."""
    run = _settings(instance, seed, setting)
    ranked, fixed = method in ("gpr", "ernd"), method in ("gpr", "random")
    return lambda count: choose_cells(instance, run, count, ranked, fixed)


def by_count(
    instance: SparseInstance, choose: Callable[[int], Sensed]
) -> Callable[[Any], SensingScore]:
    """A baseline's outcome for any value of the option `count`."""

    @cache
    def outcome(count: Any) -> SensingScore:
        if count != "best":
            return SensingScore(instance, choose(count))
        return outcome(least_count(instance.sizes["cells"], lambda k: outcome(k).meets_quality))

    return outcome


def best_pairs(instance: SparseInstance) -> SensingScore:
    """Each cycle's pair with the least true error. SVR is slow, so it takes the pairs of IDW."""
    kind = "idw" if instance.parameters["inference"] == "svr" else None
    pairs = np.column_stack(np.triu_indices(instance.sizes["cells"], 1))
    errors = estimator_for(instance, kind).error_sums(pairs, instance.centred_readings)
    return SensingScore(instance, {t: pairs[errors[:, t].argmin()] for t in instance.cycle_order})
