"""The table of commands, and how the process ends."""

import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from . import diff, experiments, problems, solving

app = typer.Typer(
    help="How far is a task-allocation algorithm from the optimum? Start with: crowdopt demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (
    solving.demo,
    problems.methods,
    problems.inspect,
    problems.generate,
    solving.solve,
    solving.compare,
    diff.diff,
    solving.check,
    problems.export,
    experiments.claims,
    experiments.selftest,
    experiments.stress,
    experiments.bench,
    experiments.report,
):
    app.command()(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"crowdopt {version('crowdopt')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _reserve_standard_output() -> None:
    """Sends what native code and child processes print to standard error, so JSON stays clean."""
    with suppress(OSError, AttributeError, ValueError):
        results = open(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding)  # noqa: SIM115
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        sys.stdout = results


def main() -> None:
    """Runs the command line."""
    _reserve_standard_output()
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        app(prog_name="crowdopt")
    except SystemExit as ending:
        clock = sys.modules.get("crowdopt.solvers.core.clock")
        if clock and clock.work_left_behind():
            # The results are out, so nobody need wait for a solver that overran.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(ending.code if isinstance(ending.code, int) else 0)
        raise
