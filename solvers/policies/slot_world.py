"""The loop that takes a user's policy through a run, slot by slot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...models.common.arrays import frozen
from ...models.common.errors import InputError
from ...models.core.horizon import TimedInstance
from ...models.core.validation import Columns
from ..core.user_method import InvalidAnswer
from .amounts import Shapes, as_arrays
from .state import Layout, State, Tables

_EMPTY_IF_FALSE = (dict, list, tuple)


def shown(array: np.ndarray) -> np.ndarray:
    """A read-only copy: a view's `base` would lead to the whole run."""
    return frozen(array.copy())


class SlotWorld(ABC):
    """A run's real queues. What the decisions break is for the evaluator to say.

    An array that has been shown is replaced and never changed, since a policy may keep its states.
    """

    layouts: ClassVar[Mapping[str, Layout]]

    def __init__(self, instance: TimedInstance) -> None:
        self._timed = instance

    @abstractmethod
    def present(self, slot: int) -> Any:
        """The slot's `State.arrays`."""

    @abstractmethod
    def shapes(self, now: Any) -> Shapes:
        """The arrays that a policy may return."""

    @abstractmethod
    def book_arrays(self, now: Any, amounts: Columns) -> Columns:
        """Books the decisions, and returns them as columns that `as_rows` can read."""

    @abstractmethod
    def as_rows(self, booked: Columns) -> Columns:
        """The solution's rows, one for each entry. It is cheaper to do this once for the run."""

    @abstractmethod
    def book_rows(self, rows: Columns) -> None: ...

    def end(self, now: Any) -> None:  # noqa: B027
        """What happens at the end of a slot, whatever was decided."""

    def play(self, policy: Callable[[State], Any], rng: np.random.Generator) -> pd.DataFrame:
        instance, memory = self._timed, {}
        known = {
            table: {n: frozen(instance.labelled(n, c)) for n, c in instance.columns(table).items()}
            for table in instance.tables
            if table not in instance.timed_tables
        }
        as_booked: dict[int, Columns] = {}
        as_given: dict[int, Columns] = {}
        parameters, one_slot = instance.parameters, instance.solution_schema.without("slot")
        whole = {column.name for column in one_slot.columns if column.kind == "integer"}
        for slot in range(instance.slots):
            now = self.present(slot)
            tables = Tables(self.layouts, known, now)
            answer = policy(State(slot, tables, parameters, memory, rng, now))
            try:
                if answer is None or (isinstance(answer, _EMPTY_IF_FALSE) and not answer):
                    pass
                elif amounts := as_arrays(answer, self.shapes(now), whole, one_slot):
                    as_booked[slot] = self.book_arrays(now, amounts)
                else:
                    as_given[slot] = instance.checked(answer, one_slot)
                    self.book_rows(as_given[slot])
            except InputError as error:
                raise InvalidAnswer(f"in slot {slot}, {error}") from None
            self.end(now)
        solution = self._solution(as_booked, as_given)
        # Unlike `instance.frame`, this does not copy the amounts of a million rows.
        ids = (column.name for column in one_slot.columns if column.kind == "id")
        labels = {name: instance.labelled(name, solution[name]) for name in ids if name in solution}
        return pd.DataFrame(solution | labels, copy=False)

    def _solution(self, booked: Mapping[int, Columns], given: Mapping[int, Columns]) -> Columns:
        if not booked:
            return _joined(given) if given else self._timed.decisions([])
        entries = _joined(booked)
        rows = {"slot": entries["slot"], **self.as_rows(entries)}
        if not given:
            return rows
        others = _joined(given)
        order = np.argsort(np.append(rows["slot"], others["slot"]), kind="stable")
        return {name: np.append(rows[name], others[name])[order] for name in rows}


def _joined(by_slot: Mapping[int, Columns]) -> Columns:
    parts = list(by_slot.values())
    first = next(iter(parts[0]))
    slot = np.repeat(list(by_slot), [len(part[first]) for part in parts])
    return {"slot": slot} | {n: np.concatenate([part[n] for part in parts]) for n in parts[0]}
