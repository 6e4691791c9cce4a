"""What a table's rows show of its columns: which is measured, and which names what is."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.arrays import row_keys
from ..tabular.cells import is_blank
from ..tabular.columns import read_ids
from ..tabular.dialect import Dialect
from ..tabular.header import Places, Split, bare_key
from ..tabular.layouts import POLLUTANTS
from ..tabular.numbers import holds_words
from ..tabular.time_columns import CALENDAR
from .finding import AXES, Found, spare_columns
from .positions import loose_key

# Headers of numbers that name or qualify a reading.
_LABELLING = re.compile(r"(^|_)(id|code|no|num|number|poc|monitor|flag|quality|status|count)$")
_KINDS = re.compile(
    r"(^|_)(type|kind|element|component|quantity|metric|measure|item)(_code|_name)?$"
)
_MOST_POLLUTANTS = 200
# A daily pollutant among hourly ones repeats one time in 25. Slips repeat fewer.
_MOST_SLIPS = 0.01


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
        numbers = np.asarray(pd.to_numeric(rows[place], errors="coerce"), dtype=float)
        steps, distinct = np.diff(numbers), np.unique(numbers[np.isfinite(numbers)])
        coded = len(numbers) > 20 and 0 < len(distinct) <= 3 and not (distinct % 1).any()
        counts_rows = len(steps) > 10 and bool((steps == 1).all())
        labels = coded or _LABELLING.search(bare_key(split.names[place])) is not None
        return is_fixed_by(station, place), labels, counts_rows or is_fixed_by(time, place)

    filled = [k for k in places if not all(map(is_blank, rows[k]))]
    return sorted(filled or places, key=doubt)


def may_name_kinds(split: Split, place: int) -> bool:
    """Whether a column holds words or codes. A monitor's number is neither."""
    cells, header = split.first_cells(place), bare_key(split.names[place])
    whole = all(str(cell).strip().removesuffix(".0").isdecimal() for cell in cells)
    return (
        holds_words(cells) or header.endswith("code") or (whole and not _LABELLING.search(header))
    )


def named_pollutants(table: Found, wanted: str | None, dialect: Dialect) -> Places:
    """The column that says what was measured, by its header, its names or what is `wanted`."""
    split, key = table.split, loose_key(wanted)
    spare = spare_columns(split, table.parts)
    if key in (loose_key(form) for name in split.names for form in (name, bare_key(name))):
        key = ""
    words = [k for k in spare if holds_words(split.first_cells(k))]
    kinds = [k for k in spare if _KINDS.search(bare_key(split.names[k]))]
    likely = [k for k in words if key or _known_names(split.first_cells(k))]
    if not (places := list(dict.fromkeys((*kinds, *likely)))):
        return {}
    keys = [k for part in ("station", "time", *CALENDAR, *AXES) for k in table.parts.get(part, ())]
    cells = read_ids(split, [*places, *keys], dialect)
    found = [k for k in places if key and key in map(loose_key, pd.unique(cells[k]))]
    found += [k for k in places if _known_names(cells[k]) > 1]
    if keys:
        found += telling_apart([cells[k] for k in keys], {k: cells[k] for k in kinds}, 0)
    return {"pollutant": (found[0],)} if found else {}


def telling_apart(
    keys: Sequence[Any], ids: Mapping[int, np.ndarray], slips: float = _MOST_SLIPS
) -> list[int]:
    """The columns of `ids` that tell apart rows with the same `keys`, by their number of names.

    A share of the rows may repeat by a slip, and needs no column to explain it.
    """
    shared, counts = _keys(keys), {place: len(pd.unique(cells)) for place, cells in ids.items()}
    if (before := _repeated(shared)) <= slips:
        return []
    few = [k for k in ids if counts[k] <= min(_MOST_POLLUTANTS, len(shared) / 2)]
    # Readings tell rows apart as well, but with more numbers than there are rows at a time.
    most = np.unique(shared, return_counts=True)[1].max()
    few = [k for k in few if counts[k] <= most or holds_words(ids[k][:50])]
    found = (k for k in few if _repeated(_keys([shared, ids[k]])) <= before / 5)
    return sorted(found, key=counts.__getitem__)


def repeats(columns: Sequence[Any]) -> bool:
    """Whether more rows have the same cells as an earlier one than slips would explain."""
    return _repeated(_keys(columns)) > _MOST_SLIPS


def _known_names(cells: np.ndarray) -> int:
    return len(set(map(loose_key, pd.unique(cells)[:_MOST_POLLUTANTS])) & set(POLLUTANTS))


def _keys(columns: Sequence[Any]) -> np.ndarray:
    return row_keys(*(pd.factorize(cells, use_na_sentinel=False)[0] for cells in columns))


def _repeated(keys: np.ndarray) -> float:
    return 1 - len(pd.unique(keys)) / len(keys) if len(keys) else 0
