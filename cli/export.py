"""`crowdopt export`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def export(
    file: shared.File,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL", help="Write .mps or .lp.")
    ],
    minimise: Annotated[
        bool,
        typer.Option(
            "--minimise", help="Negate a maximisation, so that every solver reads the file."
        ),
    ] = False,
    problem: shared.Problem = None,
    assignments: shared.Assignments = None,
    json: shared.Json = False,
) -> None:
    """Write an instance's model as MPS or LP, for another solver.

    Example: crowdopt export campus.json -o campus.mps
    """
    with session():
        from ..solvers.milp.own_model import export as write_model
        from .printing import say, say_json

        given = shared.parse_assignments(assignments)
        instance = shared.only_one(shared.read_instances([file], given, problem), "export")
        shared.require_all_used(given, [instance])
        write_model(instance, output, minimise=minimise)
        negated = minimise and instance.sense == "max"
        if json:
            record = {"instance": instance.name, "problem": instance.problem, "file": str(output)}
            say_json(record | {"negated": negated})
        else:
            note = ", with its objective negated" * negated
            say(f"wrote {output}: the {instance.problem} model of {instance.name}{note}")
