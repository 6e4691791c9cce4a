"""The small knapsack that the relaxation solves millions of times.

It is the search of `..knapsack` cut down for speed: it allocates nothing, keeps a state's flips
in the bits of one integer, and gives up on a hard case, since an upper bound is enough here.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, lean_helper
from .core import Core
from .table import DpTable, new_table

# Beyond this many states a knapsack is given up on, and its LP bound stands in.
_MOST_STATES = 2048
# A state's last flips are its low bits; the high bits point to the earlier ones in the archive.
_BITS = 40
_ARCHIVE = 1 << 16
# Up to this many items, plain insertion is the quickest sort.
_SHORT_LIST = 256


class BoundedKnapsack(NamedTuple):
    """Items by falling density, the answer in `taken`, and room for the search's states.

    `table` is the quicker way for small whole weights, and shares the items' arrays.
    """

    pair: Array
    profit: Array
    weight: Array
    density: Array
    taken: Array
    flipped: Array
    load: Array
    value: Array
    flips: Array
    archive: Array
    table: DpTable


def new_knapsack(core: Core) -> BoundedKnapsack:
    items, states = int(np.diff(core.first).max()), 4 * _MOST_STATES
    table = new_table(core.weight, len(core.capacity), items)
    return BoundedKnapsack(
        pair=np.empty(items, np.uint32),
        profit=table.profit,
        weight=table.weight,
        density=np.empty(items),
        taken=table.taken,
        flipped=np.empty(items, np.int64),
        load=np.empty(states),
        value=np.empty(states),
        flips=np.empty(states, np.int64),
        archive=np.empty(_ARCHIVE, np.int64),
        table=table,
    )


@lean_helper
def sort_items(knapsack: BoundedKnapsack, count: int) -> None:
    """Shell sort, which is insertion sort on the short, nearly sorted lists that are usual."""
    pair, density = knapsack.pair, knapsack.density
    gap = 1 + count // _SHORT_LIST
    while gap:
        for k in range(gap, count):
            if density[k] > density[k - gap]:
                moved, key, place = pair[k], density[k], k
                while place >= gap and density[place - gap] < key:
                    pair[place], density[place] = pair[place - gap], density[place - gap]
                    place -= gap
                pair[place], density[place] = moved, key
        gap = (gap + 1) // 3


@lean_helper
def pack(knapsack: BoundedKnapsack, count: int, room: float, without: int, floor: float) -> float:
    """An upper bound on the best profit, exact unless that is under `floor` or hard to find.

    `without` is an item to leave out, or -1. With `floor` below 0, `taken` gets the best set found.
    """
    profit, weight, density = knapsack.profit, knapsack.weight, knapsack.density
    load, value, flips = knapsack.load, knapsack.value, knapsack.flips
    used, best, edge = 0.0, 0.0, 0
    while edge < count and (edge == without or used + weight[edge] <= room):
        if edge != without:
            used, best = used + weight[edge], best + profit[edge]
        edge += 1
    best_flips, best_level, levels, archived, open_bound = 0, -1, 0, 0, 0.0

    if edge < count:
        rate = density[edge]
        ceiling = best + (room - used) * rate
        load[0], value[0], flips[0] = used, best, 0
        best, old, size = max(best, floor), 0, 1
        below, above = edge - 1, edge
        while size:
            # An item is settled if flipping it alone would cost more than there is to win.
            spare = ceiling - best
            while above < count and (
                above == without or rate * weight[above] - profit[above] >= spare
            ):
                above += 1
            while below >= 0 and (
                below == without or profit[below] - rate * weight[below] >= spare
            ):
                below -= 1
            if above == count and below < 0:
                break
            if size > _MOST_STATES or archived + size > _ARCHIVE:
                open_bound = ceiling
                break
            if levels and levels % _BITS == 0:
                for state in range(old, old + size):
                    knapsack.archive[archived], flips[state] = flips[state], archived << _BITS
                    archived += 1
            if above < count and (below < 0 or levels % 2 == 0):
                item, more, gain, above = above, weight[above], profit[above], above + 1
            else:
                item, more, gain, below = below, -weight[below], -profit[below], below - 1
            adding = density[above] if above < count else 0.0
            removing = density[below] if below >= 0 else np.inf
            knapsack.flipped[levels], bit, levels = item, 1 << levels % _BITS, levels + 1

            new = 2 * _MOST_STATES - old
            same, flip, end, kept, highest = old, old, old + size, new, -1.0
            while same < end or flip < end:
                if flip == end or (same < end and load[same] <= load[flip] + more):
                    w, p, f, same = load[same], value[same], flips[same], same + 1
                else:
                    w, p, f = load[flip] + more, value[flip] + gain, flips[flip] | bit
                    flip += 1
                if p > highest:
                    highest = p
                    if w <= room and p > best:
                        best, best_flips, best_level = p, f, levels - 1
                    if p + (room - w) * (adding if w <= room else removing) > best:
                        if kept > new and load[kept - 1] == w:
                            kept -= 1
                        load[kept], value[kept], flips[kept], kept = w, p, f, kept + 1
            old, size = new, kept - new

    if floor < 0:
        for item in range(count):
            knapsack.taken[item] = item < edge
        for level in range(best_level, -1, -1):
            if best_flips >> level % _BITS & 1:
                knapsack.taken[knapsack.flipped[level]] ^= True
            if level and level % _BITS == 0:
                best_flips = knapsack.archive[best_flips >> _BITS]
    return max(best, open_bound)
