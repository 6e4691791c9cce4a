"""The cycles of a run as a user's online policy sees them, one sensed reading at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.arrays import frozen
from ...models.common.errors import InputError, quoted
from ...models.registry import BUILT_IN
from ...models.sparse.instance import SparseInstance
from ..core.user_method import InvalidAnswer
from .estimators import Estimator, estimator_for
from .minima import without_each

_TABLES = ("cells", "readings")


class Area:
    """What is known before the first cycle. It keeps no reference to the instance."""

    def __init__(self, instance: SparseInstance) -> None:
        self.ids, self.columns = instance.labels("cell"), dict(instance.columns("cells"))
        self._parameters = dict(instance.parameters)

    @cached_property
    def estimator(self) -> Estimator:
        sparse = BUILT_IN["sparse"]
        cells = {k: v for k, v in self.columns.items() if sparse.tables[0].column_for(k)}
        parameters = {option.name: self._parameters[option.name] for option in sparse.parameters}
        return estimator_for(SparseInstance(sparse, {"cells": cells, "readings": []}, parameters))


@dataclass(frozen=True, eq=False)
class CycleState:
    """The arrays are read-only, and have the cells in table order.

    Attributes
    ----------
    cycle
        How many cycles came before this one.
    positions
        Each cell's x and y; lat, lon are projected to metres.
    available
        Whether a cell can be sensed now: it has a reading, and is not yet sensed in this cycle.
    values, history
        What was sensed in this cycle, and by earlier cycle and cell. The rest is NaN.
    parameters, memory, rng
        As in `State`.
    """

    cycle: int
    positions: np.ndarray
    available: np.ndarray
    values: np.ndarray
    history: np.ndarray
    parameters: Mapping[str, Any]
    memory: dict[Any, Any]
    rng: np.random.Generator
    _area: Area = field(repr=False)

    @cached_property
    def sensed(self) -> np.ndarray:
        """The indices of the cells that were sensed in this cycle, rising."""
        return frozen(np.flatnonzero(~np.isnan(self.values)))

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """The same as DataFrames, each built when it is asked for."""
        return _Tables(self)

    def infer(self) -> np.ndarray:
        """Every cell's value by the problem's inference; NaN while nothing is sensed."""
        if not len(self.sensed):
            return self.values.copy()
        origin, values = self._area.estimator.centred(self.values)
        inferred = origin + self._area.estimator.estimate(self.sensed, values)
        return np.where(np.isnan(self.values), inferred, self.values)

    def leave_one_out(self) -> np.ndarray:
        """How far each `sensed` cell is from what the others infer; infinite without others."""
        if len(self.sensed) < 2:
            return np.full(len(self.sensed), np.inf)
        _, values = self._area.estimator.centred(self.values)
        return self._area.estimator.error_sums(without_each(self.sensed), values[None])[:, 0]


class _Tables(Mapping[str, pd.DataFrame]):
    def __init__(self, state: CycleState) -> None:
        self._state = state

    def __getitem__(self, table: str) -> pd.DataFrame:
        state, area = self._state, self._state._area
        if table == "cells":
            now = {"available": state.available, "value": state.values}
            return pd.DataFrame(area.columns | {"cell": area.ids} | now)
        if table == "readings":
            values = np.vstack((state.history, state.values))
            cycle, cell = np.nonzero(~np.isnan(values))
            rows = {"cycle": cycle, "cell": area.ids[cell], "value": values[cycle, cell]}
            return pd.DataFrame(rows)
        raise KeyError(table)

    def __iter__(self) -> Iterator[str]:
        return iter(_TABLES)

    def __len__(self) -> int:
        return len(_TABLES)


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
