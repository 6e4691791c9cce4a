"""`crowdopt report`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A sweep's folder, finished or not.")
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PAGE", help="[default: DIR/report.html]"),
    ] = None,
    json: shared.Json = False,
) -> None:
    """Write a sweep's HTML page, tables and figures."""
    with session():
        from ..benchmarks.reports import report as write
        from ..solvers.running.method import log
        from .printing import say, say_json

        log.info("writing the report")
        page = write(folder, output)
        if json:
            say_json({"file": str(page), "folder": str(folder / "report")})
        else:
            say(f"wrote {page}, and its tables and figures in {folder / 'report'}")
