"""Instances to files."""

from pathlib import Path
from typing import Any

from ..models.errors import InputError
from ..models.instance import Instance
from ..models.output import PathLike, write_file, write_folder
from ..models.registry import PROBLEMS
from .files.delimited import to_csv
from .files.json_file import to_document
from .files.table_sets import table_set
from .files.workbook import to_xlsx


def write(instance: Instance, path: PathLike) -> None:
    """Writes an instance as `.json`, as `.xlsx`, or, with no suffix, as a folder of CSV tables."""
    path = Path(path)
    parameters = stored_parameters(instance)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        fields = {"problem": instance.problem, "parameters": parameters}
        write_file(path, to_document(fields, instance.tables))
    elif suffix == ".xlsx":
        write_file(path, to_xlsx(table_set(instance, parameters)))
    elif not suffix:
        _require_replaceable(path)
        tables = table_set(instance, parameters)
        write_folder(path, {f"{name}.csv": to_csv(frame) for name, frame in tables.items()})
    else:
        forms = ".json, .xlsx, or no suffix for a folder of CSV tables"
        raise InputError(f"cannot write {path}: an instance's name must end in {forms}")


def stored_parameters(instance: Instance) -> dict[str, Any]:
    """The parameters that have a value. Files hold data, so an object among them is refused."""
    parameters = {name: value for name, value in instance.parameters.items() if value is not None}
    for name, value in parameters.items():
        if not isinstance(value, str | int | float):
            raise InputError(f"the parameter '{name}' is a Python object and cannot be stored")
    return parameters


def _require_replaceable(folder: Path) -> None:
    """The folder is replaced as a whole, so it must hold nothing but an earlier instance."""
    tables = {f"{t.name}.csv" for problem in PROBLEMS.values() for t in problem.instance.schema}
    for entry in sorted(folder.iterdir()) if folder.is_dir() else ():
        if entry.name not in {*tables, "parameters.csv"} or not entry.is_file():
            cause = f"it holds other files, such as {entry.name}; name a new folder"
            raise InputError(f"cannot write {folder}: {cause}")
