"""Solutions to and from files."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.common.options import require_known
from ...models.common.output import PathLike, require_writable, write_file
from ...models.core.instance import Instance
from ...models.core.raw_table import as_raw_table
from ..tabular import dialect as file_options
from ..tabular.delimited import to_csv
from ..tabular.dialect import Dialect
from ..tabular.tables import read_table
from ..tabular.workbook import to_xlsx
from .json_file import read_document, section, to_document
from .kept_ids import require_ids_kept, require_table_kept

SUFFIXES = (".json", ".csv", ".xlsx")


def read_solution(instance: Instance, path: PathLike, /, **file_settings: Any) -> pd.DataFrame:
    """Reads a solution of `instance` from JSON, delimited text or a workbook."""
    require_known(file_settings, [option.name for option in file_options.OPTIONS], "file option")
    path, dialect = Path(path), Dialect.of(file_settings)
    if path.suffix.lower() != ".json":
        raw = read_table(path, instance.solution_schema, dialect)
        return instance.frame(instance.decisions(raw))
    document = read_document(path, dialect.encoding)
    if (problem := document.get("problem", instance.problem)) != instance.problem:
        raise InputError(f"{path}: this belongs to {quoted(problem)}, not to '{instance.problem}'")
    table = section(document, "tables", path).get("solution", document.get("solution"))
    if table is None:
        raise InputError(f"{path}: the table 'solution' is missing")
    raw = as_raw_table(table, instance.solution_schema, f"{path}: table solution")
    return instance.frame(instance.decisions(raw))


def write_solution(
    instance: Instance, solution: Any, path: PathLike, *, result: Mapping[str, Any] | None = None
) -> None:
    """Writes a solution's table as `.json`, `.csv` or `.xlsx`. JSON also keeps `result`."""
    suffix, table = _suffix(path), instance.frame(instance.decisions(solution))
    require_table_kept(table, path, suffix, exactly=False)
    if suffix == ".json":
        write_file(path, solution_document(instance, table, result))
    else:
        write_file(path, to_csv(table) if suffix == ".csv" else to_xlsx({"solution": table}))


def solution_document(
    instance: Instance, table: pd.DataFrame, result: Mapping[str, Any] | None = None
) -> bytes:
    fields = {"problem": instance.problem, "instance": instance.name, "result": result}
    return to_document(fields, {"solution": table})


def require_solution_path(path: PathLike, instance: Instance) -> None:
    """Refuses, before the solve, a path at which a solution of `instance` might not be written."""
    suffix = _suffix(path)
    require_writable(path)
    for column in instance.solution_schema.columns:
        # Other columns have no labels, and nor have ids that only a solution names.
        with suppress(KeyError):
            require_ids_kept(instance.labels(column.name), path, suffix, exactly=False)


def _suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        forms = ", ".join(SUFFIXES)
        raise InputError(f"cannot write {path}: a solution's name must end in one of {forms}")
    return suffix
