"""All that an online policy may know in one slot."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.validation import Columns


@dataclass(frozen=True)
class State:
    """All that a policy may know in one slot. It stays true of that slot if it is kept.

    Attributes
    ----------
    tables
        The present, as DataFrames. Each is built when it is first asked for.
    parameters
        The instance's.
    memory
        The policy's own notes: one dict for the whole run, empty at first.
    rng
        A generator seeded for the run.
    arrays
        The present, as a named tuple of read-only NumPy arrays in the order of the instance's
        tables. Far quicker than `tables`.
    """

    slot: int
    tables: Mapping[str, pd.DataFrame]
    parameters: Mapping[str, Any]
    memory: dict[Any, Any]
    rng: np.random.Generator
    arrays: Any = None


# From the tables that are known before slot 0, with labels, and a slot's arrays, to one table.
Layout = Callable[[Mapping[str, Columns], Any], Columns]


class Tables(Mapping[str, pd.DataFrame]):
    """One slot's tables, built on demand. It holds nothing that leads to the instance."""

    def __init__(
        self, layouts: Mapping[str, Layout], known: Mapping[str, Columns], arrays: Any
    ) -> None:
        self._layouts, self._known, self._arrays = layouts, known, arrays
        self._built: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._built:
            columns = self._layouts[name](self._known, self._arrays)
            self._built[name] = pd.DataFrame({k: c.copy() for k, c in columns.items()}, copy=False)
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in self._layouts

    def __iter__(self) -> Iterator[str]:
        return iter(self._layouts)

    def __len__(self) -> int:
        return len(self._layouts)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self)}>"
