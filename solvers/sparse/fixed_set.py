"""`fixed-set`: the smallest single set of cells that meets the quality, chosen in hindsight.

The error is not monotone in the set, so a size is proved only by trying every smaller set. A local
search shares the effort, to have a small set where the proof is out of reach.
"""

from collections.abc import Generator, Iterator
from itertools import chain, combinations, islice

import numpy as np

from ...models.sparse.evaluator import cycle_error
from ...models.sparse.instance import SparseInstance
from ..core.clock import Clock
from ..core.method import Answer, Run
from .estimators import estimator_for, warm_up
from .minima import without_each

__all__ = ["FixedSet", "solve_fixed_set", "warm_up"]

# About a second. Counting effort and not time makes the figures repeatable.
_MICROSECONDS = 1e6
# Small instances are proved before the local search begins.
_HEAD_START = 20_000.0

_STEP_MICROSECONDS = 30_000
_CALL_MICROSECONDS = 40
_EVALUATING_MICROSECONDS_A_CELL = 30


def solve_fixed_set(instance: SparseInstance, run: Run) -> Answer:
    search = FixedSet(instance)
    if not search.exists:
        return Answer(message="too few cycles have a reading for any set to meet the quality")
    search.advance(run.clock, run.options["effort"])
    cells, least = search.cells, search.least
    sensed = {t: cells[~np.isnan(row[cells])] for t, row in enumerate(instance.readings)}
    doubt = f"the size is not proved least; no set of fewer than {least} cells will do"
    return Answer(
        instance.decisions_from(sensed),
        route="the set is chosen in hindsight, and sensed in every cycle",
        message=doubt if least < len(cells) else None,
        metrics={
            "cells": instance.labelled("cell", cells).tolist(),
            "size": len(cells),
            "size_at_least": least,
            "size_proved": least == len(cells),
        },
    )


class FixedSet:
    """A search that can be resumed. If a set `exists`, `cells` is one, and none is below `least`.

    Within a size it prefers fewer readings, then more good cycles, then table order.
    """

    def __init__(self, instance: SparseInstance) -> None:
        self._errors, self._positions = SetErrors(instance), instance.positions
        self._wanted, self._threshold = instance.required_cycles, instance.threshold
        self._readings = self._errors.known.sum(axis=0)
        self._readable = np.flatnonzero(self._readings)
        self.exists = self._wanted <= len(self._errors.cycles)
        self.least = min(self._wanted, 1)
        self.cells = self._readable if self._wanted else self._readable[:0]
        self._good = len(self._errors.cycles)
        self._proof = self._try_every_set()
        searches = {self._proof: 0.0, self._search_locally(): _HEAD_START}
        self._shares = searches if self.exists and self._wanted else {}
        self._spent = 0.0

    @property
    def cost(self) -> int:
        """The readings that the set takes over the run."""
        return int(self._readings[self.cells].sum())

    def advance(self, clock: Clock, effort: float = 1.0) -> bool:
        """Goes on until the proof is complete or the effort is spent. False: the clock ran out."""
        while self._proof in self._shares and self._spent < effort * _MICROSECONDS:
            if clock.expired:
                return False
            search = min(self._shares, key=self._shares.__getitem__)
            if (spent := next(search, None)) is None:
                del self._shares[search]
            else:
                self._shares[search] += spent
                self._spent += spent
        return True

    def _offer(self, sets: np.ndarray, good: np.ndarray) -> None:
        """Keeps the best of these sets of one size, if it meets the quality and is better."""
        costs = self._readings[sets].sum(axis=1)
        if len(enough := np.flatnonzero(good >= self._wanted)):
            k = enough[np.lexsort((-good[enough], costs[enough]))[0]]
            held = len(self.cells), self.cost, -self._good, self.cells.tolist()
            if (sets.shape[1], costs[k], -good[k], sets[k].tolist()) < held:
                self.cells, self._good = sets[k].copy(), int(good[k])

    def _try_every_set(self) -> Iterator[float]:
        while True:
            size = self.least
            untried = chain.from_iterable(combinations(self._readable.tolist(), size))
            batch = self._errors.batch_size() * size
            while len(sets := np.fromiter(islice(untried, batch), np.int64)):
                yield len(sets) / 20
                yield from self._sift(sets.reshape(-1, size))
            if len(self.cells) == size:
                return
            self.least += 1

    def _sift(self, sets: np.ndarray) -> Iterator[float]:
        """Takes the cycles in stages, and drops a set once it has missed too many."""
        cycles, missed = self._errors.cycles, np.zeros(len(sets), np.int64)
        spare = len(cycles) - self._wanted
        width = max(spare + spare // 4 + 1, self._errors.fewest_cycles)
        # Neighbouring cycles are alike, so each stage is spread over the run.
        stages = -(-len(cycles) // width)
        for stage in range(stages):
            errors = yield from self._errors.of(sets, cycles[stage::stages])
            missed += (errors >= self._threshold).sum(axis=1)
            sets, missed = sets[missed <= spare], missed[missed <= spare]
            if not len(sets):
                return
        self._offer(sets, len(cycles) - missed)

    def _search_locally(self) -> Iterator[float]:
        """From evenly spread cells: drops one, and swaps others until the quality is met again."""
        readable = len(self._readable)
        if readable < 30 and 2**readable * self._errors.cost(readable // 2) < _MICROSECONDS:
            return  # Every set can be tried.
        order = _far_apart_first(self._positions, self._readable)
        low, high = 0, len(order)
        while high - low > 1:
            size = min(2 * low + 1, (low + high) // 2)
            _, error = yield from self._best_of(np.sort(order[:size])[None])
            low, high = (low, size) if error < self._threshold else (size, high)
        while len(self.cells) > self.least:
            cells, error = yield from self._best_of(without_each(self.cells))
            turn = in_vain = 0
            while error >= self._threshold:
                if in_vain == len(cells):
                    return
                kept = np.delete(cells, turn % len(cells))
                others = np.setdiff1d(self._readable, cells)
                swaps = np.column_stack((np.tile(kept, (len(others), 1)), others))
                found, lower = yield from self._best_of(np.sort(swaps, axis=1))
                turn, in_vain = turn + 1, in_vain + 1
                if lower < error:
                    cells, error, in_vain = found, lower, 0

    def _best_of(self, sets: np.ndarray) -> Generator[float, None, tuple[np.ndarray, float]]:
        """The set with the least error in the last cycle that must be good, and that error."""
        deciding, batch = [], self._errors.batch_size()
        for start in range(0, len(sets), batch):
            errors = yield from self._errors.of(sets[start : start + batch], self._errors.cycles)
            self._offer(sets[start : start + batch], (errors < self._threshold).sum(axis=1))
            deciding += np.sort(errors, axis=1)[:, self._wanted - 1].tolist()
        return sets[np.argmin(deciding)], min(deciding)


def _far_apart_first(positions: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells in an order in which each is the farthest from those before it."""
    places, order, nearest = positions[cells], [], np.full(len(cells), np.inf)
    for _ in cells:
        order.append(last := int(nearest.argmax()))
        nearest = np.minimum(nearest, np.hypot(*(places - places[last]).T))
        nearest[last] = -1
    return cells[order]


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
