"""Between a model's variables and the solution's table, in both directions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..common.errors import InputError
from .instance import Instance
from .modelling import pyo
from .validation import Columns

_WHOLE = 1e-6


class Decisions:
    """What a problem's `decisions` returns: a row's key, and a term for each of its numbers.

    Where a key is a whole row, its one term says whether the row is in the solution.
    """

    def __init__(self, instance: Instance, model: Any) -> None:
        self._instance, definition = instance, instance.definition
        with definition.running("decisions"):
            given = definition.problem.decisions(instance, model)
        if not isinstance(given, Mapping | pyo.Var | pyo.Expression):
            fix = "an indexed variable such as model.assign, or a dict from rows to variables"
            raise self._mistake(f"decisions must return {fix}, not a {type(given).__name__}")
        self.keys = [key if isinstance(key, tuple) else (key,) for key in given.keys()]  # noqa: SIM118
        terms = [term if isinstance(term, tuple) else (term,) for term in given.values()]
        columns = definition.solution.columns
        by_default = sum(column.kind == "id" for column in columns)
        width = self.width = len(self.keys[0]) if self.keys else by_default
        self._key_columns, self._number_columns = columns[:width], columns[width:]
        self._each = max(len(self._number_columns), 1)
        if (
            {*map(len, self.keys)} - {min(width, len(columns))}
            or {*map(len, terms)} - {self._each}
            or (self.keys and any(column.kind == "id" for column in self._number_columns))
        ):
            names = ", ".join(column.name for column in columns)
            fix = "index the variable by those columns in that order, or by all but the last number"
            cause = f"the key {self.keys[0]} does not fit the solution's columns ({names})"
            raise self._mistake(f"{cause}; {fix}")
        self.terms = [term for row in terms for term in row]

    def _mistake(self, cause: str) -> InputError:
        error = InputError(f"the model's variables are not those of build_model: {cause}")
        return self._instance.definition.blame("decisions", error, cause)

    def read(self) -> Columns:
        """The solution that the model's variables hold."""
        values = np.array([pyo.value(term, exception=False) or 0.0 for term in self.terms], float)
        values, keys, numbers = values.reshape(-1, self._each), self.keys, {}
        if not self._number_columns:
            chosen = values[:, 0] > 0.5
            if (odd := np.abs(values[:, 0] - chosen) > _WHOLE).any():
                key, value = keys[int(odd.argmax())], values[odd.argmax(), 0]
                fix = "make it binary, or give the solution's table a column for it"
                raise self._mistake(f"the variable for the row {key} is {value:g}; {fix}")
            keys = [keys[k] for k in np.flatnonzero(chosen)]
        for column, cells in zip(self._number_columns, values.T, strict=False):
            whole = column.kind == "integer" and np.allclose(cells, np.rint(cells), 0, _WHOLE)
            within = np.clip(cells, column.minimum, column.maximum)
            noise = np.abs(within - cells) <= _WHOLE
            numbers[column.name] = np.rint(cells) if whole else np.where(noise, within, cells)
        table = {c.name: [key[k] for key in keys] for k, c in enumerate(self._key_columns)}
        try:
            decisions = self._instance.decisions(table | numbers)
        except InputError as error:
            raise self._mistake(f"the variables' rows do not fit {error}") from None
        return self._instance.definition.tidy(self._instance, decisions)

    def values_for(self, decisions: Columns) -> tuple[np.ndarray, list[tuple[Any, ...]]]:
        """Each term's value under a solution, and the solution's rows that have no term."""
        labelled = (
            self._instance.labelled(column.name, decisions[column.name]).tolist()
            for column in self._key_columns
        )
        keys = list(zip(*labelled, strict=True))
        numbers = [decisions[column.name] for column in self._number_columns]
        given = np.column_stack(numbers or [np.ones(len(keys))])
        row = np.array([self._rows.get(key, -1) for key in keys], dtype=np.int64)
        values = np.zeros((len(self.keys), self._each))
        np.add.at(values, row[row >= 0], given[row >= 0])
        return values.ravel(), [keys[k] for k in np.flatnonzero((row < 0) & given.any(axis=1))]

    @cached_property
    def _rows(self) -> dict[tuple[Any, ...], int]:
        return {key: row for row, key in enumerate(self.keys)}
