"""One self-contained page on a table of results, with its tables and figures as files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ...models.common.errors import InputError
from ...models.common.output import PathLike, require_writable
from ..sweeps.results import load_results
from .look import Look


def report(
    results: pd.DataFrame | PathLike,
    page: PathLike | None = None,
    *,
    title: str | None = None,
    width: float | None = None,
    font_size: float | None = None,
    labels: Mapping[str, str] | None = None,
    order: Sequence[str] = (),
    style: PathLike | None = None,
    mine: str | None = None,
) -> Path:
    """Writes an HTML page on a sweep's folder, or on the DataFrame of `compare`. Returns its path.

    For a folder, the page is report.html in it by default, and the tables and figures are also
    written to its folder `report`.

    Parameters
    ----------
    width, font_size
        Of figures and LaTeX tables, in inches and points. By default they fit one column of two.
    labels
        What to print in place of a method's, a swept key's or a metric's name.
    order
        The methods to put first.
    style
        A Matplotlib style's name or file. The style that is in force is respected too.
    mine
        The method to compare with each other one. By default every two are compared.
    """
    from .writing import write_report

    folder = Path(results) if isinstance(results, str | os.PathLike) else None
    if page is None and folder is None:
        raise InputError("name the page to write, such as report.html")
    path = Path(page or Path(folder or "", "report.html"))
    first = [order] if isinstance(order, str) else list(order)
    look = Look(width, font_size, dict(labels or {}), first, str(style or "") or None, mine)
    table = results if isinstance(results, pd.DataFrame) else load_results(results)
    require_page_path(path)
    if folder:
        require_writable(folder, folder=True)
        require_writable(folder / "report", folder=True)
    write_report(table, path, title, folder, look)
    return path


def require_page_path(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: a report's name must end in .html")
    require_writable(path)
