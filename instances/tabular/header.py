"""From rows of cells to a table: its delimiter, its header, and where each column stands."""

import logging
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Self

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.common.grid import LATITUDE, LONGITUDE
from ...models.core.near_misses import warn_of_near_misses
from ...models.core.raw_table import RawTable
from ...models.core.schema import Table, header_key
from .cells import Row, Sheet, cells_below, is_blank
from .dialect import Description
from .numbers import looks_like_data, number_or_nan
from .times import holds_dates, unix_ticks

log = logging.getLogger("crowdopt")

# The columns, counted from 0, that play each part.
Places = dict[str, tuple[int, ...]]

# A table may lack these parts, though one of its columns seems to play them.
_DENIABLE = ("user_column", "pollutant_column")
_SAMPLE_ROWS = 20_000
_UNIT = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]{1,20})[)\]]\s*$")
_METRES, _DEGREES = ("m", "metres", "meters"), ("deg", "degrees", "°")
_OUR_UNITS = {
    "time": ("s", "sec", "seconds"),
    "x": _METRES,
    "y": _METRES,
    "lat": _DEGREES,
    "lon": _DEGREES,
}


@dataclass(frozen=True)
class Split:
    """The data start at the row `start`, from 0. Without a header, `names` may be numbers."""

    sheet: Sheet
    start: int
    names: tuple[str, ...]
    headed: bool

    @classmethod
    def under(cls, sheet: Sheet, header: int) -> Self:
        return cls(sheet, header + 1, tuple(str(cell).strip() for cell in sheet.head[header]), True)

    def refusal(self, cause: str, fix: str) -> InputError:
        """The error, with the first row as it was split and the option that would settle it."""
        index = self.start - self.headed
        row = self.sheet.head[index] if index < len(self.sheet.head) else ()
        cells = ", ".join(f"{k + 1}={quoted(cell)}" for k, cell in enumerate(row[:20]))
        if len(row) == 1 and self.sheet.delimiter:
            fix = f"name the delimiter with --set delimiter=MARK, and {fix}"
        shown = f"The row was split as {cells}{', …' if len(row) > 20 else ''}"
        return InputError(f"{self.sheet.where}, row {index + 1}: {cause}. {shown}; {fix}")

    def places(self, option: str, column: str) -> tuple[int, ...]:
        """Where the column that `option` gives stands: one place, several for `a+b`, or `none`."""
        if (whole := self._place(column)) is not None:
            return (whole,)
        if option in _DENIABLE and column.lower() == "none":
            return ()
        places = []
        for name in column.split("+"):
            if (place := self._place(name)) is None:
                fix = f"give --set {option}= a name, or a number from 1 to {len(self.names)}"
                raise self.refusal(f"there is no column {quoted(name)}", fix)
            places.append(place)
        return tuple(places)

    def _place(self, name: str) -> int | None:
        keys = [header_key(known) for known in self.names]
        if name.strip() and header_key(name) in keys:
            return keys.index(header_key(name))
        number = int(name) if re.fullmatch(r"\s*[0-9]{1,6}\s*", name) else 0
        return number - 1 if 1 <= number <= len(keys) else None

    def option(self, option: str, places: Sequence[int]) -> str:
        """The words that give these columns to the option, ready for a shell."""
        names = (
            name if self._place(name := self.names[k]) == k and "+" not in name else str(k + 1)
            for k in places
        )
        return f"--set {shlex.quote(f'{option}=' + '+'.join(names))}"

    def title(self, places: Sequence[int]) -> str:
        """What `ReadReport.columns` calls these columns."""
        return " + ".join(
            self.names[k] if self.headed and self.names[k] else f"column {k + 1}" for k in places
        )

    def first_cells(self, place: int) -> np.ndarray:
        """The column's first few cells that are not blank."""
        rows = self.sheet.head[self.start :]
        cells = [row[place] for row in rows if place < len(row) and not is_blank(row[place])]
        return np.array(cells, dtype=object)

    def cells(self, wanted: Mapping[str, int]) -> RawTable:
        """The columns at the `wanted` places, as they are spelled."""
        return cells_below(self.sheet, self.start - 1, len(self.names), dict(wanted))

    def sample(self, places: Sequence[int]) -> pd.DataFrame:
        """The first some thousand rows of these columns, under their places."""
        sheet = replace(self.sheet, rows=lambda: islice(self.sheet.rows(), _SAMPLE_ROWS))
        raw = replace(self, sheet=sheet).cells({str(k): k for k in places})
        columns = {int(k): cells[:_SAMPLE_ROWS] for k, cells in raw.columns.items()}
        return pd.DataFrame(columns, dtype=object)


def split(sheets: Sequence[Sheet], description: Description, score: Callable[[Row], int]) -> Split:
    """Finds the header, which is the row with the best `score`, or else where the data start.

    Columns that the description names add to the score.
    """
    if sheets[0].typed:
        return Split.under(sheets[0], 0)
    skip = description.skip_rows or 0
    named = {header_key(n) for column in description.parts.values() for n in column.split("+")}
    named = {name for name in named if not name.isdecimal()}
    below = [replace(sheet, head=sheet.head[skip:]) if skip else sheet for sheet in sheets]
    headed = False if description.names and description.header is None else description.header

    def points(row: Row) -> int:
        own = len(named & set(map(header_key, row))) if named else 0
        return own + score(row)

    found = None if headed is False else find_header(below, points)
    if found and found[0].delimiter == " " and (even := _first_row(below, False)):
        # `Date Local,Time Local` has the word `Date` only if it is split in the wrong places.
        mark = even[0].delimiter or " "
        if mark != " " and even[1] == found[1] and mark in "".join(found[0].head[found[1]]):
            found = find_header([even[0]], points)
    if found:
        headed = True
    elif found := _first_row(below, description.skip_rows is not None):
        headed = _is_header(found[0].head[found[1] :], description) if headed is None else headed
    else:
        # A quote that is never closed leaves no rows either, and is refused here.
        next(iter(sheets[0].rows()), None)
        cause = f"nothing follows the first {skip} rows" if skip else "it is empty"
        raise InputError(f"{sheets[0].where}: there is no table here; {cause}")
    sheet = next(whole for whole, part in zip(sheets, below, strict=True) if part is found[0])
    index = found[1] + skip
    if headed:
        return Split.under(sheet, index)
    row = sheet.head[index]
    return Split(sheet, index, description.names or tuple(map(str, range(1, len(row) + 1))), False)


def _is_header(rows: Sequence[Row], description: Description) -> bool:
    """A header holds no data, or else labels such as stations' numbers beside a word or a blank."""
    first = [str(cell).strip() for cell in rows[0]]
    while first and not first[-1]:
        first.pop()
    if not any(map(looks_like_data, first)):
        return True
    if len(rows) < 2 or len(set(first)) < len(first) or "" in first[1:]:
        return False
    for place, word in enumerate(first[:100]):
        if not any(map(str.isdigit, word.removeprefix("Unnamed: 0"))):
            below = np.array([row[place] for row in rows[1:] if place < len(row)], dtype=object)
            counts = np.array([number_or_nan(str(cell)) for cell in below])
            if holds_dates(below) or (len(counts) and unix_ticks(counts)):
                return True
    dated = all(holds_dates(np.array([label], dtype=object)) for label in first[1:50])
    numbered = all(map(str.isdecimal, first[1:])) and not description.parts
    return not first[0] and (dated or numbered)


def find_header(sheets: Sequence[Sheet], score: Callable[[Row], int]) -> tuple[Sheet, int] | None:
    """The first row with the best score above 0, and the sheet that it is in."""
    scored = [
        (score(row), -index, -k)
        for k, sheet in enumerate(sheets)
        for index, row in enumerate(sheet.head)
    ]
    best, index, k = max(scored, default=(0, 0, 0))
    return (sheets[-k], -index) if best > 0 else None


def _first_row(sheets: Sequence[Sheet], at_top: bool) -> tuple[Sheet, int] | None:
    """The first row of the usual width, under the delimiter that splits the rows most evenly."""
    best, found = (), None
    for sheet in sheets:
        widths = {k: len(row) for k, row in enumerate(sheet.head) if not all(map(is_blank, row))}
        if not widths:
            continue
        counts = np.bincount(list(widths.values()))
        width = len(counts) - 1 - int(counts[::-1].argmax())
        even = width > 1 and 2 * counts[width] > len(widths)
        # Dates hold spaces and numbers commas, so these two split much that they do not delimit.
        rank = (even, width > 1, sheet.delimiter != " ", sheet.delimiter != ",", counts[width])
        if rank > best:
            # A narrower row of numbers is a damaged record, and no title.
            first = next(
                k
                for k, w in widths.items()
                if at_top or w == width or looks_like_data(sheet.head[k][0])
            )
            best, found = rank, (sheet, first)
    return found


def fitting_sheets(sheets: Sequence[Sheet], where: str, table: Table) -> Sequence[Sheet]:
    """Of a workbook's sheets, the one of the table's name, or else the only one that fits."""
    if len(sheets) < 2 or sheets[0].delimiter:
        return sheets

    def fits(row: Row) -> bool:
        return not table.missing({c.name for cell in row if (c := table.column_for(_bare(cell)))})

    named = [sheet for sheet in sheets if header_key(sheet.name) == table.name]
    fitting = named or [sheet for sheet in sheets if any(map(fits, sheet.head))]
    if len(fitting) > 1:
        names = " and ".join(quoted(sheet.name) for sheet in fitting[:2])
        raise InputError(f"{where}: both sheets {names} fit; name the right one '{table.name}'")
    return fitting or sheets


def known_columns(table: Table, row: Row) -> int:
    """How many of the table's columns a row names."""
    return len({column.name for cell in row if (column := table.column_for(_bare(cell)))})


def header_places(header: Row, table: Table, where: str, real_data: bool = False) -> dict[str, int]:
    """Where each column stands. Its own name goes before an alias, and both before a unit."""
    places: dict[str, int] = {}
    keys = [header_key(cell) for cell in header], [bare_key(cell) for cell in header]
    for column in table.columns:
        for names, spelling in product(keys, (column.name, *column.aliases)):
            matches = [place for place, name in enumerate(names) if name == header_key(spelling)]
            if len(matches) > 1:
                raise InputError(f"{where}: the column '{spelling}' appears twice")
            if matches:
                places[column.name] = matches[0]
                break
    if missing := table.missing(places):
        found = ", ".join(quoted(cell) for cell in header[:12] if not is_blank(cell))
        raise InputError(f"{where}: missing column {' and '.join(missing)} (found {found})")
    for name, place in places.items():
        # An instance's x and y count regions; only real data has them in metres.
        usual = _OUR_UNITS.get(name, ()) if real_data or "time" in places else ()
        if (unit := _UNIT.search(str(header[place]))) and unit[1].lower() not in usual:
            log.warning("%s: %s is read as %s, unconverted", where, quoted(header[place]), name)
    unused = [cell for place, cell in enumerate(header) if place not in places.values()]
    warn_of_near_misses(table, [*places, *unused], where)
    return places


def prefixed_degrees(header: Sequence[str]) -> dict[str, int]:
    """Where `lat` and `lon` stand under headers such as `gps_lat`, if there is one such pair."""
    ends = [bare_key(name).rpartition("_")[2] for name in header]
    found = {
        axis.name: [k for k, end in enumerate(ends) if end in (axis.name, *axis.aliases)]
        for axis in (LATITUDE, LONGITUDE)
    }
    alone = all(len(places) == 1 for places in found.values())
    return {axis: places[0] for axis, places in found.items()} if alone else {}


def bare_key(header: object) -> str:
    """A header without its case, spacing and unit."""
    return header_key(_bare(header))


def _bare(header: object) -> str:
    return _UNIT.sub("", str(header)).removeprefix("#")
