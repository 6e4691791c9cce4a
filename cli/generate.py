"""`crowdopt generate`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def generate(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help=shared.PROBLEM_HELP)],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="Write .json, .xlsx or a CSV folder."),
    ],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="DATA", help="Real data to build on.")
    ] = None,
    seed: shared.Seed = 0,
    assignments: shared.Assignments = None,
    json: shared.Json = False,
) -> None:
    """Make an instance, at random or from real data.

    The same seed gives the same instance. `crowdopt methods PROBLEM` lists the keys for --set.

    Example: crowdopt generate office --set workers=20 -o campus.json
    """
    with session():
        from .. import solvers  # noqa: F401  It attaches `derive_instance`, which may run a policy.
        from ..instances.formats.writing import write
        from ..instances.generators.generating import generate_with
        from ..instances.generators.slot import holds_run
        from ..models.registry import find_problem
        from .printing import say, say_json

        kind = find_problem(problem)
        shared.require_not_input(output, [source] if source else [], kind)
        settings = shared.parse_assignments(assignments)
        if source and kind.has("derive_instance") and holds_run(source):
            run = shared.only_one(shared.read_instances([str(source)], settings), "--from")
            instance = kind.function("derive_instance")(run, settings)
        else:
            instance = generate_with(kind, settings, seed, source, output.stem)
        write(instance.with_warnings(typed=False), output)
        if json:
            names = {"instance": output.stem, "problem": instance.problem}
            say_json(names | {"file": str(output), "seed": seed, "rows": instance.sizes})
        else:
            sizes = ", ".join(f"{rows:,} {table}" for table, rows in instance.sizes.items())
            say(f"wrote {output}: {instance.problem} with {sizes}")
