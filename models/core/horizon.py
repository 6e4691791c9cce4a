"""What the problems that run over time slots share."""

from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from ..common import limits
from ..common.arrays import running_totals
from ..common.options import Option
from .evaluation import Violation, exceeds, violations
from .instance import Instance
from .raw_table import RawTable
from .schema import count

SLOT = count("slot")
SLOTS = Option(
    "slots", int, None, "the number of time slots", minimum=1, maximum=limits.SLOTS, required=True
)


class TimedInstance(Instance):
    """An instance whose `timed_tables` unfold slot by slot, counting from 0."""

    timed_tables: ClassVar[tuple[str, ...]]

    @property
    def slots(self) -> int:
        return self.parameters["slots"]

    def outline(self) -> Self:
        """All that is known before the first slot."""
        known = {n: [] if n in self.timed_tables else self.tables[n] for n in self.tables}
        return type(self)(self.definition, known, self.parameters, name=self.name)

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        for table in self.timed_tables:
            slot = self.columns(table)["slot"]
            if (late := slot >= self.slots).any():
                cause = f"slot {slot[late][0]} is past the end: {self.slots} slots count from 0"
                raise raw[table].error(int(late.argmax()), cause)


def past_the_end(slot: np.ndarray, slots: int) -> tuple[Violation, ...]:
    return violations("horizon", slot >= slots, lambda k: f"slot {slot[k]} is past the last slot")


def overdrawn(store: np.ndarray, added: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """Where more has been taken from a store than was added in earlier slots.

    The rows are sorted by store and slot, with one row for each.
    """
    return exceeds(running_totals(store, taken), added_earlier(store, added)) & (taken > 0)


def added_earlier(store: np.ndarray, added: np.ndarray) -> np.ndarray:
    """For rows as in `overdrawn`, what the store has received before each row's slot."""
    earlier = np.zeros(len(store))
    earlier[1:] = np.where(store[1:] == store[:-1], running_totals(store, added)[:-1], 0)
    return earlier
