"""`crowdopt report`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a bench, finished or not.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="PAGE", help="The HTML page. [default: DIR/report.html]"
        ),
    ] = None,
    mine: Annotated[
        str | None, typer.Option(metavar="M", help="Test this method against each other one.")
    ] = None,
    order: Annotated[str, typer.Option(metavar="A,B", help="The methods to put first.")] = "",
    labels: Annotated[
        list[str] | None,
        typer.Option(
            "--label",
            metavar="NAME=TEXT",
            help="Rename a method, swept key or metric. May be repeated.",
        ),
    ] = None,
    width: Annotated[
        float | None,
        typer.Option(metavar="INCHES", help="The width of figures and tables. [default: 3.15]"),
    ] = None,
    font_size: Annotated[
        float | None, typer.Option(metavar="POINTS", help="The size of their text. [default: 8]")
    ] = None,
    style: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Matplotlib style's name or file.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    json: shared.Json = False,
) -> None:
    """Turn the results of bench into tables and figures.

    Writes one HTML page to read, and LaTeX tables and PDF figures for a paper in DIR/report,
    which is replaced. Methods go by the names or labels that bench printed.

    Example: crowdopt report results --mine mine --label mine=Ours
    """
    with session():
        from ..benchmarks.reports import report as write
        from ..solvers.core.method import log
        from .printing import say, say_json

        log.info("writing the report")
        page = write(
            folder,
            output,
            title=title,
            width=width,
            font_size=font_size,
            labels=dict(map(_label, labels or ())),
            order=[name.strip() for name in order.split(",") if name.strip()],
            style=style,
            mine=mine,
        )
        if json:
            say_json({"file": str(page), "folder": str(folder / "report")})
        else:
            say(f"wrote {page}, and its tables and figures in {folder / 'report'}")


def _label(given: str) -> tuple[str, str]:
    """At the last =, since a method that is listed twice has one in its name."""
    from ..models.common.errors import InputError, quoted

    name, _, text = given.rpartition("=")
    if not name:
        raise InputError(f"--label takes NAME=TEXT, not {quoted(given)}")
    return name.strip(), text.strip()
