"""The errors of sets that are sensed in every cycle, each cell whenever it has a reading."""

from collections.abc import Generator

import numpy as np

from ...models.sparse.evaluator import cycle_error
from ...models.sparse.instance import SparseInstance
from .estimators import estimator_for

_STEP_MICROSECONDS = 30_000
_CALL_MICROSECONDS = 40
_EVALUATING_MICROSECONDS_A_CELL = 30


class SetErrors:
    """Its work comes in short steps, each of which yields roughly the microseconds that it took."""

    def __init__(self, instance: SparseInstance) -> None:
        self._instance, self._estimator = instance, estimator_for(instance)
        self.known = ~np.isnan(instance.readings)
        self.cycles = np.flatnonzero(self.known.any(axis=1))
        # The fast forms share a set's weights among cycles; the others gain nothing from more.
        self.fewest_cycles = 16 if self._estimator.effort < 20 else 1

    def cost(self, size: int) -> float:
        """Roughly the microseconds that a set of this size takes in all cycles."""
        return self._estimator.cost(size, len(self.cycles))

    def batch_size(self) -> int:
        """How many sets are worth passing at once."""
        return int(min(_STEP_MICROSECONDS / self._estimator.effort / 10, 4000)) + 1

    def of(self, sets: np.ndarray, cycles: np.ndarray) -> Generator[float, None, np.ndarray]:
        """By set and cycle; each is on the same side of the threshold as the evaluator's."""
        instance, errors = self._instance, np.empty((len(sets), len(cycles)))
        width = int(_STEP_MICROSECONDS / self._estimator.effort / len(sets)) + 1
        for start in range(0, len(cycles), width):
            part = slice(start, start + width)
            errors[:, part] = yield from self._sums(sets, cycles[part])
        for column in np.flatnonzero(~self.known[cycles].all(axis=1)):
            # A set that holds a cell without a reading is a smaller set in that cycle.
            present = self.known[cycles[column]][sets]
            sizes = present.sum(axis=1)
            for size in np.unique(sizes[(sizes > 0) & (sizes < sets.shape[1])]):
                rows = np.flatnonzero(sizes == size)
                smaller = sets[rows][present[rows]].reshape(-1, size)
                errors[rows, column] = (yield from self._sums(smaller, cycles[[column]]))[:, 0]
        errors = np.where(np.isnan(errors), np.inf, errors) / self.known[cycles].sum(axis=1)
        close = np.abs(errors - instance.threshold) <= instance.doubts[cycles]
        for row, column in np.argwhere(close):
            t = int(cycles[column])
            errors[row, column] = cycle_error(instance, t, sets[row][self.known[t, sets[row]]])
            yield _EVALUATING_MICROSECONDS_A_CELL * self.known.shape[1] + self._estimator.effort
        return errors

    def _sums(self, sets: np.ndarray, cycles: np.ndarray) -> Generator[float, None, np.ndarray]:
        sums = self._estimator.error_sums(sets, self._instance.centred_readings[cycles])
        yield _CALL_MICROSECONDS + len(sets) * self._estimator.cost(sets.shape[1], len(cycles))
        return sums
