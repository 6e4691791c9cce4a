"""Each type's requests and each phone's seconds as a store, whose time is cut into periods.

The types are the first stores, and the phones follow. All amounts are in seconds.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...models.common.arrays import expand_ranges, totals
from ...models.poc.instance import PocInstance

# What limits a plan is mostly near the start or the end of the run, so the first periods grow by
# this factor towards the middle.
_GROWTH = 3
# A period is split into this many. More would save rounds, but make each round's LP larger.
_PIECES = 4


class Supplies(NamedTuple):
    """What each store receives, sorted by store and by the first slot in which it is usable."""

    store: np.ndarray
    slot: np.ndarray
    seconds: np.ndarray


class Spans(NamedTuple):
    """The slots that a type's period shares with a phone's; sorted by the type's period."""

    of_type: np.ndarray
    of_phone: np.ndarray
    start: np.ndarray
    length: np.ndarray


def margins(instance: PocInstance) -> np.ndarray:
    """What a second earns on each type, after its price."""
    types = instance.columns("types")
    return types["utility"] * types["rate"] - instance.parameters["price"]


def supplies_of(instance: PocInstance) -> Supplies:
    """Leaves out the types that earn nothing, and what comes too late to be used."""
    offers, rate = instance.offers, instance.columns("types")["rate"]
    kind, slot = np.nonzero(instance.arrivals.T * (margins(instance) > 0)[:, None])
    order = np.argsort(offers.phone, kind="stable")
    store = np.concatenate((kind, len(rate) + offers.phone[order]))
    usable = np.concatenate((slot, offers.slot[order])) + 1
    seconds = np.concatenate((instance.arrivals[slot, kind] / rate[kind], offers.seconds[order]))
    return Supplies(*(column[usable < instance.slots] for column in (store, usable, seconds)))


@dataclass(frozen=True, eq=False)
class Periods:
    """A period opens with the supply `first`, and lasts until its store's next period."""

    supplies: Supplies
    first: np.ndarray
    slots: int
    kinds: int

    @classmethod
    def coarse(cls, instance: PocInstance) -> Self:
        supplies, (slots, _, kinds) = supplies_of(instance), instance.shape
        steps = _GROWTH ** np.arange(int(np.log(slots) / np.log(_GROWTH)) + 1)
        steps = steps[2 * steps < slots]
        edges = np.concatenate((steps, [slots // 2], slots - steps))
        stores, earliest = np.unique(supplies.store, return_index=True)
        keys = supplies.store * slots + supplies.slot
        latest = np.searchsorted(keys, (stores[:, None] * slots + edges).ravel(), side="right") - 1
        return cls(supplies, np.union1d(earliest, latest[latest >= 0]), slots, kinds)

    def split(self, chosen: np.ndarray) -> Self:
        """Cuts the chosen periods into pieces with equally many supplies."""
        counts = np.diff(self.first, append=len(self.supplies.store))[chosen]
        cuts = self.first[chosen, None] + counts[:, None] * np.arange(1, _PIECES) // _PIECES
        return replace(self, first=np.union1d(self.first, cuts))

    @cached_property
    def store(self) -> np.ndarray:
        return self.supplies.store[self.first]

    @cached_property
    def continued(self) -> np.ndarray:
        """The periods that are not their store's last."""
        return np.flatnonzero(self.store[:-1] == self.store[1:])

    @cached_property
    def late(self) -> np.ndarray:
        """What arrives in each period after its first slot."""
        seconds, opens = self.supplies.seconds.copy(), np.zeros(len(self.supplies.store), int)
        seconds[self.first], opens[self.first] = 0, 1
        return totals(opens.cumsum() - 1, seconds, len(self.first))

    @cached_property
    def hastened(self) -> np.ndarray:
        """Each period's new supply, if what comes late could be used from its start."""
        return self.supplies.seconds[self.first] + self.late

    @cached_property
    def delayed(self) -> np.ndarray:
        """Each period's new supply, if what comes late has to wait for the next period."""
        seconds = self.supplies.seconds[self.first]
        seconds[self.continued + 1] += self.late[self.continued]
        return seconds

    @cached_property
    def spans(self) -> Spans:
        start, end = self.supplies.slot[self.first], np.full(len(self.first), self.slots)
        end[self.continued] = start[self.continued + 1]
        typed = int(np.searchsorted(self.store, self.kinds))
        kinds, phones = np.unique(self.store[:typed]), np.arange(typed, len(start))
        # For each type and each period of a phone, the range of the type's periods that it meets.
        origin, ours = self.store[:typed] * self.slots, kinds[:, None] * self.slots
        low = np.searchsorted(origin + end[:typed], (ours + start[phones]).ravel(), side="right")
        high = np.searchsorted(origin + start[:typed], (ours + end[phones]).ravel())
        meeting, of_type = expand_ranges(low, high - low)
        order = np.argsort(of_type, kind="stable")
        of_type, of_phone = of_type[order], np.tile(phones, len(kinds))[meeting[order]]
        opening = np.maximum(start[of_type], start[of_phone])
        return Spans(of_type, of_phone, opening, np.minimum(end[of_type], end[of_phone]) - opening)
