"""`crowdopt compare`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def compare(
    files: shared.Files,
    methods: Annotated[
        list[str] | None,
        typer.Option(
            "--methods",
            "-m",
            metavar="A,B",
            help="Names or file.py:function. [default: exact or bound, and every heuristic]",
        ),
    ] = None,
    time_limit: shared.TimeLimit = 30.0,
    seed: shared.Seed = 0,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs of each randomised method, and each of yours."),
    ] = None,
    backend: shared.Backend = "highs",
    threads: shared.Threads = None,
    confirm: shared.Confirm = "auto",
    problem: shared.Problem = None,
    assignments: shared.Assignments = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Also write an HTML report.")
    ] = None,
    log: shared.Log = False,
    json: shared.Json = False,
) -> None:
    """Show each method's gap to the optimum or to a bound.

    The heading says which of the two it is. Over several instances, a summary follows.

    Example: crowdopt compare campus.json --methods oca,mine.py:allocate
    """
    with session():
        from ..benchmarks.comparison import ComparisonPlan, frame_of
        from ..benchmarks.reports import require_page_name
        from ..solvers.core.solving import Settings
        from .results import report_on, show_each, show_summary

        given = shared.parse_assignments(assignments)
        instances = shared.read_instances(files, given, problem)
        names = [name.strip() for name in ",".join(methods or ()).split(",") if name.strip()]
        plan = ComparisonPlan(instances, names or None, given)
        shared.require_all_used(given, instances, plan.option_names())
        if report:
            require_page_name(report)
        settings = Settings(time_limit, seed, backend, threads, log, confirm)
        comparisons = show_each((plan.run(one, settings, seeds) for one in instances), json)
        if len(comparisons) > 1 and not json:
            show_summary(frame_of(comparisons))
        if report:
            report_on(comparisons, report, "Comparison")
