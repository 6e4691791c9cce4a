"""`crowdopt bench`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def bench(
    suite: Annotated[
        str, typer.Argument(metavar="SUITE", help="A TOML file, or a built-in name such as smoke.")
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder for the results.")
    ],
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at a time. [default: cores / threads]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    problem: shared.Problem = None,
    json: shared.Json = False,
) -> None:
    """Run a suite of experiments, or resume it.

    A suite names instances, methods and the settings to vary. Runs that DIR already holds are
    not repeated. Afterwards, `crowdopt report DIR` writes the tables and figures.

    Example: crowdopt bench suite.toml --out results
    """
    with session():
        from ..benchmarks.reports.section import change_of_winner
        from ..benchmarks.sweeps import bench as run
        from .printing import say, say_json
        from .results import show_failure, show_summary

        results = run(suite, out, jobs=jobs, scheduler=scheduler, problem=problem)
        if json:
            for record in results.to_dict("records"):
                say_json({str(key): value for key, value in record.items()})
            return
        for group, runs in results.groupby("group", sort=False):
            show_summary(runs, f"{group}:")
            if warning := change_of_winner(results, str(group)):
                say(warning)
            failed = runs[runs["objective"].isna() & runs["message"].notna()]
            for method, messages in failed.groupby("method", sort=False)["message"]:
                show_failure(str(method), messages.iloc[0])
            say()
        say(f"wrote {out / 'results.csv'}; for the page, tables and figures: crowdopt report {out}")
