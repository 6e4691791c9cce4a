"""The commands that run many instances: sweeps, their reports, and tests of claims and models."""

from pathlib import Path
from typing import Annotated, Any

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


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a bench, finished or not.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="PAGE", help="The HTML page. [default: DIR/report.html]"
        ),
    ] = None,
    mine: Annotated[
        str | None, typer.Option(metavar="M", help="Test this method against each other one.")
    ] = None,
    order: Annotated[str, typer.Option(metavar="A,B", help="The methods to put first.")] = "",
    labels: Annotated[
        list[str] | None,
        typer.Option(
            "--label",
            metavar="NAME=TEXT",
            help="Rename a method, swept key or metric. May be repeated.",
        ),
    ] = None,
    width: Annotated[
        float | None,
        typer.Option(metavar="INCHES", help="The width of figures and tables. [default: 3.15]"),
    ] = None,
    font_size: Annotated[
        float | None, typer.Option(metavar="POINTS", help="The size of their text. [default: 8]")
    ] = None,
    style: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Matplotlib style's name or file.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    json: shared.Json = False,
) -> None:
    """Turn the results of bench into tables and figures.

    Writes one HTML page to read, and LaTeX tables and PDF figures for a paper in DIR/report,
    which is replaced. Methods go by the names or labels that bench printed.

    Example: crowdopt report results --mine mine --label mine=Ours
    """
    with session():
        from ..benchmarks.reports import report as write
        from ..solvers.core.method import log
        from .printing import say, say_json

        log.info("writing the report")
        page = write(
            folder,
            output,
            title=title,
            width=width,
            font_size=font_size,
            labels=dict(map(_label, labels or ())),
            order=[name.strip() for name in order.split(",") if name.strip()],
            style=style,
            mine=mine,
        )
        if json:
            say_json({"file": str(page), "folder": str(folder / "report")})
        else:
            say(f"wrote {page}, and its tables and figures in {folder / 'report'}")


def _label(given: str) -> tuple[str, str]:
    """At the last =, since a method that is listed twice has one in its name."""
    from ..models.common.errors import InputError, quoted

    name, _, text = given.rpartition("=")
    if not name:
        raise InputError(f"--label takes NAME=TEXT, not {quoted(given)}")
    return name.strip(), text.strip()


def claims(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="A claim's id, the start of one, or a paper."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Use more seeds and trials.")] = False,
    witnesses: Annotated[
        Path, typer.Option(metavar="DIR", help="Where counterexamples are saved.")
    ] = Path("witnesses"),
    markdown: Annotated[
        bool, typer.Option("--markdown", help="Print a Markdown page with all the figures.")
    ] = False,
    seed: shared.Seed = 0,
    json: shared.Json = False,
) -> None:
    """Test the claims that the papers make.

    With no ID, every claim is tested. The papers are location-aware, poc, pstasker and oo-ta.
    Real data is read from the folder that the variable CROWDOPT_DATA names.

    Example: crowdopt claims oca-ratio
    """
    with session():
        from ..benchmarks.audit import audit
        from ..solvers.core.solving import available_cores
        from .printing import say, say_json
        from .results import show_fields

        paper, cores = None, available_cores()
        rows = audit(ids or (), full=full, seed=seed, witnesses=witnesses, processes=cores)
        if markdown and not json:
            from ..benchmarks.audit.page import as_markdown

            given = [*(ids or ()), "--full"] if full else [*(ids or ())]
            given += [f"--seed {seed}"] if seed else []
            print(as_markdown(list(rows), " ".join(["crowdopt claims", *given, "--markdown"])))
            return
        for row in rows:
            if json:
                say_json(row)
                continue
            if paper != row["paper"]:
                say(f"{(paper := row['paper'])}\n", "bold underline")
            say(f"{row['id']} ({row['place']}): {row['in_words']}", "bold")
            fields = {key: row[key] for key in ("statement", "tested", "measured", "where")}
            if control := row["control"]:
                fields["can pass" if control["can_pass"] else "cannot pass"] = control["passing"]
                fields["can fail" if control["can_fail"] else "cannot fail"] = control["failing"]
            fields |= {"left open": " ".join(row["left_open"]), "replay": row["replay"]}
            show_fields({name: text or None for name, text in fields.items()})
            say()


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
        from ..instances.formats.writing import require_instance_path, write
        from ..models.registry import find_problem
        from .printing import say, say_json

        given, kind = shared.parse_assignments(assignments), find_problem(problem)
        if output:
            require_instance_path(output, kind)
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
        from ..instances.formats.writing import require_instance_path, write
        from ..models.common.errors import InputError
        from ..models.common.output import require_writable, write_file
        from ..models.registry import find_problem
        from .printing import say, say_json

        given, kind = shared.parse_assignments(assignments), find_problem(problem)
        first = (
            shared.only_one(shared.read_instances([start], given, kind), "--from")
            if start
            else None
        )
        if output:
            require_instance_path(output, kind)
            shared.require_not_input(output, [start] if start else [], kind)
        if table and table.suffix.lower() not in (".md", ".tex"):
            raise InputError(f"cannot write {table}: a table's name must end in .md or .tex")
        if table:
            require_writable(table)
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
