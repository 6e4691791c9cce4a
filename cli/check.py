"""`crowdopt check`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def check(
    file: shared.File,
    solution: Annotated[Path, typer.Argument(metavar="SOLUTION", help="JSON, CSV or a workbook.")],
    problem: shared.Problem = None,
    assignments: shared.Assignments = None,
    json: shared.Json = False,
) -> None:
    """Score a solution, and name the constraints that it breaks.

    The solution may come from any program. Exits with 1 if it breaks a constraint.

    Example: crowdopt check campus.json plan.csv
    """
    with session():
        from ..benchmarks.formatting import number
        from ..instances.formats.solutions import read_solution
        from ..instances.tabular.dialect import OPTIONS as FILE_OPTIONS
        from ..models.common.options import select
        from ..models.core.calls import evaluate
        from ..solvers.core.result import Result
        from .printing import say, say_json
        from .results import scoring, show_fields, single_figures

        given = shared.parse_assignments(assignments)
        instance = shared.only_one(shared.read_instances([file], given, problem), "check")
        shared.require_all_used(given, [instance])
        table = read_solution(instance, solution, **select(FILE_OPTIONS, given))
        evaluation = evaluate(instance, table)
        status = "feasible" if evaluation.feasible else "invalid"
        if json:
            names = (instance.name, instance.problem, solution.stem, instance.sense)
            about = {"metrics": evaluation.metrics, "scored_by": instance.definition.scored_by}
            result = Result(*names, status, evaluation.objective, **about)
            say_json(result.to_dict() | {"violations": [vars(v) for v in evaluation.violations]})
        else:
            say(f"{solution} on {instance.name} ({instance.problem}, {instance.sense})", "bold")
            score = {"status": status, "objective": number(evaluation.objective, 10)}
            show_fields(
                score | scoring(instance.definition.scored_by) | single_figures(evaluation.metrics)
            )
            for violation in evaluation.violations:
                say(f"breaks {violation}")
        raise typer.Exit(0 if evaluation.feasible else 1)
