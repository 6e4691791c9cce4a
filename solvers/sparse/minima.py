"""Each cycle's smallest good set.

The error is not monotone in the set, so nothing short of trying every smaller set proves a size.
Sets are tried by size, each against all the cycles that are still open.
"""

from collections.abc import Callable, Iterator
from itertools import chain, combinations, islice

import numpy as np

from ...models.sparse.evaluator import cycle_error
from ...models.sparse.instance import SparseInstance
from ..core.clock import Clock
from .estimators import Estimator, estimator_for

_BATCH_MICROSECONDS = 50_000
_WORTH_A_GREEDY_PASS = 200_000
_EVALUATING_MICROSECONDS_A_CELL = 30


class Minima:
    """A search that can be resumed. `sets[t]` is good, and none is smaller than `least[t]`.

    `cycles` are those with a reading; no other can be good.
    """

    def __init__(self, instance: SparseInstance) -> None:
        known = ~np.isnan(instance.readings)
        self.cycles = np.flatnonzero(known.any(axis=1))
        self._instance, self._estimator = instance, estimator_for(instance)
        self._readings = instance.centred_readings[self.cycles]
        self._doubts = instance.doubts[self.cycles] / instance.threshold
        self._allowed = instance.threshold * known[self.cycles].sum(axis=1)
        self.sets = [np.flatnonzero(row) for row in known[self.cycles]]
        self.least = np.ones(len(self.cycles), dtype=np.int64)
        self._size, self._untried = 1, self._sets_of(1)
        self._doubtful: list[tuple[int, np.ndarray]] = []
        self._greedy_turn, self._spent = 0, 0.0

    @property
    def sizes(self) -> np.ndarray:
        return np.array([len(cells) for cells in self.sets], dtype=np.int64)

    def _sets_of(self, size: int) -> Iterator[int]:
        return chain.from_iterable(combinations(range(self._readings.shape[1]), size))

    def search(
        self,
        wanted: int,
        clock: Clock,
        microseconds: float,
        report: Callable[[int, int], object] = lambda *_: None,
    ) -> bool:
        """Goes on until the `wanted` cheapest cycles are proved. False: the clock ran out."""
        while self._spent < microseconds:
            sizes = self.sizes
            best, bound = (int(np.sort(each)[:wanted].sum()) for each in (sizes, self.least))
            report(best, bound)
            if best == bound:
                break
            if clock.expired:
                return False
            if self._doubtful:
                self._settle(*self._doubtful.pop())
            elif self._spent > _WORTH_A_GREEDY_PASS and self._greedy_turn < len(sizes):
                self._shrink(self._greedy_turn, clock)
                self._greedy_turn += not clock.expired
            else:
                self._try_batch(np.flatnonzero(sizes > self._size))
        return True

    def _errors(self, sets: np.ndarray, cycles: np.ndarray) -> np.ndarray:
        """As shares of what a good cycle may have."""
        self._spent += (
            len(sets) * (len(cycles) + 8 * (self._estimator.effort < 20)) * self._estimator.effort
        )
        sums = self._estimator.error_sums(sets, self._readings[cycles])
        return np.where(np.isnan(sums), np.inf, sums) / self._allowed[cycles]

    def _try_batch(self, cycles: np.ndarray) -> None:
        count = (
            int(
                min(
                    _BATCH_MICROSECONDS / self._estimator.effort / (len(cycles) + 8),
                    2**self._size * 50,
                )
            )
            + 1
        )
        sets = np.fromiter(islice(self._untried, count * self._size), np.int64).reshape(
            -1, self._size
        )
        if not len(sets) or not len(cycles):
            self._size += 1
            self.least[cycles], self._untried = self._size, self._sets_of(self._size)
            return
        errors = self._errors(sets, cycles)
        least, doubts = errors.min(axis=0), self._doubts[cycles]
        for k in np.flatnonzero(least <= 1 + doubts):
            if least[k] < 1 - doubts[k]:
                self.sets[cycles[k]] = sets[errors[:, k].argmin()].copy()
            else:
                close = np.flatnonzero(np.isfinite(errors[:, k]) & (errors[:, k] <= 1 + doubts[k]))
                self._doubtful += [
                    (cycles[k], sets[n]) for n in close[np.argsort(-errors[close, k])]
                ]

    def _settle(self, t: int, cells: np.ndarray) -> None:
        """Keeps a smaller set that is too close to ε to call, if the evaluator finds it good."""
        if len(cells) < len(self.sets[t]):
            self._spent += _EVALUATING_MICROSECONDS_A_CELL * self._readings.shape[1]
            if cycle_error(self._instance, self.cycles[t], cells) < self._instance.threshold:
                self.sets[t] = cells.copy()

    def _shrink(self, t: int, clock: Clock) -> None:
        """Adds the best cell until the cycle is good, then drops cells while it stays so."""
        cycle, cells = np.array([t]), np.empty(0, np.int64)
        error, readable = np.inf, np.flatnonzero(~np.isnan(self._readings[t]))
        while error >= 1:
            if (
                len(cells) + 1 >= len(self.sets[t])
                or self.least[t] == len(self.sets[t])
                or clock.expired
            ):
                return
            spare = np.setdiff1d(readable, cells)
            sets = np.sort(np.column_stack((np.tile(cells, (len(spare), 1)), spare)), axis=1)
            errors = self._errors(sets, cycle)[:, 0]
            cells, error = sets[errors.argmin()], errors.min()
        while error < 1:
            if error < 1 - self._doubts[t]:
                self.sets[t] = cells
            else:
                self._settle(t, cells)
            if len(cells) <= self.least[t] or clock.expired:
                return
            errors = self._errors(sets := without_each(cells), cycle)[:, 0]
            cells, error = sets[errors.argmin()], errors.min()


def true_error(instance: SparseInstance, estimator: Estimator, t: int, sensed: np.ndarray) -> float:
    """The error of a set in cycle t: by the fast form, unless that is too close to ε to call."""
    truth = instance.centred_readings[[t]]
    error = estimator.error_sums(sensed[None], truth)[0, 0] / (~np.isnan(truth)).sum()
    is_clear = abs(error - instance.threshold) > instance.doubts[t]
    return error if is_clear else cycle_error(instance, t, sensed)


def without_each(cells: np.ndarray) -> np.ndarray:
    """Row k is the set without its kth cell."""
    return np.tile(cells, (len(cells), 1))[~np.eye(len(cells), dtype=bool)].reshape(len(cells), -1)
