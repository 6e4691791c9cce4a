"""`crowdopt stress`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from . import options as shared
from .session import session


def stress(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help=shared.PROBLEM_HELP)],
    method: Annotated[
        str, typer.Option("--method", "-m", metavar="M", help="A name, or file.py:function.")
    ],
    ratio: Annotated[
        float | None, typer.Option(metavar="R", help="The approximation ratio that is claimed.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Save the worst instance.")
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write that instance and both solutions, as .md or .tex."
        ),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="FILE", help="An instance to start from.")
    ] = None,
    paper_ranges: Annotated[
        bool, typer.Option("--paper-ranges", help="Keep to the paper's parameter ranges.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="The time to search. [default: 14, or 45 for a problem of your own]",
        ),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="The most instances to try.")
    ] = None,
    seed: shared.Seed = 0,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Runs of a randomised method on each instance.")
    ] = 8,
    call_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="A call that takes longer counts as a hang.")
    ] = 4.0,
    processes: Annotated[
        int | None, typer.Option(metavar="N", help="Processes at a time. [default: the cores]")
    ] = None,
    skip_invalid: Annotated[
        bool,
        typer.Option("--skip-invalid", help="Pass over invalid answers, and judge the valid ones."),
    ] = False,
    backend: shared.Backend = "highs",
    assignments: shared.Assignments = None,
    json: shared.Json = False,
) -> None:
    """Search for the instance on which a method does worst.

    Exits with 1 if the method breaks the claimed ratio, crashes, hangs or answers invalidly.
    Ctrl-C returns the worst instance so far.

    Example: crowdopt stress gap --method mine.py:allocate --ratio 2
    """
    with session():
        from ..benchmarks.worst_case import stress as search
        from ..instances.formats.writing import require_instance_name, write
        from ..models.common.errors import InputError
        from ..models.common.output import write_file
        from ..models.registry import find_problem
        from .printing import say, say_json

        given, kind = shared.parse_assignments(assignments), find_problem(problem)
        first = (
            shared.only_one(shared.read_instances([start], given, kind), "--from")
            if start
            else None
        )
        if output:
            require_instance_name(output, kind)
            shared.require_not_input(output, [start] if start else [], kind)
        if table and table.suffix.lower() not in (".md", ".tex"):
            raise InputError(f"cannot write {table}: a table's name must end in .md or .tex")
        limits = {
            "ratio": ratio,
            "time_limit": "auto" if time_limit is None else time_limit,
            "trials": trials,
            "seed": seed,
            "seeds": seeds,
            "call_limit": call_limit,
            "search_processes": processes,
        }
        arguments: dict[str, Any] = limits | {
            "start": first,
            "paper_ranges": paper_ranges,
            "skip_invalid": skip_invalid,
            "backend": backend,
        }
        shared.require_not_reserved(given, [*arguments, "problem", "method"])
        arguments.update(given)
        found = search(kind, method, **arguments)
        try:
            if output:
                write(found.instance, output)
            if table:
                text = found.to_latex() if table.suffix.lower() == ".tex" else found.to_markdown()
                write_file(table, text.encode())
        finally:
            say_json(found.to_dict()) if json else say(str(found))
        raise typer.Exit(int(found.violated))
