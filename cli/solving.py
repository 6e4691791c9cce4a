"""The commands that run methods and score their solutions."""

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
            require_solution_path,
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
            require_solution_path(output, instances[0])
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
        from ..models.core.problem import evaluate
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
        from ..benchmarks.reports import require_page_path
        from ..solvers.core.solving import Settings
        from .results import report_on, show_each, show_summary

        given = shared.parse_assignments(assignments)
        instances = shared.read_instances(files, given, problem)
        names = [name.strip() for name in ",".join(methods or ()).split(",") if name.strip()]
        plan = ComparisonPlan(instances, names or None, given)
        shared.require_all_used(given, instances, plan.option_names())
        if report:
            require_page_path(report)
        settings = Settings(time_limit, seed, backend, threads, log, confirm)
        comparisons = show_each((plan.run(one, settings, seeds) for one in instances), json)
        if len(comparisons) > 1 and not json:
            show_summary(frame_of(comparisons))
        if report:
            report_on(comparisons, report, "Comparison")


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
        from ..benchmarks.reports import require_page_path
        from .results import report_on, show_each

        require_page_path(report)
        report_on(show_each(run_demo(seed), json), report, "crowdopt demo")
