"""A file of nothing but numbers, whose format shows only in their count and their lines."""

from pathlib import Path

import numpy as np

from ...models.common.errors import InputError, quoted
from ...models.core.raw_table import RawTable
from ..tabular.numbers import PLAIN_NUMBER

Tables = dict[str, RawTable]


class Tokens:
    """The file's numbers, each with its row. A position counts the numbers before it."""

    def __init__(self, path: Path, lines: list[str]) -> None:
        self.path = path
        split = [line.split() for line in lines]
        self.rows = np.repeat(np.arange(1, len(lines) + 1), [len(line) for line in split])
        self.line_lengths = np.array([len(line) for line in split if line])
        words = [word for line in split for word in line]
        if bad := next((w for w in dict.fromkeys(words) if not PLAIN_NUMBER.fullmatch(w)), None):
            raise self.error(words.index(bad), f"{quoted(bad)} is not a number")
        self.values = np.array(words, dtype=np.float64)

    def __len__(self) -> int:
        return len(self.values)

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.path}, row {self.rows[position]}: {cause}")

    def size_at(self, position: int) -> int:
        """The number there, if it is whole and above 0, and otherwise 0."""
        value = float(self.values[position]) if position < len(self) else 0.0
        return int(value) if value >= 1 and value.is_integer() else 0

    def require_size(self, position: int, what: str) -> int:
        if position >= len(self):
            raise self.error(-1, f"the file is cut short: it lacks {what}")
        if not (size := self.size_at(position)):
            cause = f"{what} must be a whole number above 0, not {self.values[position]:g}"
            raise self.error(position, cause)
        return size

    def breaks_at(self, *positions: int) -> bool:
        """Whether a line begins at each of these, or the file ends there."""
        return all(
            k in (0, len(self)) or (k < len(self) and self.rows[k] != self.rows[k - 1])
            for k in positions
        )

    def is_table(self) -> bool:
        """Whether there are several lines, all with the same several numbers."""
        lengths = self.line_lengths
        return bool(len(lengths) > 1 and lengths[0] > 1 and (lengths == lengths[0]).all())

    def runs_in_rows(self, start: int, width: int) -> bool:
        """Whether the numbers from `start` on are laid out as rows of `width` would be.

        Either each row begins a line, or the lines are filled evenly, with more than the two or
        three numbers of a record.
        """
        if len(self) - start >= width and self.breaks_at(*range(start, len(self), width)):
            return True
        lengths = np.unique(self.rows[start:], return_counts=True)[1]
        even = (lengths[:-1] == lengths[:1]).all() and (lengths[-1:] <= lengths[:1]).all()
        return bool(even and (not len(lengths) or lengths[0] > 3))
