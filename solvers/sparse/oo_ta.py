"""OO-TA: Algorithm 1 of Zhang, Zhang, Li and Wang."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import stdtrit

from ...models.sparse.instance import SparseInstance
from ..core.method import Answer, Run
from .estimators import Estimator, estimator_for, warm_up
from .field import Cycle, Ranking, cycles_of
from .minima import true_error, without_each

__all__ = ["solve_oo_ta", "warm_up"]


def solve_oo_ta(instance: SparseInstance, run: Run) -> Answer:
    sensed = {t: order[:count] for t, order, count in play(instance, run)}
    quality = run.options["quality"]
    route = "oracle: its quality check read the true values" if quality == "oracle" else None
    return Answer(instance.decisions_from(sensed), route=route, metrics={"quality": quality})


def play(instance: SparseInstance, run: Run) -> Iterator[tuple[int, np.ndarray, int]]:
    """Each cycle, its cells by rank, and how many of them are sensed."""
    cells, estimator = instance.sizes["cells"], estimator_for(instance)
    ranking, weights = Ranking(cells, run), CountWeights(cells, instance.parameters["p"], run)
    check = QualityCheck(instance, estimator, run.options["quality"])
    for t, cycle in cycles_of(instance, run):
        drawn, order = weights.draw(), ranking.order(cycle)
        too_few = count = min(drawn, len(order))
        cycle.sense(order[:count])
        while too_few and check.passes(t, cycle, order[:too_few]):
            too_few -= 1
        weights.update(drawn, needed=too_few + 1)
        ranking.update(cycle, estimator)
        yield t, order, count


class CountWeights:
    """OTNE's weight for each number of cells (Eq. 5 to 7)."""

    def __init__(self, cells: int, p: float, run: Run) -> None:
        self._cells, self._p, self._options, self._rng = cells, p, run.options, run.rng()
        self._counts, self._logs = np.arange(1, cells + 1), np.zeros(cells)

    @property
    def shares(self) -> np.ndarray:
        weights = np.exp(self._logs - self._logs.max())
        return weights / weights.sum()

    def draw(self) -> int:
        if self._rng.random() < self._options["eta"]:
            return self._cells
        return int(self._rng.choice(self._counts, p=self.shares))

    def update(self, drawn: int, needed: int) -> None:
        """`needed` is k', which is one above `drawn` after a miss."""
        self._logs -= self._options["rate"] * self._losses(drawn, needed) / self._cells

    def _losses(self, drawn: int, needed: int) -> np.ndarray:
        excess = self._counts - needed
        if self._options["update"] == "quantile":
            # A miss says only that k' is above the count, so it tells against no larger count.
            short, spare = np.maximum(-excess, 0), np.maximum(excess, 0)
            return self._p * short + (1 - self._p) * spare * (needed <= drawn)
        losses = np.abs(excess).astype(float)
        if self._options["update"] == "exp3-dom":
            # A count reveals those up to it, so all cells dominate, which is what Eq. 6 explores.
            eta = self._options["eta"]
            chance_revealed = eta + (1 - eta) * np.cumsum(self.shares[::-1])[::-1]
            losses[:drawn] /= chance_revealed[:drawn]
            losses[drawn:] = 0
        return losses


class QualityCheck:
    """`kind` is the option `quality`. Only the oracle reads a cell that was not sensed."""

    def __init__(self, instance: SparseInstance, estimator: Estimator, kind: str) -> None:
        self._instance, self._estimator, self._kind = instance, estimator, kind

    def passes(self, t: int, cycle: Cycle, cells: np.ndarray) -> bool:
        first = np.sort(cells)
        if self._kind == "oracle":
            error = true_error(self._instance, self._estimator, t, first)
        else:
            error = self._estimated_error(cycle, first)
        return bool(error < self._instance.threshold)

    def _estimated_error(self, cycle: Cycle, first: np.ndarray) -> float:
        unsensed = 1 - len(first) / len(cycle.cells)
        if unsensed == 0:
            return 0.0
        if self._kind == "held-out" and (others := len(cycle.sensed) - len(first)):
            values = self._estimator.centred(cycle.values)[1]
            return unsensed * self._estimator.error_sums(first[None], values[None])[0, 0] / others
        return (1 if self._kind == "unscaled" else unsensed) * self._left_out_miss(cycle, first)

    def _left_out_miss(self, cycle: Cycle, first: np.ndarray) -> float:
        """The mean miss not exceeded with chance p, from leaving out each of the `first` cells."""
        if len(first) == 1:
            return np.inf
        values = np.full(len(cycle.values), np.nan)
        values[first] = cycle.values[first]
        centred = self._estimator.centred(values)[1]
        misses = self._estimator.error_sums(without_each(first), centred[None])[:, 0]
        if not np.isfinite(misses).all():
            return np.inf
        quantile = _quantile(len(first), self._instance.parameters["p"])
        return misses.mean() + quantile * misses.std(ddof=1) / np.sqrt(len(first))


@cache
def _quantile(samples: int, p: float) -> float:
    return float(stdtrit(samples - 1, min(max(p, 0.01), 0.99)))
