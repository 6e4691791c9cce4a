"""Subset sums of whole weights. Bit s of an integer says whether some subset weighs s."""

import math

import numpy as np

# The bits that one table may have, items times capacity: 32 MB, and some hundredths of a second.
_MOST_BITS = 2**28
# The same for weights that have to be rounded, where finer steps seldom make a fill exact.
_GRID_BITS = 2**23
# A table is no use where it has this many times more bits than there are subsets to set them.
_SPARSEST = 256


def is_tractable(weight: np.ndarray, capacity: float) -> bool:
    most = min(_MOST_BITS // (len(weight) + 1), _SPARSEST << len(weight))
    return capacity <= most and bool((weight == np.floor(weight)).all())


def with_item(sums: int, weight: int, capacity: int) -> int:
    return sums if weight > capacity else up_to(sums | sums << weight, capacity)


def up_to(sums: int, capacity: int) -> int:
    return sums & ((2 << capacity) - 1)


def usable_capacity(weight: np.ndarray, capacity: float) -> float:
    """The heaviest load that fits, or the capacity itself if that is too costly to find."""
    if not is_tractable(weight, capacity):
        return capacity
    return float(_table(weight, math.floor(capacity))[-1].bit_length() - 1)


def fullest_subset(weight: np.ndarray, capacity: float) -> np.ndarray:
    """The positions of a heavy subset that fits, drawn from as early in `weight` as can be.

    It is the heaviest if `is_tractable`. Otherwise the weights are rounded up to a grid.
    """
    if not is_tractable(weight, capacity):
        # Dividing by a power of two is exact, so what fits on the grid fits in truth.
        step = 2.0 ** math.ceil(math.log2(max(capacity, 1e-200) * (len(weight) + 1) / _GRID_BITS))
        weight, capacity = np.ceil(np.minimum(weight, 2 * capacity + step) / step), capacity / step
    table = _table(weight, math.floor(capacity))
    load, taken = table[-1].bit_length() - 1, np.flatnonzero(weight == 0).tolist()
    for item in reversed(range(len(table) - 1)):
        if not table[item] >> load & 1:
            taken.append(item)
            load -= int(weight[item])
    return np.array(taken, dtype=np.int64)


def _table(weight: np.ndarray, capacity: int) -> list[int]:
    """The sums of the first 0, 1, 2... items, until one of them meets the capacity."""
    table = [1]
    for item in weight.tolist():
        if table[-1].bit_length() > capacity:
            break
        table.append(with_item(table[-1], int(item), capacity))
    return table
