"""The fast path, for text as programs write it. Anything else is left to the careful reader."""

import io
import logging
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...models.core.raw_table import RawTable
from ..tabular.delimited import ONE_SPACE
from ..tabular.dialect import Dialect
from ..tabular.numbers import parse_numbers
from .splitting import Split

log = logging.getLogger("crowdopt")

_ROWS_AT_ONCE = 50_000


def plain_cells(
    split: Split,
    wanted: Mapping[str, int],
    numeric: Collection[int],
    marks: Collection[str],
    dialect: Dialect,
) -> RawTable | None:
    """As `Split.cells`, but with floats at the `numeric` places. None if the text is not plain."""
    sheet, width = split.sheet, len(split.names)
    first = sheet.head[split.start : split.start + 1]
    if sheet.text is None or sheet.delimiter is None or not first or len(first[0]) != width:
        return None
    # Among semicolons, 1.234 may be a thousand and more, but 52.51234 may not.
    points = dialect.decimal == "point" or (
        dialect.decimal is None
        and (sheet.delimiter != ";" or any(_has_sure_point(first[0][k]) for k in numeric))
    )
    if not points or not sheet.delimiter.isascii():
        return None
    parts: dict[str, list[np.ndarray]] = {name: [] for name in wanted}
    numbers, done = [], split.start
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            for chunk in _chunks(split, sheet.text, set(wanted.values()) - set(numeric), marks):
                rows = np.arange(done + 1, done + len(chunk) + 1)
                every = [column.to_numpy() for _, column in chunk.items()]
                cells = {name: every[place] for name, place in wanted.items()}
                for name in (name for name, place in wanted.items() if place in numeric):
                    if cells[name].dtype.kind not in "iuf" and not numbers:
                        return None
                    cells[name] = _floats(RawTable(cells, sheet.where, rows), name, dialect)
                filled = _filled(every)
                for name, column in cells.items():
                    parts[name].append(column[filled])
                numbers.append(rows[filled])
                done += len(chunk)
                if len(chunk) == _ROWS_AT_ONCE:
                    log.debug("%s rows", f"{done:,}")
    except (pd.errors.ParserError, pd.errors.ParserWarning, pd.errors.EmptyDataError):
        return None
    # Fewer rows than lines: a quoted cell runs on, perhaps over rows that it has swallowed.
    if '"' in sheet.text and done != sheet.text.count("\n") + (not sheet.text.endswith("\n")):
        return None
    columns = {name: np.concatenate(part) for name, part in parts.items()}
    return RawTable(columns, sheet.where, np.concatenate(numbers))


def _has_sure_point(cell: str) -> bool:
    decimals = cell.strip().partition(".")[2]
    return decimals.isdecimal() and len(decimals) != 3


def _chunks(
    split: Split, text: str, texts: Collection[int], marks: Collection[str]
) -> Iterable[pd.DataFrame]:
    places, delimiter = range(len(split.names)), split.sheet.delimiter
    return pd.read_csv(
        io.BytesIO(text.encode("utf-8", "replace")),
        sep=" " if delimiter == ONE_SPACE else delimiter,
        header=None,
        names=list(places),
        index_col=False,
        skiprows=split.start,
        skip_blank_lines=False,
        skipinitialspace=delimiter != ONE_SPACE,
        dtype=dict.fromkeys(texts, object),
        keep_default_na=False,
        na_values={k: ["", "NA", "NaN", *marks] for k in places if k not in texts},
        chunksize=_ROWS_AT_ONCE,
        low_memory=False,
    )


def _floats(raw: RawTable, name: str, dialect: Dialect) -> np.ndarray:
    """An odd cell far down a long file is read, or refused, without starting again."""
    if raw.columns[name].dtype.kind in "iuf":
        return raw.columns[name].astype(np.float64, copy=False)
    return parse_numbers(raw, [name], replace(dialect, decimal="point"), None)[name]


def _filled(columns: list[np.ndarray]) -> np.ndarray | slice:
    """The rows that are not empty. Numbers go first, since they are the quickest to test."""
    if any(c.dtype.kind in "iu" for c in columns):
        return slice(None)
    rows = empty = np.arange(len(columns[0]))
    for cells in sorted(columns, key=lambda c: c.dtype == object):
        cells = cells[empty]
        empty = empty[pd.isna(cells) | (cells == "" if cells.dtype == object else False)]
        if not len(empty):
            return slice(None)
    return ~np.isin(rows, empty)
