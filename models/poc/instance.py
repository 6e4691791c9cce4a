"""A `poc` instance, with its tables as arrays."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common import limits
from ..common.arrays import frozen, group_starts
from ..core.horizon import SLOT, TimedInstance
from ..core.raw_table import RawTable
from ..core.schema import Table, amount, ids

ARRIVALS = Table("arrivals", (SLOT, ids("type"), amount("count")), key=("slot", "type"))
OFFERS = Table("offers", (SLOT, ids("phone"), amount("seconds")), key=("slot", "phone"))
AMOUNTS = ("dispatched", "purchased", "allocated")


class Offers(NamedTuple):
    """The offers sorted by slot and phone; slot t's are `starts[t]:starts[t + 1]`."""

    starts: np.ndarray
    slot: np.ndarray
    phone: np.ndarray
    seconds: np.ndarray


class PocInstance(TimedInstance):
    """Requests that arrive, and phones that offer sensing time, over a number of slots."""

    timed_tables = ("arrivals", "offers")

    def check_tables(self, raw: Mapping[str, RawTable]) -> None:
        super().check_tables(raw)
        types, where = self.sizes["types"], raw["types"].where
        for name, size in (("slots", self.slots), ("phones", self.sizes["phones"])):
            limits.require_at_most(limits.SLOT_CELLS, size * types, f"{where}: {name} × types")

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of slots, phones and types."""
        return self.slots, self.sizes["phones"], self.sizes["types"]

    @cached_property
    def arrivals(self) -> np.ndarray:
        """The requests that arrive, by slot and type."""
        table, dense = self.columns("arrivals"), np.zeros((self.slots, self.sizes["types"]))
        dense[table["slot"], table["type"]] = table["count"]
        return frozen(dense)

    @cached_property
    def offers(self) -> Offers:
        """The offers of more than 0 seconds."""
        table = self.columns("offers")
        order = np.lexsort((table["phone"], table["slot"]))
        slot, phone, seconds = (
            column[order[table["seconds"][order] > 0]] for column in table.values()
        )
        return Offers(*map(frozen, (group_starts(slot, self.slots), slot, phone, seconds)))

    def offered_in(self, slot: int) -> np.ndarray:
        """Each phone's offer in one slot."""
        offers, seconds = self.offers, np.zeros(self.sizes["phones"])
        own = slice(offers.starts[slot], offers.starts[slot + 1])
        seconds[offers.phone[own]] = offers.seconds[own]
        return seconds
