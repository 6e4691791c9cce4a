"""Instances from files and from DataFrames."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...models.common.errors import InputError, quoted
from ...models.common.options import require_known, select
from ...models.common.output import PathLike
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.schema import header_key
from ...models.registry import (
    BUILT_IN,
    ProblemLike,
    comes_with_crowdopt,
    find_problem,
    find_problems,
    problem_for_file,
)
from ..tabular import dialect as file_options
from ..tabular.cells import Sheet
from ..tabular.dialect import Dialect
from ..tabular.layouts import MOVEMENT_LAYOUTS, READING_LAYOUTS, recognise
from ..tabular.sources import File
from ..tabular.text import read_text
from ..tabular.workbook import is_workbook
from .json_file import parse_document, section
from .table_sets import (
    NoInstanceError,
    means_parameters,
    names_tables,
    read_table_set,
    table_sources,
)


def read(path: PathLike, /, *, problem: ProblemLike | None = None, **settings: Any) -> Instance:
    """Reads one instance: JSON, a folder of CSV tables, a workbook, or a file of another layout.

    Those are a labelled cost matrix, OR-Library text and knapsack text.

    Parameters
    ----------
    path
        For one instance of a file that holds several, append its number: `gap1.txt#2`.
    problem
        A `Problem` of your own, or the file that defines it. A variant can read its parent's files.
    settings
        Parameters that replace the file's, and the file options `encoding` and `decimal`.
        A cost matrix also takes `capacity` and `agents_in`, as in `from_cost_matrix`.

    Raises
    ------
    InputError
        With the file, row and cause.
    """
    first, *others = read_all(path, problem=problem, **settings)
    if others:
        fix = f"choose one, as in {path}#1"
        raise InputError(f"{path} holds {len(others) + 1} instances; {fix}")
    return first


def read_all(
    path: PathLike, /, *, problem: ProblemLike | None = None, **settings: Any
) -> list[Instance]:
    """Reads every instance in a file. See `read`."""
    instances = read_with(path, settings, [] if problem is None else find_problems(problem))
    known = [option.name for option in (*instances[0].options, *file_options.OPTIONS)]
    require_known(settings, known, "setting")
    return instances


def read_with(
    path: PathLike, settings: Mapping[str, Any], offered: Sequence[Definition] = ()
) -> list[Instance]:
    """Like `read_all`, but passes over the settings that are meant for something else."""
    numbered = re.fullmatch(r"(.+)#([0-9]{1,9})", str(path))
    if not numbered or Path(path).exists():
        return [one.with_warnings(str(path)) for one in _read_file(Path(path), settings, offered)]
    instances, number = _read_file(Path(numbered[1]), settings, offered), int(numbered[2])
    if not 1 <= number <= len(instances):
        raise InputError(f"{numbered[1]} has no instance #{number}; it holds {len(instances)}")
    return [instances[number - 1].with_warnings(str(path))]


def _read_file(
    path: Path, settings: Mapping[str, Any], offered: Sequence[Definition]
) -> list[Instance]:
    dialect = Dialect.of(settings)
    if path.is_dir() or is_workbook(path):
        sources = table_sources(path, dialect)
        unnamed = ""
        if not path.is_dir() and not names_tables(sources, offered):
            sheets = [sheet for named in sources.values() for _, get in named for sheet in get()]
            try:
                return _from_layout(sheets, path, settings, offered)
            except NoInstanceError as error:
                unnamed = str(error).removeprefix(f"{path}: ")
        try:
            kind, tables, parameters = read_table_set(path, sources, dialect, offered)
        except NoInstanceError as error:
            raise NoInstanceError(f"{error}. As it is, {unnamed}" if unnamed else error) from None
    else:
        _require_no_data(File.of(path), offered)
        text = read_text(path, dialect.encoding)
        if path.suffix.lower() != ".json" and not text[:1000].lstrip().startswith("{"):
            return _from_layout(text, path, settings, offered)
        kind, tables, parameters = _from_json(parse_document(text, path), path, offered)
    parameters |= select(kind.parameters, settings)
    name = path.resolve().name if path.is_dir() else path.stem
    return [kind.instance(tables, parameters, name=name, source=str(path))]


def _require_no_data(file: File, offered: Sequence[Definition]) -> None:
    """Names a file of a known other kind. A user's problem may have any format of its own."""
    if any(not comes_with_crowdopt(problem) for problem in offered):
        return
    known = recognise([file], (*MOVEMENT_LAYOUTS, *READING_LAYOUTS))
    if known or file.parquet or file.is_geojson:
        kind = (
            f"in the {known[0].name} layout" if known else "Parquet" if file.parquet else "GeoJSON"
        )
        fix = "`crowdopt inspect` shows how to build one on it"
        raise NoInstanceError(f"{file.where}: this is not an instance, but data ({kind}); {fix}")
    if file.foreign:
        raise NoInstanceError(f"{file.where}: {file.foreign}")


def _from_layout(
    content: str | list[Sheet],
    path: Path,
    settings: Mapping[str, Any],
    offered: Sequence[Definition],
) -> list[Instance]:
    for problem in offered or BUILT_IN.values():
        if problem.has("read_instances"):
            found = problem.function("read_instances")(content, path, settings)
            return problem.instances_from(found, path, settings)
    forms = "JSON, a folder of CSV tables or a workbook"
    raise NoInstanceError(f"{path}: an instance of {offered[0].name} is {forms}")


def _from_json(
    document: dict[str, Any], path: Path, offered: Sequence[Definition]
) -> tuple[Definition, dict[str, Any], dict[str, Any]]:
    if "solution" in section(document, "tables", path):
        raise InputError(f"{path}: this is a solution, and an instance is needed")
    for key in ("problem", "tables"):
        if key not in document:
            raise InputError(f"{path}: the key '{key}' is missing")
    try:
        kind = problem_for_file(document["problem"], offered)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    settings = {option.name for option in kind.parameters}
    for key in document.keys() - {"parameters"}:
        if header_key(key) in settings or (means_parameters(key) and "parameters" not in document):
            raise InputError(f"{path}: {quoted(key)} is not read; parameters go in 'parameters'")
    return kind, section(document, "tables", path), section(document, "parameters", path)


def from_tables(
    problem: ProblemLike,
    tables: Mapping[str, Any],
    /,
    *,
    name: str | None = None,
    **parameters: Any,
) -> Instance:
    """Builds an instance from DataFrames, lists of row dicts, or dicts of columns."""
    return find_problem(problem).instance(tables, parameters, name=name).with_warnings()
