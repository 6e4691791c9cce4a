"""The arguments that several commands share."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..models.core.definition import Definition
    from ..models.core.instance import Instance

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="Instances: JSON, CSV folders, workbooks or OR-Library text."
    ),
]
File = Annotated[
    str,
    typer.Argument(metavar="FILE", help="An instance. FILE#2 is the second in a file of several."),
]
Problem = Annotated[
    str | None,
    typer.Option("--problem", metavar="FILE.py", help="The file that defines your own problem."),
]
PROBLEM_HELP = "A name from `crowdopt methods`, or your own as FILE.py or FILE.py:Name."
Seed = Annotated[int, typer.Option(metavar="N", help="The random seed.")]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The most time for each method.")
]
Backend = Annotated[
    str,
    typer.Option(
        metavar="NAME", help="The solver: highs, cpsat, scip, or another that Pyomo knows."
    ),
]
Confirm = Annotated[
    str,
    typer.Option(
        metavar="WHEN", help="Confirm a proof on a second solver: auto (if cheap), always or never."
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(metavar="N", help="The solver's threads. [default: the cores, up to 8]"),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A parameter of the instance, file, generator or method. May be repeated.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
Log = Annotated[bool, typer.Option("--log", help="Write the solver's log to standard error.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="IMAGE", help="Draw the result, as .png, .svg or .pdf.")
]


def parse_assignments(assignments: Sequence[str] | None) -> dict[str, str]:
    from ..models.common.errors import InputError, quoted

    settings = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, not {quoted(assignment)}")
        settings[key.strip()] = value.strip()
    return settings


def read_instances(
    files: Iterable[str], settings: Mapping[str, Any], problem: Any = None
) -> list["Instance"]:
    """Reads every file before any is solved, so that a bad one costs no work."""
    from ..instances.formats.reading import read_with
    from ..models.registry import find_problems

    offered = [] if problem is None else find_problems(problem)
    return [instance for file in files for instance in read_with(file, settings, offered)]


def require_all_used(
    settings: Mapping[str, Any], instances: Sequence["Instance"], others: Iterable[str] = ()
) -> None:
    """Refuses a `--set` key that no instance, file or method takes."""
    from ..instances.tabular.dialect import OPTIONS
    from ..models.common.options import require_known

    parameters = [option.name for instance in instances for option in instance.options]
    fixed = {"sense"} if all(instance.definition.sense for instance in instances) else set()
    parameters = [name for name in parameters if name not in fixed]
    require_known(settings, [*parameters, *others, *(o.name for o in OPTIONS)], "--set key")


def only_one(instances: Sequence["Instance"], need: str) -> "Instance":
    from ..models.common.errors import InputError

    if len(instances) != 1:
        fix = "FILE#1 picks the first of a file"
        raise InputError(f"{need} takes one instance, and {len(instances)} were given; {fix}")
    return instances[0]


def require_not_input(output: Path, files: Iterable[str | Path], problem: "Definition") -> None:
    """Refuses to write over a file that is being read, or a table of a folder that is."""
    from ..models.common.errors import InputError
    from ..models.core.schema import header_key

    inputs = {Path(re.sub(r"#[0-9]+$", "", str(file))).resolve() for file in files}
    tables = {table.name for table in problem.tables}
    if output.resolve() in inputs:
        raise InputError(f"cannot write {output}: it is also the input")
    if output.resolve().parent in inputs and header_key(output.stem) in {"parameters", *tables}:
        raise InputError(f"cannot write {output}: that is the name of a table of the input")


def plotter(instances: Sequence["Instance"], path: Path | None) -> Callable[..., None]:
    """Checks `--plot` before any work is done, and returns what draws one or two results to it."""
    if path is None:
        return lambda *_: None
    from ..benchmarks.plots.saving import require_plottable, save_plots

    instance = only_one(instances, "--plot")
    require_plottable(instance, path)
    return lambda *results: save_plots(instance, results, path)


def require_not_reserved(settings: Mapping[str, Any], reserved: Iterable[str]) -> None:
    from ..models.common.errors import InputError

    for name in reserved:
        if name in settings:
            raise InputError(f"unknown --set key '{name}'; see --help for the option of that name")
