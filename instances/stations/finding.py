"""The tables of readings and of positions among a source's files."""

from dataclasses import dataclass, replace

import pandas as pd

from ...models.common.errors import InputError
from ..formats.table_sets import TABLE_FILES
from ..tabular.cells import Sheet, find_header
from ..tabular.dialect import Dialect
from ..traces.description import Description
from ..traces.layout import recognise
from ..traces.opening import File, Source
from ..traces.reading_layouts import LAYOUTS, ReadingLayout
from ..traces.splitting import Split, sheets_in, split
from .parts import AXES, Parts, find_parts, is_placed, is_timed, key, score, spare_columns

_SUFFIXES = (*TABLE_FILES, ".dat", ".data")


@dataclass(frozen=True)
class Found:
    """One table. `name` stands for its station if no column does."""

    split: Split
    parts: Parts
    name: str


@dataclass(frozen=True)
class Finds:
    layout: ReadingLayout | None
    description: Description
    readings: list[Found]
    positions: Found | None


def find_tables(source: Source, described: Description, dialect: Dialect) -> Finds:
    """Position columns that the user names are sought in every table."""
    layout, files = recognise(source.files, LAYOUTS) or (None, [])
    if isinstance(layout, ReadingLayout):
        description = described.over(layout.description)
        readings = [
            _found(sheets_in(file, description, dialect), file, description) for file in files
        ]
        rest = [file for file in source.files if file not in files]
        positions = find_positions(rest, described, dialect, layout)
        return Finds(layout, description, readings, positions)

    groups = _groups(source.files, described, dialect, source.single)
    if source.single and len(groups) == 1:
        tables = [_found(*groups[0], described)]
    else:
        tables = [table for group in groups if (table := _if_fitting(*group, described))]
    readings = [table for table in tables if is_timed(table.parts)] or sorted(
        tables, key=lambda table: -len(spare_columns(table.split, table.parts))
    )[:1]
    if not readings:
        if groups:
            # Read alone, the table says what is wrong with it.
            return Finds(None, described, [_found(*groups[0], described)], None)
        raise InputError(f"{source.where}: there is no table of readings here")
    if len({frozenset(map(key, table.split.names)) for table in readings}) > 1:
        # The folder's own table goes before any in its subfolders.
        top = {file.name.stem for file in source.files if len(file.name.parts) == 1}
        if len(readings := [table for table in readings if table.name in top]) != 1:
            cause = "several tables have a time column, and their headers differ"
            raise InputError(f"{source.where}: {cause}; name the one table of readings")
    used = {table.split.sheet.where for table in readings}
    others = [group for group in groups if group[0][0].where not in used]
    return Finds(None, described, readings, _positions_among(others, described))


def find_positions(
    files: list[File], described: Description, dialect: Dialect, layout: ReadingLayout | None
) -> Found | None:
    """The first table that gives stations a position."""
    for file in files:
        if layout and layout.positions and file.head.lstrip()[:1].isdecimal():
            bare = Description(names=("station", "x", "y"))
            if len(files) == 1 or file.name.name == layout.positions:
                return _found(sheets_in(file, bare, dialect), file, bare)
    tables = [file for file in files if len(files) == 1 or _is_table(file)]
    return _positions_among(_groups(tables, Description(), dialect, True), described)


def _positions_among(groups: list[tuple[list[Sheet], File]], user: Description) -> Found | None:
    axes = {part: column for part, column in user.parts.items() if part in AXES}
    station = {part: column for part, column in user.parts.items() if part == "station"}
    for parts in (axes | station, axes, station, {}):
        for group in groups:
            table = _if_fitting(*group, Description(parts))
            if table and is_placed(table.parts) and "station" in table.parts:
                return table
    return None


def _is_table(file: File) -> bool:
    return isinstance(file.content, pd.DataFrame) or file.name.suffix.lower() in _SUFFIXES


def _groups(
    files: list[File], description: Description, dialect: Dialect, whatever_name: bool
) -> list[tuple[list[Sheet], File]]:
    """The ways to see each table: a text file is one table, and so is each sheet."""
    groups = []
    for file in files:
        if whatever_name or _is_table(file):
            sheets = sheets_in(file, description, dialect)
            alone = [sheets] if sheets[0].delimiter else [[sheet] for sheet in sheets]
            groups += [(group, file) for group in alone]
    return groups


def _found(sheets: list[Sheet], file: File, description: Description) -> Found:
    table = split(sheets, description, score)
    try:
        parts = find_parts(table, description.parts)
    except InputError:
        # The positions may stand in another table.
        rest = {part: column for part, column in description.parts.items() if part not in AXES}
        parts = find_parts(split(sheets, replace(description, parts=rest), score), rest)
    return Found(table, parts, table.sheet.name or file.name.stem)


def _if_fitting(sheets: list[Sheet], file: File, description: Description) -> Found | None:
    """None for a file such as a README, which may lie among the tables."""
    if not description.parts and not find_header(sheets, score):
        return None
    try:
        table = _found(sheets, file, description)
    except InputError:
        return None
    prose = table.split.sheet.delimiter == " " and not any(
        cell[:1].isdecimal() for row in table.split.sheet.head[table.split.start :] for cell in row
    )
    return None if prose or not (is_timed(table.parts) or "station" in table.parts) else table
