"""Numbers as people spell them: decimal points or commas, with or without thousands marks."""

import re
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from ...models.common.errors import quoted
from ...models.core.near_misses import is_error_mark, warn_of_marks
from ...models.core.raw_table import RawTable
from ...models.core.schema import Table
from .dialect import Dialect

PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")

_BLANKS = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "–", "—"}
_SPACING = re.compile(r"(?<=[0-9])[ \u00a0\u202f\u2009'’](?=[0-9]{3}(?![0-9]))")
_TO_ASCII = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")
_DECIMAL_COMMA = re.compile(r",(?![0-9]{3}(?![0-9]))")
_TRUTH = {"true": 1.0, "false": 0.0}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\- \n]")
_LIKE_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?|inf", re.I)
_LIKE_DATA = re.compile(r"[-+−.,]*\d[\d.,:/TZe+\- ]*", re.I)


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    d, t = re.escape(decimal), re.escape(thousands)
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{t}[0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:(?:{whole}(?:{d}[0-9]*)?|{d}[0-9]+)(?:e[+-]?[0-9]+)?|inf)", re.I)


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}


class _NumberColumn:
    """A column's distinct cells, each read under both decimal marks (NaN where blank)."""

    def __init__(self, raw: RawTable, name: str, blank_means: str | None) -> None:
        self.raw, self.name, self.blank_means = raw, name, blank_means
        self.codes, self.cells = pd.factorize(raw.columns[name], use_na_sentinel=False)
        both = np.array([self._readings(k) for k in range(len(self.cells))]).reshape(-1, 2)
        self.readings = {"point": both[:, 0], "comma": both[:, 1]}
        self.filled = ~np.isnan(both).all(axis=1)
        if blank_means:
            self._warn_of_marks(blank_means)

    def _warn_of_marks(self, meaning: str) -> None:
        """A failed look-up is no decision to leave the cell empty."""
        marks = [k for k in np.flatnonzero(~self.filled) if is_error_mark(self.cells[k])]
        if marks:
            rows = np.flatnonzero(np.isin(self.codes, marks))
            where = f"{self.raw.where}, row {self.raw.row_number(int(rows[0]))}"
            warn_of_marks(where, self.name, self.cells[marks[0]], len(rows), meaning)

    def _readings(self, k: int) -> list[float]:
        cell = self.cells[k]
        if isinstance(cell, Real):
            return [float(cell)] * 2
        text = _SPACING.sub("", str(cell).strip().removeprefix("'").translate(_TO_ASCII))
        if text.casefold() in _TRUTH:
            return [_TRUTH[text.casefold()]] * 2
        if text.casefold() in _BLANKS or (self.blank_means and is_error_mark(text)):
            return [np.nan] * 2
        readings = [
            float(text.translate(_TO_PYTHON[mark])) if spelling.fullmatch(text) else np.nan
            for mark, spelling in _SPELLINGS.items()
        ]
        if np.isnan(readings).all():
            raise self.error(k, "is not a number")
        return readings

    def error(self, k: int, cause: str) -> Exception:
        row = int((self.codes == k).argmax())
        return self.raw.error(row, f"{self.name} {quoted(self.cells[k])} {cause}")

    def unreadable(self, mark: str) -> np.ndarray:
        return self.filled & np.isnan(self.readings[mark])

    @property
    def own_mark(self) -> str | None:
        """The mark that the column's own cells demand."""
        against = {mark: int(self.unreadable(mark).sum()) for mark in _SPELLINGS}
        return min(against, key=against.__getitem__) if any(against.values()) else None

    def values(self, mark: str | None, points_are_decimal: bool) -> np.ndarray:
        if mark is None:
            differs = self.filled & (self.readings["point"] != self.readings["comma"])
            for k in np.flatnonzero(differs):
                if not points_are_decimal or "," in str(self.cells[k]):
                    one, other = (f"{self.readings[m][k]:g}" for m in _SPELLINGS)
                    fix = "--set decimal=point or --set decimal=comma"
                    raise self.error(int(k), f"could be {one} or {other}; settle it with {fix}")
            mark = "point"
        if self.unreadable(mark).any():
            cause = f"does not fit the decimal {mark} that the column is read with"
            raise self.error(int(self.unreadable(mark).argmax()), cause)
        return self.readings[mark][self.codes]


def parse_numbers(
    raw: RawTable,
    names: list[str],
    dialect: Dialect,
    delimiter: str | None,
    blanks: Mapping[str, str] | None = None,
) -> Mapping[str, np.ndarray]:
    """The named columns as floats.

    A cell such as 1,234 is settled by `decimal`, else by the rest of its column, else by the
    other columns; failing those it is refused. 1.234 is in doubt only among semicolons, or where
    other tables have decimal commas.

    `blanks` says what a blank means in the columns that may have one. There, error marks such as
    #N/A are blanks too, and are counted in a warning.
    """
    decimal, points_are_decimal = dialect.decimal, delimiter != ";" and not dialect.points_in_doubt
    commas = delimiter != "," and any("," in _joined(raw.columns[name]) for name in names)
    parsed = {}
    if decimal != "comma" and points_are_decimal and not commas:
        parsed = {n: plain for n in names if (plain := _plain(raw.columns[n])) is not None}
    columns = [_NumberColumn(raw, n, (blanks or {}).get(n)) for n in names if n not in parsed]
    marks = {column.own_mark for column in columns} - {None}
    if columns and any((values != np.floor(values)).any() for values in parsed.values()):
        marks.add("point")
    shared = marks.pop() if len(marks) == 1 else None
    for column in columns:
        mark = decimal or column.own_mark or shared
        parsed[column.name] = column.values(mark, points_are_decimal)
    return parsed


def blank_meanings(table: Table) -> dict[str, str]:
    """The `blanks` of `parse_numbers` for a table's columns."""
    return {
        column.name: "blank" if column.default is None else f"the default, {column.default:g}"
        for column in table.columns
        if column.default is not None or column.may_be_blank
    }


def has_decimal_commas(raw: RawTable, names: list[str]) -> bool:
    return any(_DECIMAL_COMMA.search(_joined(raw.columns[name])) for name in names)


def _joined(cells: np.ndarray) -> str:
    return "\n".join(map(str, cells))


def _plain(cells: np.ndarray) -> np.ndarray | None:
    """The fast path, for a column written as programs write it."""
    try:
        return None if _NOT_PLAIN.search(_joined(cells)) else cells.astype(np.float64)
    except (TypeError, ValueError):
        return None


def parse_number(cell: object, where: str, row: int, name: str, dialect: Dialect) -> float:
    """A single cell, such as a parameter's value."""
    raw = RawTable({name: np.array([cell], dtype=object)}, where, np.array([row]))
    return float(parse_numbers(raw, [name], dialect, None)[name][0])


def number_or_nan(text: str) -> float:
    """A cell with no thousands marks, such as an hour or a mark for no value."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


# The tests below tell data from labels. They let a mistyped number pass, so that its row is
# refused by `parse_numbers`, and not passed over as a title.


def looks_like_number(cell: object) -> bool:
    return _LIKE_NUMBER.fullmatch(str(cell).strip()) is not None


def looks_like_data(cell: object) -> bool:
    """Whether a cell looks like a number, date or time, and so not like a header."""
    return _LIKE_DATA.fullmatch(str(cell).strip()) is not None


def starts_like_number(cell: object) -> bool:
    return str(cell).strip().lstrip("+-−.,")[:1].isdigit()


def holds_words(cells: np.ndarray) -> bool:
    """Whether most of the cells that hold a value are no numbers."""
    texts = (str(cell).strip() for cell in cells)
    filled = [text for text in texts if text.lower() not in _BLANKS and text.lower() not in _TRUTH]
    bare = ("".join(text.replace("'", "").replace("’", "").split()) for text in filled)
    return 2 * sum(":" in text or not looks_like_data(text) for text in bare) > len(filled)
