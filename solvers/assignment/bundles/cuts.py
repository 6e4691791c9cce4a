"""Chvátal-Gomory cuts, derived in exact arithmetic."""

from typing import Any

import numpy as np
from scipy import sparse

# Multipliers are rounded up to this denominator, which every small one divides.
_DENOMINATOR = 720_720 * 16
# A sum of more rows gives a dense cut, which slows the LP more than it helps.
_MOST_ROWS = 400


def gomory_cuts(
    basis_rows: list[np.ndarray], rows: Any, upper: np.ndarray
) -> tuple[Any, np.ndarray]:
    """Cuts and their upper sides, for `rows @ x <= upper` in whole numbers with x ≥ 0.

    Any non-negative sum of such rows may be rounded down on both sides, so the cuts are valid
    whatever the multipliers. Those from the basis inverse make them cut the LP's solution off.
    """
    weights = {b"": (np.empty(0, np.int64), np.empty(0, np.int64))}
    for row in basis_rows:
        whole = np.ceil(row * _DENOMINATOR - 0.01).astype(np.int64) % _DENOMINATOR
        used = np.flatnonzero(whole)
        if len(used) <= _MOST_ROWS:
            weights.setdefault(used.tobytes(), (used, whole[used]))
    used, values = zip(*weights.values(), strict=True)
    parts = (np.concatenate(values), np.concatenate(used), np.cumsum([0, *map(len, used)]))
    sums: Any = sparse.csr_array(parts, (len(weights), len(upper)))
    cuts = sums @ rows
    cuts.data //= _DENOMINATOR
    cuts.eliminate_zeros()
    return cuts, (sums @ upper) // _DENOMINATOR
