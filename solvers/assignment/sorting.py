"""A stable sort for kernels. NumPy's takes several seconds to compile."""

import numpy as np

from ..core.jit import Array, helper


@helper
def order_by(keys: Array) -> Array:
    """The positions of the keys in rising order, by bottom-up merge sort."""
    count = len(keys)
    order, spare = np.empty(count, np.int64), np.empty(count, np.int64)
    for k in range(count):
        order[k] = k
    width = 1
    while width < count:
        for first in range(0, count, 2 * width):
            middle, end = min(first + width, count), min(first + 2 * width, count)
            left, right = first, middle
            for k in range(first, end):
                if right == end or (left < middle and keys[order[left]] <= keys[order[right]]):
                    spare[k] = order[left]
                    left += 1
                else:
                    spare[k] = order[right]
                    right += 1
        order, spare = spare, order
        width *= 2
    return order
