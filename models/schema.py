"""How a problem describes its tables."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal


@dataclass(frozen=True)
class Column:
    """One column. Columns of ids that share a name share their labels.

    A column with a `default` may be left out or blank. With `may_be_blank`, blanks are NaN.
    An `optional` column may be left out; a blank in an optional column of ids has position -1.
    `aliases` are other headers that mean the same.
    """

    name: str
    kind: Literal["id", "number", "integer", "time"] = "number"
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False
    default: float | None = None
    optional: bool = False
    may_be_blank: bool = False
    aliases: tuple[str, ...] = ()

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional


@dataclass(frozen=True)
class Table:
    """One table. No two rows share a `key`; a key of one id column defines that id's labels.

    Where there are `alternatives`, at least one of these groups of columns must be whole.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    optional: bool = False
    alternatives: tuple[tuple[str, ...], ...] = ()

    def missing(self, present: Collection[str]) -> list[str]:
        """The columns that a header lacks, as they are named in errors."""
        lacking = [f"'{c.name}'" for c in self.columns if c.required and c.name not in present]
        whole = [all(name in present for name in group) for group in self.alternatives]
        if whole and not any(whole):
            lacking.append(" or ".join(f"'{', '.join(group)}'" for group in self.alternatives))
        return lacking

    def without(self, name: str) -> "Table":
        """The table less one column, such as one slot's part of a table of slots."""
        columns = tuple(column for column in self.columns if column.name != name)
        return replace(self, columns=columns, key=tuple(k for k in self.key if k != name))

    def column_for(self, header: object) -> Column | None:
        """The column that a header names, whatever its case and spacing."""
        name = header_key(header)
        for column in self.columns:
            if name == header_key(column.name) or name in map(header_key, column.aliases):
                return column
        return None


def header_key(header: object) -> str:
    """A header or table name without the differences that do not matter."""
    return _key(str(header))


@lru_cache(maxsize=1000)
def _key(header: str) -> str:
    return "_".join(re.sub(r"[-_.]", " ", header.casefold()).split())


def ids(name: str) -> Column:
    return Column(name, "id")


def amount(name: str, default: float | None = None) -> Column:
    """A real number that cannot be negative."""
    return Column(name, minimum=0, default=default)


def count(name: str, default: int | None = None) -> Column:
    """A whole number that cannot be negative."""
    return Column(name, "integer", minimum=0, default=default)
