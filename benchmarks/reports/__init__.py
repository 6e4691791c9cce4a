"""One self-contained page on a table of results, with its tables and figures as files."""

import os
from pathlib import Path

import pandas as pd

from ...models.common.errors import InputError
from ...models.common.output import PathLike
from ..sweeps.results import load_results


def report(
    results: pd.DataFrame | PathLike, page: PathLike | None = None, *, title: str | None = None
) -> Path:
    """Writes an HTML page on a sweep's folder, or on the DataFrame of `compare`. Returns its path.

    For a folder, the page is report.html in it by default, and the tables and figures are also
    written to its folder `report`.
    """
    from .writing import write_report

    folder = Path(results) if isinstance(results, str | os.PathLike) else None
    if page is None and folder is None:
        raise InputError("name the page to write, such as report.html")
    path = Path(page or Path(folder or "", "report.html"))
    require_page_name(path)
    table = results if isinstance(results, pd.DataFrame) else load_results(results)
    write_report(table, path, title, folder and folder / "report")
    return path


def require_page_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: a report's name must end in .html")
