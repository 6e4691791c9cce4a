"""What a table's rows show of its columns: which is measured, and which names what is."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.arrays import row_keys
from ..tabular.cells import is_blank
from ..tabular.header import Places, Split, bare_key
from ..tabular.time_columns import CALENDAR
from .finding import AXES

# Headers of numbers that name or qualify a reading.
_LABELLING = re.compile(r"(^|_)(id|code|no|num|number|poc|monitor|flag|quality|status|count)$")
_MOST_POLLUTANTS = 200
# With two pollutants, half the rows repeat a station and time. Slips repeat far fewer.
_MOST_REPEATS = 0.1


def by_likelihood(split: Split, parts: Places, places: Sequence[int]) -> list[int]:
    """These columns, with those first that vary as readings do: with both station and time.

    An elevation goes with the station alone, and a week's number with the time alone. Columns
    that are empty are dropped.
    """
    station = parts.get("station") or [k for axis in AXES for k in parts.get(axis, ())]
    time = [k for part in ("time", *CALENDAR) for k in parts.get(part, ())]
    rows = split.sample([*station, *time, *places])

    def is_fixed_by(keys: Sequence[int], place: int) -> bool:
        groups = rows[place].groupby(
            _keys([rows[k] for k in keys]) if keys else np.zeros(len(rows))
        )
        several = groups.size().to_numpy() > 1
        return bool(several.any() and (groups.nunique().to_numpy()[several] > 1).mean() < 0.25)

    def doubt(place: int) -> tuple[bool, ...]:
        steps = np.diff(np.asarray(pd.to_numeric(rows[place], errors="coerce"), dtype=float))
        counts_rows = len(steps) > 10 and bool((steps == 1).all())
        labels = _LABELLING.search(bare_key(split.names[place])) is not None
        return is_fixed_by(station, place), labels, counts_rows or is_fixed_by(time, place)

    filled = [k for k in places if not all(map(is_blank, rows[k]))]
    return sorted(filled or places, key=doubt)


def repeats(columns: Sequence[Any]) -> bool:
    """Whether many rows have the same cells as an earlier one."""
    return _repeated(_keys(columns)) > _MOST_REPEATS


def pollutant_among(keys: Sequence[Any], ids: Mapping[int, np.ndarray]) -> int | None:
    """The first of the columns of `ids` that tells apart the rows that have the same `keys`."""
    shared = _keys(keys)
    for place, cells in ids.items():
        few = len(pd.unique(cells)) <= min(_MOST_POLLUTANTS, len(cells) / 2)
        if few and _repeated(_keys([shared, cells])) <= _repeated(shared) / 5:
            return place
    return None


def _keys(columns: Sequence[Any]) -> np.ndarray:
    return row_keys(*(pd.factorize(cells, use_na_sentinel=False)[0] for cells in columns))


def _repeated(keys: np.ndarray) -> float:
    return 1 - len(pd.unique(keys)) / len(keys) if len(keys) else 0
