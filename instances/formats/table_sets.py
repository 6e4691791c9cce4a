"""An instance as a set of tables: a folder of CSV files, or a workbook of sheets."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.near_misses import resembles
from ...models.core.raw_table import RawTable
from ...models.core.schema import Column, Table, header_key
from ...models.registry import BUILT_IN, comes_with_crowdopt, problem_for_file
from ..tabular.cells import Sheet, is_blank, sheets_in
from ..tabular.dialect import Dialect
from ..tabular.numbers import parse_number
from ..tabular.sources import TABLE_FILES, File
from ..tabular.tables import table_in
from ..tabular.workbook import Workbook
from .json_file import FORMAT, require_known_format

log = logging.getLogger("crowdopt")
_PARAMETERS = Table(
    "parameters", (Column("name", "id", aliases=("parameter", "key")), Column("value", "id"))
)

_SETTINGS = ("settings", "options", "config")

Source = tuple[str, Callable[[], list[Sheet]]]


class NoInstanceError(InputError):
    """The file or folder is not a faulty instance, but something else altogether."""


class OtherProblemError(InputError):
    """The file is known to be an instance of a problem that crowdopt does not have."""


class NoSenseError(InputError):
    """All that the file lacks is whether to minimise or to maximise."""


def table_sources(path: Path, dialect: Dialect) -> dict[str, list[Source]]:
    """The files of a folder or the sheets of a workbook, by the table that each would be."""
    return _files(path, dialect) if path.is_dir() else _sheets(path)


def names_tables(sources: Mapping[str, Any], offered: Sequence[Definition]) -> bool:
    known = (t.name for kind in offered or BUILT_IN.values() for t in kind.tables if not t.optional)
    return any(name in sources for name in (_PARAMETERS.name, *known))


def read_table_set(
    path: Path, sources: Mapping[str, list[Source]], dialect: Dialect, offered: Sequence[Definition]
) -> tuple[Definition, dict[str, RawTable], dict[str, Any]]:
    """The problem, tables and parameters that a folder or workbook holds."""

    def read(table: Table, dialect: Dialect = dialect) -> RawTable:
        (where, sheets), *others = sources[table.name]
        if others:
            raise InputError(f"{where} and {others[0][0]} are both the table '{table.name}'")
        return table_in(sheets(), where, table, dialect)

    stated = read(_PARAMETERS) if "parameters" in sources else RawTable({}, str(path))
    rows = _rows_by_name(stated)
    if (row := rows.pop("format", None)) is not None:
        where = f"{stated.where}, row {stated.row_number(row)}"
        require_known_format(stated.columns["value"][row], where)
    if (row := rows.pop("problem", None)) is not None:
        try:
            kind = problem_for_file(stated.columns["value"][row], offered)
        except InputError as error:
            raise stated.error(row, str(error)) from None
    else:
        kind = _infer_problem(path, set(sources), offered or list(BUILT_IN.values()))
    present = [table for table in kind.tables if table.name in sources]
    try:
        tables = {table.name: read(table) for table in present}
    except InputError as error:
        if offered or row is not None or all(t.optional or t in present for t in kind.tables):
            raise
        fix = "for a problem of your own, add --problem FILE.py"
        raise InputError(f"{error}. The tables were taken for {kind.name}'s; {fix}") from None
    if dialect.decimal is None and any(raw.decimal_commas for raw in tables.values()):
        dialect = replace(dialect, points_in_doubt=True)
        tables |= {t.name: read(t, dialect) for t in present if not tables[t.name].decimal_commas}
    _warn_of_misnamed(kind, sources)
    return (
        kind,
        tables,
        {name: _value(kind, stated, name, row, dialect) for name, row in rows.items()},
    )


def _warn_of_misnamed(kind: Definition, sources: Mapping[str, list[Source]]) -> None:
    names = [_PARAMETERS.name, *(table.name for table in kind.tables)]
    for found, name in product(sources.keys() - names, names):
        if name not in sources and (
            means_parameters(found) if name == names[0] else resembles(found, name)
        ):
            log.warning("%s is passed over; to use it, name it '%s'", sources[found][0][0], name)


def means_parameters(name: str) -> bool:
    return resembles(name, _PARAMETERS.name) or header_key(name) in _SETTINGS


def _files(folder: Path, dialect: Dialect) -> dict[str, list[Source]]:
    sources: dict[str, list[Source]] = {}
    for file in list_folder(folder):
        if file.suffix.lower() in TABLE_FILES:
            source = (str(file), lambda file=file: sheets_in(File.of(file), dialect))
            sources.setdefault(header_key(file.stem), []).append(source)
    return sources


def _sheets(path: Path) -> dict[str, list[Source]]:
    book = Workbook(path)
    sources: dict[str, list[Source]] = {}
    for name in book.sheets:
        source = (
            f"{path}, sheet {name}",
            lambda name=name: [Sheet.of_workbook(str(path), book, name)],
        )
        sources.setdefault(header_key(name), []).append(source)
    return sources


def list_folder(folder: Path) -> list[Path]:
    """The folder's files by name, without hidden ones and a spreadsheet's lock files."""
    try:
        return sorted(
            p for p in folder.iterdir() if p.is_file() and not p.name.startswith((".", "~$"))
        )
    except OSError as error:
        raise InputError(f"{folder}: {str(error.strerror).lower()}") from None


def _rows_by_name(stated: RawTable) -> dict[str, int]:
    rows: dict[str, int] = {}
    for row, name in enumerate(stated.columns.get("name", ())):
        if header_key(name) in rows:
            raise stated.error(row, f"the parameter {quoted(name)} is given twice")
        if not is_blank(stated.columns["value"][row]):
            rows[header_key(name)] = row
    return rows


def _value(kind: Definition, stated: RawTable, name: str, row: int, dialect: Dialect) -> Any:
    value = stated.columns["value"][row]
    option = next((option for option in kind.parameters if option.name == name), None)
    if option is None:
        known = ", ".join(option.name for option in kind.parameters) or "none"
        raise stated.error(row, f"unknown parameter {quoted(name)}; {kind.name} has: {known}")
    if option.kind in (int, float):
        value = parse_number(value, stated.where, stated.row_number(row), name, dialect)
    try:
        return option.parse(value)
    except InputError as error:
        raise stated.error(row, str(error)) from None


def _infer_problem(path: Path, found: set[str], problems: Sequence[Definition]) -> Definition:
    """The problem whose tables these are; of several, the one that uses most of them."""

    def fit(kind: Definition) -> tuple[int, int]:
        present = [table.name in found for table in kind.tables if not table.optional]
        return sum(present), -present.count(False)

    kind = max(problems, key=fit)
    if not fit(kind)[0]:
        example = ", ".join(table.name for table in kind.tables if not table.optional)
        cause = f"no problem's tables are here ({kind.name} has {example})"
        raise NoInstanceError(f"{path}: {cause}; for a problem of your own, add --problem FILE.py")
    if rivals := [
        other.name
        for other in problems
        if not comes_with_crowdopt(other) and fit(other) == fit(kind)
    ][1:]:
        fix = "choose one with --problem FILE.py:Name"
        raise InputError(f"{path}: these tables fit {kind.name} and {rivals[0]}; {fix}")
    return kind


def table_set(instance: Instance, parameters: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """The instance's tables, with the parameters as one more."""
    stated = {"format": FORMAT, "problem": instance.problem, **parameters}
    values = list(stated.values())
    frame = pd.DataFrame({"name": list(stated), "value": pd.Series(values, dtype=object)})
    return {"parameters": frame, **instance.tables}
