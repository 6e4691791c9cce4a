"""Refuses to write an id that would be read back as another."""

import csv
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.common.output import PathLike
from ...models.core.labels import label_key
from ..tabular.delimited import as_text_cell, from_text_cell, split_rows, to_csv
from ..tabular.workbook import why_no_cell_holds

_NO_TEXT = re.compile(r"[\0\ud800-\udfff]")


def require_ids_kept(ids: Iterable[Any], path: PathLike, suffix: str, exactly: bool) -> None:
    """Unless `exactly`, an id need only match the instance's again, as in a solution."""
    for text in (label for label in ids if isinstance(label, str)) if suffix != ".json" else ():
        cause = why_no_cell_holds(text) if suffix == ".xlsx" else _why_not_in_csv(text, exactly)
        if cause:
            raise _changed(path, text, cause)


def require_table_kept(table: pd.DataFrame, path: PathLike, suffix: str, exactly: bool) -> None:
    texts = (cells for _, cells in table.items() if not pd.api.types.is_numeric_dtype(cells))
    ids = [label for cells in texts for label in cells.unique()]
    require_ids_kept(ids, path, suffix, exactly)
    broken = [label for label in ids if isinstance(label, str) and re.search(r"[\r\n]", label)]
    if broken and suffix not in (".json", ".xlsx"):
        try:
            for _ in split_rows(to_csv(table).decode("utf-8-sig"), ",", str(path)):
                pass
        except InputError:
            raise _changed(path, broken[0], "in CSV, line breaks can pass for rows") from None


def _why_not_in_csv(text: str, exactly: bool) -> str | None:
    if _NO_TEXT.search(text):
        return "a text file cannot hold one of its characters"
    if len(text) >= csv.field_size_limit():
        return "it is too long for a cell of CSV"
    back = from_text_cell(str(as_text_cell(text)).strip())
    same = back == text if exactly else label_key(back) == label_key(text)
    return None if same else "the spaces around a cell of CSV are dropped"


def _changed(path: PathLike, text: str, cause: str) -> InputError:
    lost = f"the id {quoted(text)} would not be kept, since {cause}"
    return InputError(f"cannot write {path}: {lost}; write JSON instead")
