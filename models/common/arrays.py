"""Small NumPy idioms that the problems share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def frozen(array: np.ndarray) -> np.ndarray:
    """The same array, made read-only."""
    array.flags.writeable = False
    return array


def row_keys(*columns: np.ndarray) -> np.ndarray:
    """One integer a row, equal where the rows are equal and ordered as they are."""
    keys = np.zeros(len(columns[0]), dtype=np.int64)
    if not len(keys):
        return keys
    size = 1
    for column in columns:
        if column.dtype.kind != "i" or int(column.max()) - int(column.min()) >= 2**31:
            column = np.unique(column, return_inverse=True)[1]
        low = int(column.min())
        span = int(column.max()) - low + 1
        if size * span >= 2**62:
            keys, size = np.unique(keys, return_inverse=True)[1], len(keys)
        keys, size = keys * span + (column - low), size * span
    return keys


def find_rows(table: Sequence[np.ndarray], wanted: Sequence[np.ndarray]) -> np.ndarray:
    """Where each wanted row stands in a table of distinct rows, or -1."""
    keys = row_keys(*(np.concatenate(both) for both in zip(table, wanted, strict=True)))
    if len(keys) < 200:  # Building an index would be most of the work.
        rows = {key: row for row, key in enumerate(keys[: len(table[0])].tolist())}
        return np.array([rows.get(key, -1) for key in keys[len(table[0]) :].tolist()], np.int64)
    return pd.Index(keys[: len(table[0])]).get_indexer(pd.Index(keys[len(table[0]) :]))


def group_starts(group: np.ndarray, groups: int) -> np.ndarray:
    """Offsets such that, once sorted by group, group g is `starts[g]:starts[g + 1]`."""
    return np.concatenate(([0], np.cumsum(np.bincount(group, minlength=groups))))


def members(group: np.ndarray, groups: int) -> list[np.ndarray]:
    """The positions that belong to each group."""
    if not groups:
        return []
    return np.split(np.argsort(group, kind="stable"), group_starts(group, groups)[1:-1])


def expand_ranges(first: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every k in `first[i] : first[i] + sizes[i]`, as the arrays (i, k)."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)


def totals(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    """The sum of `values` in each group, as floats even when there are none."""
    return np.bincount(group, weights=values, minlength=groups).astype(np.float64, copy=False)


def running_totals(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Cumulative sums that start afresh in each group."""
    return pd.Series(values, dtype=float).groupby(group, sort=False).cumsum().to_numpy()


def merge_rows(keys: Sequence[np.ndarray], *values: np.ndarray) -> list[np.ndarray]:
    """The distinct keys in sorted order, followed by each of the `values` summed over them."""
    _, first, group = np.unique(row_keys(*keys), return_index=True, return_inverse=True)
    return [key[first] for key in keys] + [totals(group, column, len(first)) for column in values]


def all_whole(values: np.ndarray) -> bool:
    """Whether the values are whole numbers whose sums floating point holds exactly."""
    return bool((values == np.rint(values)).all() and np.abs(values).sum() < 2**53)
