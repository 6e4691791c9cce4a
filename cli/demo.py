"""`crowdopt demo`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def demo(
    report: Annotated[
        Path, typer.Option(metavar="PAGE", help="Where the HTML report goes.")
    ] = Path("crowdopt-demo.html"),
    seed: shared.Seed = 0,
    json: shared.Json = False,
) -> None:
    """Compare every method on a small instance of each problem.

    It needs no files. It prints a gap table for each problem, and writes them as an HTML page.
    """
    with session():
        from ..benchmarks.demo import run_demo
        from ..benchmarks.reports import require_page_name
        from .results import report_on, show_each

        require_page_name(report)
        report_on(show_each(run_demo(seed), json), report, "crowdopt demo")
