"""Ids: kept as typed, and matched across tables that spell a whole number differently."""

import re
import unicodedata
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

Label = str | int | float

_WHOLE_WITH_DECIMALS = re.compile(r"(-?(?:0|[1-9][0-9]*))(?:\.0+|,00?)")


def as_label(cell: object) -> Label | None:
    """A cell as an id, or None if it is blank."""
    if isinstance(cell, str):
        return str(cell) if cell.strip() else None
    if isinstance(cell, bool | np.bool_):
        return str(cell)
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real):
        number = float(cell)
        if not np.isfinite(number):
            return None
        return int(number) if number.is_integer() else number
    return None if cell is None else str(cell).removesuffix(" 00:00:00")


def label_key(label: Label) -> str:
    """What decides whether two ids are the same: 1, "1" and "1.0" are, "01" is not."""
    text = unicodedata.normalize("NFC", str(label).strip())
    whole = _WHOLE_WITH_DECIMALS.fullmatch(text)
    return whole[1] if whole else text


class Labels:
    """The labels of one kind of id, numbered in order of first appearance."""

    def __init__(self) -> None:
        self._labels: list[Label] = []
        self._numbers: dict[str, int] = {}
        self.defined_in: str | None = None

    def number(self, labels: Iterable[Label]) -> np.ndarray:
        """Each label's number. Once a table has defined the labels, an unknown one gets -1."""
        return np.array([self._number(label) for label in labels], dtype=np.int64)

    def known(self, labels: Iterable[Any]) -> np.ndarray:
        """The numbers of labels that are exactly as typed. Raises `KeyError` for any other."""
        keys = [str(label) if type(label) in (int, np.int64) else label for label in labels]
        return np.array([self._numbers[key] for key in keys], dtype=np.int64)

    def _number(self, label: Label) -> int:
        key = label_key(label)
        if key not in self._numbers and self.defined_in is None:
            self._numbers[key] = len(self._labels)
            self._labels.append(label)
        return self._numbers.get(key, -1)

    def to_array(self) -> np.ndarray:
        whole = all(type(label) is int and abs(label) < 2**63 for label in self._labels)
        return np.array(self._labels, dtype=np.int64 if whole and self._labels else object)
