"""`crowdopt selftest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as shared
from .session import session


def selftest(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help=shared.PROBLEM_HELP)],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save an instance on which they differ."
        ),
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="The most instances to try.")] = 150,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time for the whole test.")
    ] = 20.0,
    seed: shared.Seed = 0,
    assignments: shared.Assignments = None,
    json: shared.Json = False,
) -> None:
    """Check that a problem's model and its evaluator agree.

    Tries solutions of small instances on both. If they differ, it prints a small example and
    exits with 1. Run it before you trust the optima of a problem of your own.

    Example: crowdopt selftest my_problem.py
    """
    with session():
        from ..benchmarks.selftesting import selftest as test
        from ..instances.formats.writing import require_instance_name, write
        from ..models.registry import find_problem
        from .printing import say, say_json

        given, kind = shared.parse_assignments(assignments), find_problem(problem)
        if output:
            require_instance_name(output, kind)
        limits: dict[str, Any] = {"trials": trials, "time_limit": time_limit, "seed": seed}
        shared.require_not_reserved(given, [*limits, "problem"])
        limits.update(given)
        found = test(kind, **limits)
        try:
            if output and found.instance:
                write(found.instance, output)
        finally:
            say_json(found.to_dict()) if json else say(str(found))
        raise typer.Exit(0 if found.passed else 1)
