"""Instances to files."""

import os
from pathlib import Path
from typing import Any

from ...models.common.errors import InputError
from ...models.common.output import PathLike, require_writable, write_file, write_folder
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.registry import BUILT_IN
from ..tabular.delimited import to_csv
from ..tabular.workbook import to_xlsx
from .json_file import FORMAT, to_document
from .kept_ids import require_table_kept
from .table_sets import table_set


def write(instance: Instance, path: PathLike) -> None:
    """Writes an instance as `.json`, as `.xlsx`, or, with no suffix, as a folder of CSV tables."""
    suffix, parameters = (
        require_instance_path(path, instance.definition),
        stored_parameters(instance),
    )
    if suffix == ".json":
        fields = {"problem": instance.problem, "parameters": parameters}
        write_file(path, to_document(fields, instance.tables))
        return
    tables = table_set(instance, parameters)
    for name, table in tables.items():
        require_table_kept(table, path, suffix, exactly=name in instance.tables)
    if suffix == ".xlsx":
        write_file(path, to_xlsx(tables))
    else:
        write_folder(path, {f"{name}.csv": to_csv(frame) for name, frame in tables.items()})


def as_document(instance: Instance) -> dict[str, Any]:
    """What an instance's JSON file holds, for use inside another object."""
    tables = {name: table.to_dict("records") for name, table in instance.tables.items()}
    about = {"format": FORMAT, "problem": instance.problem}
    return about | {"parameters": dict(instance.parameters), "tables": tables}


def require_instance_path(path: PathLike, problem: Definition) -> str:
    """The suffix, or "" for a folder, if an instance can be written there."""
    # `Path.is_dir` would raise for a name that is too long.
    suffix = "" if os.path.isdir(path) else Path(path).suffix.lower()
    if suffix not in (".json", ".xlsx", ""):
        forms = ".json, .xlsx, or no suffix for a folder of CSV tables"
        raise InputError(f"cannot write {path}: an instance's name must end in {forms}")
    require_writable(path, folder=not suffix)
    _require_replaceable(Path(path), problem)
    return suffix


def stored_parameters(instance: Instance) -> dict[str, Any]:
    """The parameters that have a value. Files hold data, so an object among them is refused."""
    parameters = {name: value for name, value in instance.parameters.items() if value is not None}
    for name, value in parameters.items():
        if not isinstance(value, str | int | float):
            raise InputError(f"the parameter '{name}' is a Python object and cannot be stored")
    return parameters


def _require_replaceable(folder: Path, problem: Definition) -> None:
    """The folder is replaced as a whole, so it must hold nothing but an earlier instance."""
    tables = {f"{t.name}.csv" for known in (problem, *BUILT_IN.values()) for t in known.tables}
    if not folder.is_dir():
        return
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot write {folder}: {str(error.strerror).lower()}") from None
    for entry in entries:
        if entry.name not in {*tables, "parameters.csv"} or not entry.is_file():
            cause = f"it holds other files, such as {entry.name}; name a new folder"
            raise InputError(f"cannot write {folder}: {cause}")
    require_writable(folder.resolve().parent, folder=True)
