"""`crowdopt solve`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from .session import session


def solve(
    files: shared.Files,
    method: Annotated[
        str, typer.Option("--method", "-m", metavar="M", help="A name, or file.py:function.")
    ] = "exact",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="SOLUTION", help="Write .json, .csv or .xlsx."),
    ] = None,
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    backend: shared.Backend = "highs",
    threads: shared.Threads = None,
    confirm: shared.Confirm = "auto",
    warm_start: Annotated[
        Path | None, typer.Option(metavar="SOLUTION", help="A valid solution to start from.")
    ] = None,
    problem: shared.Problem = None,
    assignments: shared.Assignments = None,
    plot: shared.Plot = None,
    log: shared.Log = False,
    json: shared.Json = False,
) -> None:
    """Solve instances with one method, by default to optimality.

    There is no time limit unless you set one. At the limit or on Ctrl-C, exact returns its best
    solution and a bound. If there is no solution, it names constraints that conflict.

    Example: crowdopt solve campus.json -o plan.csv
    """
    with session():
        from ..instances.formats.solutions import (
            read_solution,
            require_solution_name,
            write_solution,
        )
        from ..instances.tabular.dialect import OPTIONS as FILE_OPTIONS
        from ..models.common.options import select
        from ..solvers.core.first_run import without_waiting
        from ..solvers.core.method import log as progress
        from ..solvers.core.registry import find_method
        from ..solvers.core.solving import Settings, run_method
        from .printing import say_json
        from .results import show_result

        given = shared.parse_assignments(assignments)
        instances = shared.read_instances(files, given, problem)
        methods = [find_method(instance.definition, method) for instance in instances]
        shared.require_all_used(given, instances, (o.name for m in methods for o in m.options))
        settings = Settings(time_limit, seed, backend, threads, log, confirm)
        start = None
        if output:
            shared.only_one(instances, "-o")
            require_solution_name(output)
            shared.require_not_input(output, files, instances[0].definition)
        if warm_start:
            instance = shared.only_one(instances, "--warm-start")
            start = read_solution(instance, warm_start, **select(FILE_OPTIONS, given))
        draw = shared.plotter(instances, plot)

        for instance, chosen in zip(instances, methods, strict=True):
            own = select(chosen.options, given)
            at_once = without_waiting(chosen)
            result = run_method(instance, at_once, settings, own, start, explain=True)
            # The files come first, so that a closed pipe does not lose them.
            try:
                if output and result.solution is not None:
                    write_solution(instance, result.solution, output, result=result.to_dict())
                elif output:
                    progress.warning("there is no solution, so %s was not written", output)
                draw(result)
            finally:
                say_json(result.to_dict()) if json else show_result(result)
            if result.interrupted:
                break
