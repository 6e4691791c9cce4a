"""How a problem describes its tables."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

from ..common.options import Option


@dataclass(frozen=True)
class Column:
    """One column. Columns of ids that share a name share their labels.

    A column with a `default` may be left out or blank. With `may_be_blank`, blanks are NaN.
    An `optional` column may be left out; a blank in an optional column of ids has position -1.
    `aliases` are other headers that mean the same. `of` names the kind of id, if not the column's.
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
    of: str | None = None

    @property
    def domain(self) -> str:
        """The kind of id that the column holds."""
        return self.of or self.name

    def as_option(self) -> Option:
        """The same number as a parameter of the instance."""
        kind, about = (int, "a whole number") if self.kind == "integer" else (float, "a number")
        limits = {"minimum": self.minimum, "maximum": self.maximum, "positive": self.positive}
        return Option(self.name, kind, self.default, about, required=self.required, **limits)

    @property
    def required(self) -> bool:
        return self.default is None and not self.optional


@dataclass(frozen=True)
class Table:
    """One table. No two rows share a `key`; a key of one id column defines that id's labels.

    Where there are `alternatives`, at least one of these groups of columns must be whole.
    A `complete` table has a row for every combination of the ids in its key.
    An `auxiliary` table is an optional one that searches leave out, unless `ranges` names it.
    """

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    optional: bool = False
    alternatives: tuple[tuple[str, ...], ...] = ()
    complete: bool = False
    auxiliary: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        # `(ids("user"))` and `("user")` are easily written for tuples of one.
        for name in ("columns", "key"):
            given = getattr(self, name)
            object.__setattr__(
                self, name, tuple(given) if isinstance(given, tuple | list) else (given,)
            )

    def fault(self) -> str | None:
        """What is wrong with the table as a user has declared it."""
        where = f"in the table '{self.name}'"
        for column in self.columns:
            if not isinstance(column, Column):
                return (
                    f"{where}, write {column!r} as ids(...), amount(...), count(...) or Column(...)"
                )
            if column.kind not in ("id", "number", "integer"):
                return f"{where}, the kind of '{column.name}' must be id, number or integer"
        names = [column.name for column in self.columns]
        if not names or len({header_key(name) for name in names}) < len(names):
            return f"{where}, give at least one column, and each a name of its own"
        if unknown := [name for name in self.key if name not in names]:
            return f"{where}, the key {unknown[0]!r} is none of the columns {', '.join(names)}"
        if self.complete and (not self.key or len(self.key_ids) < len(self.key)):
            return f"{where}, complete=True needs a key of ids"
        return None

    @property
    def key_ids(self) -> list[Column]:
        """The key's columns of ids."""
        return [c for name in self.key for c in self.columns if c.name == name and c.kind == "id"]

    @property
    def defined_id(self) -> str | None:
        """The kind of id whose labels this table defines."""
        lone = self.key_ids[0] if len(self.key) == len(self.key_ids) == 1 else None
        return lone.name if lone and not lone.of else None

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


def ids(name: str, of: str | None = None) -> Column:
    """A column of ids. With `of`, as in `ids("before", of="task")`, they are another column's."""
    return Column(name, "id", of=of)


def amount(name: str, default: float | None = None) -> Column:
    """A real number that cannot be negative."""
    return Column(name, minimum=0, default=default)


def count(name: str, default: int | None = None) -> Column:
    """A whole number that cannot be negative."""
    return Column(name, "integer", minimum=0, default=default)


def choice(name: str, *choices: str) -> Option:
    """A parameter that is one of some lower-case words; by default the first."""
    if not choices or any(not isinstance(word, str) or word != word.lower() for word in choices):
        raise ValueError(f'write the choices as lower-case words: choice("{name}", "a", "b")')
    return Option(name, str, choices[0], "one of", choices)
