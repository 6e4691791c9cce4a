"""The loop that takes a user's policy through the cycles of `sparse`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.arrays import frozen
from ...models.common.errors import InputError, quoted
from ...models.sparse.instance import SparseInstance
from ..core.user_method import InvalidAnswer
from .state import Area, CycleState


class World:
    def __init__(self, instance: SparseInstance) -> None:
        self._instance = instance

    def play(self, policy: Callable[[CycleState], Any], rng: np.random.Generator) -> pd.DataFrame:
        instance, memory, sensed = self._instance, {}, {}
        area, seen = Area(instance), np.full(instance.readings.shape, np.nan)
        for cycle, t in enumerate(instance.cycle_order.tolist()):
            truth, history = instance.readings[t], frozen(seen[:cycle])
            taken = np.zeros(len(truth), dtype=bool)
            # Every call but the last uses up a cell, so a cycle always ends.
            while True:
                values = frozen(np.where(taken, truth, np.nan))
                available = frozen(~np.isnan(truth) & ~taken)
                arrays = instance.positions, available, values, history
                answer = policy(CycleState(cycle, *arrays, instance.parameters, memory, rng, area))
                try:
                    if not len(cells := self._cells_in(answer)):
                        break
                    self._take(cells, truth, taken)
                except InputError as error:
                    label = quoted(instance.labels("cycle")[t])
                    raise InvalidAnswer(f"in cycle {label}, {error}") from None
            seen[cycle, taken], sensed[t] = truth[taken], np.flatnonzero(taken)
        return instance.frame(instance.decisions_from(sensed))

    def _take(self, cells: np.ndarray, truth: np.ndarray, taken: np.ndarray) -> None:
        for cell in cells.tolist():
            if taken[cell] or np.isnan(truth[cell]):
                fault = "is sensed twice" if taken[cell] else "has no reading"
                raise InputError(f"cell {quoted(self._instance.labels('cell')[cell])} {fault}")
            taken[cell] = True

    def _cells_in(self, answer: Any) -> np.ndarray:
        """Bare numbers are indices. Text, and whatever stands in a column `cell`, are ids."""
        if isinstance(answer, pd.Series) and answer.name == "cell":
            answer = answer.to_frame()
        if isinstance(answer, Mapping):
            answer = {k: [v] if np.isscalar(v) else v for k, v in answer.items()}
        if isinstance(answer, pd.DataFrame | Mapping):
            return self._by_id(answer)
        if isinstance(answer, np.ndarray):
            answer = answer.tolist()
        if isinstance(answer, str) or not isinstance(answer, Iterable):
            answer = [] if answer is None else [answer]
        items = list(answer)
        if any(isinstance(item, Mapping) for item in items):
            return self._by_id(items)
        if any(isinstance(item, str) for item in items):
            return self._by_id({"cell": items})
        return self._by_index(items)

    def _by_id(self, table: Any) -> np.ndarray:
        return self._instance.checked(table, self._instance.solution_schema.without("cycle"))[
            "cell"
        ]

    def _by_index(self, items: list[Any]) -> np.ndarray:
        cells = self._instance.sizes["cells"]
        if len(items) == cells and all(isinstance(item, bool | np.bool_) for item in items):
            return np.flatnonzero(items)
        for item in items:
            is_whole = isinstance(item, int | np.integer) and not isinstance(item, bool)
            if not is_whole or not 0 <= item < cells:
                raise InputError(
                    f"{quoted(item)} is not a cell's index, from 0 to {cells - 1}; "
                    "ids go in a column 'cell'"
                )
        return np.array(items, dtype=np.int64)
