"""OO-TA: Algorithm 1 of Zhang, Zhang, Li and Wang."""

from collections.abc import Iterator

import numpy as np

from ...models.sparse.instance import SparseInstance
from ..core.method import Answer, Run
from .estimators import estimator_for, warm_up
from .field import Ranking, cycles_of
from .quality import QualityCheck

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
