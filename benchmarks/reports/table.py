"""A table as people read it, beside the numbers behind it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from ..formatting import markdown_table, markdown_text, number

Formats = Mapping[str, Callable[[Any], str]]


class Bold(str):
    """A cell that is set in bold."""


@dataclass(frozen=True)
class ReportTable:
    """A row of one cell is a heading inside the table. `data` holds the numbers, for the CSV.

    The first `keys` columns say what a row is about, and are repeated if the table is split.
    """

    name: str
    caption: str
    data: pd.DataFrame
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    note: str = ""
    keys: int = 1

    @classmethod
    def of(cls, name: str, caption: str, data: pd.DataFrame, formats: Formats, **more: Any) -> Self:
        """The data as it is, with these formats for its columns."""
        columns = [
            map(formats.get(str(heading), lambda value: number(value, 6)), cells.tolist())
            for heading, cells in data.items()
        ]
        numeric = [pd.api.types.is_numeric_dtype(cells) for _, cells in data.items()]
        rows = [list(row) for row in zip(*columns, strict=True)]
        return cls(name, caption, data, list(map(str, data.columns)), rows, numeric, **more)

    def as_markdown(self) -> str:
        def cell(text: str) -> str:
            return f"**{markdown_text(text)}**" if isinstance(text, Bold) else markdown_text(text)

        blanks = [""] * (len(self.headings) - 1)
        rows = [
            list(map(cell, row)) if row[1:] else [f"*{cell(row[0])}*", *blanks] for row in self.rows
        ]
        return markdown_table(list(map(cell, self.headings)), rows, self.numeric, escape=str)
