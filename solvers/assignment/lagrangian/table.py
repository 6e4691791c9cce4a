"""The relaxation's knapsack by dynamic programming, where weights are small whole numbers.

At any `rate` for a unit of room, an item's surplus is its profit less the rate for its weight,
and no set earns more than the `ceiling`: the room at that rate, plus the positive surpluses. A set
that goes against the sign of a surplus falls short of the ceiling by at least that surplus. So
only the items within some `doubt` of zero enter the table, and nothing has to be sorted.
"""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, lean_helper
from .simd import SIMD_WIDTH, keep_better

# The table stays in the processor's cache. Beyond this, the lists of `knapsack` are quicker.
_CELLS = 1 << 16
# With heavier items than this, hardly any table would fit.
_HEAVIEST = 2000
# More than any list of such items weighs, and safe to make an integer.
_AMPLE_ROOM = 2.0**50
# Halvings of the rate's range. A rough rate only makes the table larger.
_HALVINGS = 9
# The last rate is kept while its load misses the room by at most this many average items.
_ITEMS_ASTRAY = 1.5
# The next doubt over the last shortfall. Too little means a second table, too much a large one.
_CAUTION = 1.3
# A table with too few rows overstates the shortfall, so the doubt grows by at most this factor.
_WIDENING = 4
# Widens a shortfall by this share of the ceiling, which is far more than its rounding.
_ROUNDING = 1e-12


class DpTable(NamedTuple):
    """Items in any order, the answer in `taken`, and each agent's last rate and shortfall.

    Row k of `cells` holds the best profit of the first k `doubtful` items for each room, after
    `SIMD_WIDTH` cells that stand for negative room. `cells` is empty if the weights do not suit.
    """

    profit: Array
    weight: Array
    taken: Array
    loss: Array
    doubtful: Array
    cells: Array
    rate: Array
    shortfall: Array


class Filled(NamedTuple):
    """A table of `rows` items, for `room` beside the sure items, which earn `sure`."""

    rows: int
    room: int
    width: int
    sure: float


def new_table(weight: np.ndarray, agents: int, items: int) -> DpTable:
    suits = weight.max(initial=0) <= _HEAVIEST and (weight == np.rint(weight)).all()
    cells = np.empty(_CELLS + SIMD_WIDTH if suits else 0)
    aligned = -(cells.ctypes.data // cells.itemsize) % SIMD_WIDTH
    return DpTable(
        profit=np.empty(items),
        weight=np.empty(items),
        taken=np.empty(items, np.bool_),
        loss=np.empty(items),
        doubtful=np.empty(items, np.uint32),
        cells=cells[aligned : aligned + _CELLS],
        rate=np.zeros(agents),
        shortfall=np.zeros(agents),
    )


@lean_helper
def solve(table: DpTable, agent: int, count: int, space: float, cap: float) -> tuple[float, Filled]:
    """Puts the best set in `taken`, and returns its profit, or -1 if the table is too small.

    The table covers every set that earns within `cap` of the best.
    """
    room = int(min(space, _AMPLE_ROOM))
    ceiling = _set_rate(table, agent, count, room)
    rate, doubt = table.rate[agent], _CAUTION * table.shortfall[agent] + cap
    while True:
        filled, least_sure = _choose_rows(table, count, room, rate, doubt)
        if filled.room < 0:  # An old rate can be too low for the sure items to fit.
            doubt = _WIDENING * least_sure
            continue
        if (filled.rows + 2) * filled.width > len(table.cells):
            table.shortfall[agent] /= 2
            return -1.0, filled
        best = filled.sure + _fill(table, filled)
        table.shortfall[agent] = max(ceiling - best, 0.0) + _ROUNDING * ceiling
        enough = table.shortfall[agent] + cap
        if not least_sure < enough:
            _trace(table, filled)
            return best, filled
        doubt = min(enough, _WIDENING * least_sure)


@lean_helper
def _set_rate(table: DpTable, agent: int, count: int, room: int) -> float:
    """Finds a rate at which the items with a surplus about fill the room. Returns the ceiling."""
    profit, weight, rate = table.profit, table.weight, table.rate[agent]
    profits, weights, load, surpluses = 0.0, 0.0, 0.0, 0.0
    for item in range(count):
        surplus = profit[item] - rate * weight[item]
        profits, weights = profits + profit[item], weights + weight[item]
        load, surpluses = load + weight[item] * (surplus > 0), surpluses + max(surplus, 0.0)
    if weights <= room:
        table.rate[agent] = 0.0
        return profits
    if rate > 0 and abs(load - room) * count <= _ITEMS_ASTRAY * weights and rate * room <= profits:
        return rate * room + surpluses
    low, rate = 0.0, profits / (room + 0.5)
    for _ in range(_HALVINGS):
        middle, used = (low + rate) / 2, 0
        for item in range(count):
            used += int(weight[item]) * (profit[item] > middle * weight[item])
        low, rate = (middle, rate) if used > room else (low, middle)
    table.rate[agent], ceiling = rate, rate * room
    for item in range(count):
        ceiling += max(profit[item] - rate * weight[item], 0.0)
    return ceiling


@lean_helper
def _choose_rows(
    table: DpTable, count: int, room: int, rate: float, doubt: float
) -> tuple[Filled, float]:
    """Lists the doubtful items and takes the sure ones. Also returns the others' least surplus."""
    rows, open_weight, sure, least = 0, 0, 0.0, np.inf
    for item in range(count):
        surplus, weight = table.profit[item] - rate * table.weight[item], int(table.weight[item])
        doubtful, taken = abs(surplus) <= doubt, surplus > doubt
        table.doubtful[np.uint64(rows)], table.taken[item] = item, taken
        rows, open_weight = rows + doubtful, open_weight + weight * doubtful
        room, sure = room - weight * taken, sure + table.profit[item] * taken
        least = min(least, np.inf if doubtful else abs(surplus))
    width = (min(room, open_weight) // SIMD_WIDTH + 2) * SIMD_WIDTH
    return Filled(rows, room, width, sure), least


@lean_helper
def _cell_for(filled: Filled, row: int, room: int) -> int:
    """Where a row holds the profit for this room. A row ends once all doubtful items fit."""
    return row * filled.width + min(SIMD_WIDTH + room, filled.width - 1)


@lean_helper
def _fill(table: DpTable, filled: Filled) -> float:
    cells, width = table.cells, filled.width
    for cell in range(SIMD_WIDTH):
        cells[cell], cells[SIMD_WIDTH + cell] = -np.inf, 0.0
    for cell in range(2 * SIMD_WIDTH, width, SIMD_WIDTH):
        keep_better(cells, cell, SIMD_WIDTH, SIMD_WIDTH, 0.0)
    for row in range(filled.rows):
        item, start = table.doubtful[row], row * width
        profit, weight = table.profit[item], int(table.weight[item])
        for cell in range(start, start + width, SIMD_WIDTH):
            keep_better(cells, cell + width, cell, max(cell - weight, start), profit)
    return cells[_cell_for(filled, filled.rows, filled.room)]


@lean_helper
def _trace(table: DpTable, filled: Filled) -> None:
    cell = _cell_for(filled, filled.rows, filled.room)
    for row in range(filled.rows - 1, -1, -1):
        item, above = table.doubtful[row], cell - filled.width
        table.taken[item] = taken = table.cells[np.uint64(cell)] > table.cells[np.uint64(above)]
        cell = above - int(table.weight[item]) * taken


@lean_helper
def set_losses(table: DpTable, filled: Filled, count: int, best: float, cap: float) -> None:
    """After `solve`: what reversing each item's fate costs, up to `cap`.

    The row after the last holds the best profit of the later items, for each room already used.
    """
    cells, room = table.cells, _cell_for(filled, 0, filled.room) - SIMD_WIDTH
    later = (filled.rows + 1) * filled.width
    for item in range(count):
        table.loss[item] = cap
    for used in range(room + 1):
        cells[np.uint64(later + used)] = 0.0
    for row in range(filled.rows - 1, -1, -1):
        item, earlier = table.doubtful[row], row * filled.width + SIMD_WIDTH
        profit, weight = table.profit[item], int(table.weight[item])
        gain, shift = (0.0, 0) if table.taken[item] else (profit, weight)
        other = -np.inf
        for used in range(room + 1 - shift):
            both = cells[np.uint64(earlier + used)] + cells[np.uint64(later + used + shift)]
            other = max(other, both)
        table.loss[item] = min(max(best - (filled.sure + gain + other), 0.0), cap)
        for cell in range(later, later + room + 1 - weight):
            with_item = cells[np.uint64(cell + weight)] + profit
            cells[np.uint64(cell)] = max(cells[np.uint64(cell)], with_item)


@lean_helper
def least_loss(table: DpTable, agent: int, profit: float, weight: float) -> float:
    """After `solve`: what going against an item's surplus costs at least, with no cap."""
    return abs(profit - table.rate[agent] * weight) - table.shortfall[agent]


@lean_helper
def best_beside(table: DpTable, filled: Filled, weight: int) -> float:
    """After `solve`: the best profit of the table's sets that leave room for this weight."""
    if weight > filled.room:
        return -np.inf
    return filled.sure + table.cells[_cell_for(filled, filled.rows, filled.room - weight)]
