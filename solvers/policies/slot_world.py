"""The loop that takes a user's policy through a run, slot by slot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.arrays import frozen
from ...models.common.errors import InputError, unknown_name
from ...models.core.horizon import TimedInstance
from ...models.core.schema import Table
from ...models.core.validation import Columns
from ..core.user_method import InvalidAnswer
from .state import Layout, State, Tables

Shapes = Mapping[str, tuple[int, ...]]

# Read as unsigned integers, floats from 0 up keep their order, and negative ones and NaN come
# after them all. One pass thus clears nearly every array, which matters once a slot.
_SURELY_SMALL = np.float64(limits.WHOLE_NUMBER).view(np.uint64)


def as_arrays(answer: Any, shapes: Shapes, whole: Container[str], rows: Table) -> Columns | None:
    """The amounts as floats, with 0 for those left out. None if the answer is a table of `rows`.

    Rows always name ids, and arrays never do. A problem with one amount also takes the bare array.
    """
    if isinstance(answer, np.ndarray) and answer.ndim == 1 and answer.dtype.kind in "biuf":
        if len(shapes) > 1 or not len(answer):
            return None
        answer = dict.fromkeys(shapes, answer)
    if not isinstance(answer, Mapping):
        return None
    if others := [name for name in answer if name not in shapes]:
        if any(rows.column_for(name) for name in others):
            return None
        raise unknown_name("array", others[0], shapes)
    return {
        name: _checked(name, answer[name], shape, name in whole)
        if name in answer
        else np.zeros(shape)
        for name, shape in shapes.items()
    }


def _checked(name: str, given: Any, shape: tuple[int, ...], whole: bool) -> np.ndarray:
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of shape {shape}") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of real numbers, but holds {values.dtype}")
    if values.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, but has {values.shape}")
    may_be_fractional = whole and values.dtype.kind == "f"
    values = values.astype(np.float64, copy=False)
    bits = values.ravel().view(np.uint64)
    if len(bits) and bits[bits.argmax()] > _SURELY_SMALL:
        largest = limits.WHOLE_NUMBER if whole else limits.MAGNITUDE
        _refuse(name, values, np.isnan(values), "be a number")
        _refuse(name, values, values < 0, "be at least 0")
        _refuse(name, values, values > largest, f"be finite and at most {largest:.0e}")
    if may_be_fractional:
        _refuse(name, values, values != np.floor(values), "be a whole number")
    return values


def _refuse(name: str, values: np.ndarray, broken: np.ndarray, wanted: str) -> None:
    if broken.any():
        at = np.argwhere(broken)[0].tolist()
        raise InputError(f"{name}{at} must {wanted}, but is {values[tuple(at)]:.12g}")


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
