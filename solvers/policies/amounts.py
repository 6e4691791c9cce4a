"""Reads the decisions that a policy returns as arrays."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError, unknown_name
from ...models.core.schema import Table
from ...models.core.validation import Columns

Shapes = Mapping[str, tuple[int, ...]]

# Read as unsigned integers, floats from 0 up keep their order, and negative ones and NaN come
# after them all. One pass thus clears nearly every array, which matters once a slot.
_SURELY_SMALL = np.float64(limits.WHOLE_NUMBER).view(np.uint64)


def as_arrays(answer: Any, shapes: Shapes, whole: Container[str], rows: Table) -> Columns | None:
    """The amounts as floats, with 0 for those left out. None if the answer is a table of `rows`.

    Rows always name ids, and arrays never do. A problem with one amount also takes the bare array.
    """
    if isinstance(answer, np.ndarray) and answer.ndim == 1 and answer.dtype.kind in "biuf":
        if len(shapes) > 1 or not len(answer):
            return None
        answer = dict.fromkeys(shapes, answer)
    if not isinstance(answer, Mapping):
        return None
    if others := [name for name in answer if name not in shapes]:
        if any(rows.column_for(name) for name in others):
            return None
        raise unknown_name("array", others[0], shapes)
    return {
        name: _checked(name, answer[name], shape, name in whole)
        if name in answer
        else np.zeros(shape)
        for name, shape in shapes.items()
    }


def _checked(name: str, given: Any, shape: tuple[int, ...], whole: bool) -> np.ndarray:
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of shape {shape}") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of real numbers, but holds {values.dtype}")
    if values.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, but has {values.shape}")
    may_be_fractional = whole and values.dtype.kind == "f"
    values = values.astype(np.float64, copy=False)
    bits = values.ravel().view(np.uint64)
    if len(bits) and bits[bits.argmax()] > _SURELY_SMALL:
        largest = limits.WHOLE_NUMBER if whole else limits.MAGNITUDE
        _refuse(name, values, np.isnan(values), "be a number")
        _refuse(name, values, values < 0, "be at least 0")
        _refuse(name, values, values > largest, f"be finite and at most {largest:.0e}")
    if may_be_fractional:
        _refuse(name, values, values != np.floor(values), "be a whole number")
    return values


def _refuse(name: str, values: np.ndarray, broken: np.ndarray, wanted: str) -> None:
    if broken.any():
        at = np.argwhere(broken)[0].tolist()
        raise InputError(f"{name}{at} must {wanted}, but is {values[tuple(at)]:.12g}")
