"""The stations behind the readings: one name each, and where they stand."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.labels import as_label, label_key
from ...models.core.schema import Column, Table
from ..tabular.columns import read_columns
from ..tabular.dialect import Description, Dialect
from ..tabular.sources import ReadReport
from .finding import AXES, Found, headed_as

log = logging.getLogger("crowdopt")

# Between digits these tell stations apart: 1.1 is not 11.
_LOOSE = re.compile(r"(?<![0-9])[\s._]+|[\s._]+(?![0-9])")

# In degrees, about a kilometre. Feeds round a station's position differently over the years.
_SAME_SPOT = 0.01
# A name with more positions belongs to a mobile sensor.
_MOST_SPOTS = 5


def listed_in(
    table: Found, names: Sequence[Any], marks: tuple[str, ...], dialect: Dialect
) -> pd.DataFrame:
    """A table of positions, under whichever of its ids and names the readings use."""
    rivals = list(dict.fromkeys((*table.parts["station"], *headed_as(table.split, "station"))))
    axes = {axis: table.parts[axis] for axis in AXES if axis in table.parts}
    ids = {f"station {k}": (k,) for k in rivals}
    schema = Table("coordinates", (*(Column(name, "id") for name in ids), *map(Column, axes)))
    raw = read_columns(table.split, schema, ids | axes, dialect, Description(missing_values=marks))
    keys = set(map(loose_key, names))
    best = max(ids, key=lambda name: len(keys & set(map(loose_key, pd.unique(raw.columns[name])))))
    columns = {"station": pd.Series(raw.columns[best], dtype=object), "row": raw.rows}
    return pd.DataFrame(columns | {axis: raw.columns[axis] for axis in axes})


def one_row_each(rows: pd.DataFrame, where: Sequence[str], forgiving: bool) -> pd.DataFrame:
    """Each station's `cell` and position. A table may repeat a position, but not change it.

    If `forgiving`, a name that turns up elsewhere is another station, and is renamed in `rows`.
    """
    axes = [axis for axis in AXES if axis in rows]
    spots = rows[axes].to_numpy(float)
    known = ~np.isnan(spots).any(axis=1)
    if axes == ["lat", "lon"]:
        known &= spots.any(axis=1)
        possible = (np.abs(spots) <= (90, 360)).all(axis=1)
        if not forgiving and (wrong := known & ~possible).any():
            row = rows.iloc[int(wrong.argmax())]
            cause = f"there is no latitude {row['lat']:g}, longitude {row['lon']:g}"
            raise InputError(f"{where[row.get('file', 0)]}, row {row['row']}: {cause}")
        known &= possible
    turn = 1
    while True:
        turn += 1
        codes, names = pd.factorize(rows["station"].to_numpy(), use_na_sentinel=False)
        codes = pd.factorize(np.array([exact_key(name) for name in names], dtype=object))[0][codes]
        placed = np.flatnonzero(known)
        _, first, station = np.unique(codes[placed], return_index=True, return_inverse=True)
        first = placed[first]
        moved = np.abs(spots[placed] - spots[first][station]) > (_SAME_SPOT if forgiving else 0)
        if not len(away := placed[moved.any(axis=1)]):
            break
        if turn > _MOST_SPOTS:
            first = first[~np.isin(codes[first], codes[away])]
            break
        row = rows.iloc[away[0]]
        if not forgiving:
            axis = axes[int(moved.any(axis=0).argmax())]
            cause = f"station {quoted(row['station'])} has another {axis} than in an earlier row"
            raise InputError(f"{where[row.get('file', 0)]}, row {row['row']}: {cause}")
        if turn == 2:
            count, example = len(set(codes[away])), quoted(row["station"])
            cause = f"{count} station names, such as {example}, turn up in several places"
            log.warning("%s: %s; each place is a station, with a number", where[0], cause)
        renamed = rows["station"].to_numpy(object, copy=True)
        renamed[away] = [f"{str(n).removesuffix(f' ({turn - 1})')} ({turn})" for n in renamed[away]]
        rows["station"] = pd.Series(renamed, rows.index, dtype=object)
    cells = rows.iloc[np.sort(first)][["station", *axes]].rename(columns={"station": "cell"})
    return cells[[bool(exact_key(name)) for name in cells["cell"]]].reset_index(drop=True)


def one_spelling(rows: pd.DataFrame, listed: Sequence[Any], where: str) -> None:
    """Gives all readings of a station its commonest spelling.

    Names stay apart if the list of positions has both, or if they mostly report at the same times.
    """
    codes, names = pd.factorize(rows["station"].to_numpy(), use_na_sentinel=False)
    times = pd.factorize(rows["time"].to_numpy())[0]
    apart = set(map(exact_key, listed))
    usual: dict[str, int] = {}
    target, merged = np.arange(len(names)), []
    for k in np.argsort(-np.bincount(codes), kind="stable"):
        if (other := usual.setdefault(loose_key(names[k]), int(k))) == k:
            continue
        if len(keys := {exact_key(names[k]), exact_key(names[other])}) > 1:
            together = np.isin(times[codes == k], times[codes == other]).mean()
            if keys <= apart or (together > 0.5 and not listed):
                continue
            merged.append((names[k], names[other]))
        target[k] = other
    rows["station"] = pd.Series(names[target][codes], rows.index, dtype=object)
    _warn_of_spellings(merged, where)


def cell_numbers(rows: pd.DataFrame, cells: pd.DataFrame, record: ReadReport) -> np.ndarray:
    """Each reading's row in `cells`, or -1. A cell takes the spelling that its readings have."""
    codes, names = pd.factorize(rows["station"].to_numpy(), use_na_sentinel=False)
    labels = cells["cell"].to_numpy(object, copy=True)
    places = np.array(match_names(list(names), list(labels)), dtype=np.int64)
    respelled = [
        (labels[k], name, k)
        for name, k in zip(names, places, strict=True)
        if k >= 0 and exact_key(name) != exact_key(labels[k])
    ]
    _warn_of_spellings([pair[:2] for pair in respelled], record.where)
    for _, name, k in respelled:
        labels[k] = name
    cells["cell"] = pd.Series(labels, dtype=object)
    unknown = [quoted(name) for name in names[places < 0]]
    shown = ", ".join(unknown[:5]) + (", …" if len(unknown) > 5 else "")
    count = int((places[codes] < 0).sum())
    record.leave_out(count, "readings", f"of stations that have no position: {shown}")
    return places[codes]


def _warn_of_spellings(pairs: Sequence[tuple[Any, Any]], where: str) -> None:
    if pairs:
        more = f", and {len(pairs) - 1} more names likewise" if len(pairs) > 1 else ""
        log.warning("%s: %s is taken for %s%s", where, *map(quoted, pairs[0]), more)


def exact_key(name: Any) -> str:
    """What an instance tells ids apart by; empty for a blank."""
    label = as_label(name)
    return "" if label is None else label_key(label)


def loose_key(name: Any) -> str:
    """A name without case, full stops, spacing or the width of its letters."""
    text = label_key(unicodedata.normalize("NFKC", exact_key(name))).casefold()
    return _LOOSE.sub("", text) or text


def match_names(names: Sequence[Any], listed: Sequence[Any]) -> list[int]:
    """Each name's place among the listed ones, or -1. A loose match must be the only one."""
    exact = {exact_key(name): k for k, name in enumerate(listed)}
    keys = [loose_key(name) for name in listed]
    counts = Counter(keys)
    loose = {key: k for k, key in enumerate(keys) if counts[key] == 1}
    return [exact.get(exact_key(name), loose.get(loose_key(name), -1)) for name in names]
