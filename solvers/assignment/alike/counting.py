"""Bin-packing bounds: proofs that the jobs cannot all be placed.

Each looks at the jobs from some weight up, since light jobs only hide a shortage of room.
"""

import numpy as np

from .bins import ROUNDING, Bins
from .subset_sums import is_tractable, up_to, with_item

# Jobs times distinct capacities, beyond which only some of the weights serve as thresholds.
_MOST_COUNTS = 200_000
# Bits to look through for the subset-sum bound: a few hundredths of a second.
_MOST_BITS_READ = 2**29


def cannot_hold_all(bins: Bins) -> bool:
    weight = np.sort(bins.weight)
    capacity, copies = np.unique(bins.capacity, return_counts=True)
    roomy = capacity * (1 + ROUNDING)
    stride = 1 + len(weight) * len(capacity) // _MOST_COUNTS
    return (
        _too_many(weight, roomy, copies, stride)
        or _too_bulky(weight, roomy, copies, stride)
        or (bins.same_weights and _too_wasteful(weight, capacity, copies))
    )


def _too_many(weight: np.ndarray, capacity: np.ndarray, copies: np.ndarray, stride: int) -> bool:
    """Of the jobs from a threshold up, a bin holds no more than it would of the lightest."""
    before, first = np.append(0, np.cumsum(weight)), np.arange(0, len(weight), stride)[:, None]
    reach = (before[first] + capacity) * (1 + ROUNDING)
    held = np.searchsorted(before, reach, side="right") - 1 - first
    return bool((held @ copies < len(weight) - first[:, 0]).any())


def _too_bulky(weight: np.ndarray, capacity: np.ndarray, copies: np.ndarray, stride: int) -> bool:
    """Martello and Toth's L2: a job that leaves no room for another counts as the largest bin."""
    largest, onwards = capacity[-1], np.append(np.cumsum(weight[::-1])[::-1], 0)
    least = np.append(0, weight[weight <= largest / 2][::stride])
    first = np.searchsorted(weight, least)
    lonely = np.searchsorted(weight, largest - least, side="right")
    needed = onwards[first] - onwards[lonely] + largest * (len(weight) - lonely)
    takes_one = capacity >= np.append(weight, np.inf)[lonely, None]
    offered = np.where(takes_one, largest, capacity) @ copies
    return bool((needed > offered + ROUNDING * onwards[0]).any())


def _too_wasteful(weight: np.ndarray, capacity: np.ndarray, copies: np.ndarray) -> bool:
    """The jobs from a threshold up fill a bin no further than their subset sums reach."""
    if not is_tractable(weight, capacity[-1]) or len(weight) * capacity.sum() > _MOST_BITS_READ:
        return False
    sizes = list(zip(capacity.astype(np.int64).tolist(), copies.tolist(), strict=True))
    sums, needed, usable = 1, 0, 0
    for item in map(int, weight[::-1].tolist()):
        sums, needed = with_item(sums, item, sizes[-1][0]), needed + item
        if needed > usable:
            usable = sum(count * (up_to(sums, size).bit_length() - 1) for size, count in sizes)
        if needed > usable:
            return True
    return False
