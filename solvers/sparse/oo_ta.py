"""OO-TA: Algorithm 1 of Zhang, Zhang, Li and Wang."""

from functools import cache

import numpy as np
from scipy.special import stdtrit

from ...models.sparse.instance import SparseInstance
from ..running.method import Answer, Run
from .estimators import Estimator, estimator_for, warm_up
from .field import Cycle, Ranking, cycles_of
from .minima import true_error, without_each

__all__ = ["solve_oo_ta", "warm_up"]


def solve_oo_ta(instance: SparseInstance, run: Run) -> Answer:
    cells, estimator, rng = instance.sizes["cells"], estimator_for(instance), run.rng()
    ranking, counts, log_weights = Ranking(cells, run), np.arange(1, cells + 1), np.zeros(cells)
    p = instance.parameters["p"]
    oracle, sensed = run.options["quality"] == "oracle", {}
    for t, cycle in cycles_of(instance, run):
        weights = np.exp(log_weights - log_weights.max())
        count = (
            cells
            if rng.random() < run.options["eta"]
            else rng.choice(counts, p=weights / weights.sum())
        )  # Eq. 6
        cycle.sense(order := ranking.order(cycle)[:count])

        needed = len(order)
        while needed:
            first = np.sort(order[:needed])
            if oracle:
                error = true_error(instance, estimator, t, first)
            else:
                error = _estimated_error(estimator, cycle, first, p)
            if not error < instance.threshold:
                break
            needed -= 1
        # A miss says only that k' is above the count, so it tells against no larger count.
        short, spare = np.maximum(needed + 1 - counts, 0), np.maximum(counts - needed - 1, 0)
        loss = p * short + (1 - p) * spare * (needed < len(order))  # Eq. 5
        log_weights -= run.options["rate"] * loss / cells  # Eq. 7
        ranking.update(cycle, estimator)
        sensed[t] = cycle.sensed
    route = "oracle: its quality check read the true values" if oracle else None
    return Answer(
        instance.decisions_from(sensed), route=route, metrics={"quality": run.options["quality"]}
    )


def _estimated_error(estimator: Estimator, cycle: Cycle, first: np.ndarray, p: float) -> float:
    """The error not exceeded with chance p, from leaving out each of the `first` cells."""
    unsensed = 1 - len(first) / len(cycle.cells)
    if unsensed == 0 or len(first) == 1:
        return np.inf if unsensed else 0.0
    values = np.full(len(cycle.values), np.nan)
    values[first] = cycle.values[first]
    misses = estimator.error_sums(without_each(first), estimator.centred(values)[1][None])[:, 0]
    if not np.isfinite(misses).all():
        return np.inf
    return unsensed * (
        misses.mean() + _quantile(len(first), p) * misses.std(ddof=1) / np.sqrt(len(first))
    )


@cache
def _quantile(samples: int, p: float) -> float:
    return float(stdtrit(samples - 1, min(max(p, 0.01), 0.99)))
