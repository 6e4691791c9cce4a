"""The commands that describe a problem or data, and that write instances and models."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options as shared
from .session import session

if TYPE_CHECKING:
    from ..instances.inspect import Inspection

_SETTINGS = {
    "parameters": "instance",
    "generator": "generate",
    "generator_from_data": "generate --from",
}
_MOST_CHOICES = 20


def methods(
    problem: Annotated[
        str | None, typer.Argument(metavar="PROBLEM", help="Only this one: a name, or FILE.py.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """List the problems, their methods and their --set keys.

    Also shows each problem's tables, and which solvers are installed.

    Example: crowdopt methods office
    """
    with session():
        from ..benchmarks.catalogue import backend_versions, describe_problem
        from ..models.registry import find_problems, known_problems
        from .printing import say, say_json

        backends = backend_versions()
        for known in find_problems(problem) if problem else known_problems():
            about = describe_problem(known)
            say_json(about | {"backends": backends}) if json else _show_problem(about)
        if not json:
            found = (f"{name} {version or '(not installed)'}" for name, version in backends.items())
            say(f"Back ends: {', '.join(found)}, and any other installed solver that Pyomo knows")


def _show_problem(about: dict[str, Any]) -> None:
    from ..benchmarks.formatting import number
    from .printing import say, say_table

    say(f"{about['problem']}: {about['summary']}", "bold")
    for table, columns in about["tables"].items():
        say(f"  {table}({', '.join(columns)})")
    if about["plots"]:
        say(f"  plots: {', '.join(about['plots'])}")
    say()
    rows = [(m["method"], m["summary"], m["guarantee"] or "") for m in about["methods"]]
    say_table(("method", "what it does", "guarantee"), rows, prose=True)
    say()

    owners: dict[tuple[str, str, str], list[str]] = {}
    groups = [(owner, about[key]) for key, owner in _SETTINGS.items()]
    for owner, options in groups + [(m["method"], m["options"]) for m in about["methods"]]:
        for option in options:
            choices = f": {', '.join(option['choices'])}" if option["choices"] else ""
            entry = (option["name"], number(option["default"]), option["help"] + choices)
            owners.setdefault(entry, []).append(owner)
    rows = [(name, ", ".join(used), *rest) for (name, *rest), used in owners.items()]
    say_table(("--set", "for", "default", "meaning"), rows, prose=True)
    say()


def inspect(
    data: Annotated[
        str, typer.Argument(metavar="DATA", help="Traces, check-ins, readings or an instance.")
    ],
    problem: shared.Problem = None,
    assignments: shared.Assignments = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="IMAGE", help="Draw the data, as .png, .svg or .pdf.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """Show how a data file or folder is understood.

    Prints what was read, what was left out and why, and the command to run next.

    Example: crowdopt inspect traces.csv --plot traces.png
    """
    with session():
        from ..instances.inspect import inspect_source
        from ..models.registry import find_problems
        from .printing import say_json

        if plot:
            from ..benchmarks.plots.saving import require_image_path

            require_image_path(plot)
        offered = [] if problem is None else find_problems(problem)
        found = inspect_source(data, shared.parse_assignments(assignments), offered, problem)
        for one in found:
            say_json(one.to_dict()) if json else _show_inspection(one)
        if plot:
            from ..benchmarks.plots.data import save_inspection

            contents: Any = [one.content for one in found]
            shared.only_one(contents, "--plot")
            save_inspection(found[0], plot)


def _show_inspection(found: "Inspection") -> None:
    from ..instances.inspect import ENTITIES
    from .printing import say

    lines = [("layout", found.layout), ("rows", _text(found.rows))]
    if entities := ENTITIES.get(found.kind):
        lines.append((entities, _text(found.entities)))
    lines += [(key.replace("_", " "), _text(fact)) for key, fact in found.details.items()]
    lines += [("columns", f"{part}: {column}") for part, column in found.columns.items()]
    if entities:
        lines.append(("period", _text([found.first_time, found.last_time])))
        lines.append(("extent", _extent(found.extent) if found.extent else "no positions"))
        lines += [("left out", str(part)) for part in found.left_out or ["nothing"]]
    for part, names in found.choices.items():
        more = f" and {len(names) - _MOST_CHOICES:,} more" if names[_MOST_CHOICES:] else ""
        lines.append(("choices", f"{part}: {', '.join(names[:_MOST_CHOICES])}{more}"))
    lines.append(("next", found.next))
    say(f"{found.source}: {found.kind}", "bold")
    width, above = max(len(name) for name, _ in lines), None
    for name, text in lines:
        say(f"  {'' if name == above else name:<{width}}  {text}")
        above = name


def _extent(extent: Mapping[str, Any]) -> str:
    axes = ", ".join(f"{axis} {_text(ends)}" for axis, ends in extent.items() if axis != "metres")
    unit, scale = ("km", 1000) if max(extent["metres"]) >= 10_000 else ("m", 1)
    width, height = (f"{side / scale:,.0f}" for side in extent["metres"])
    return f"{axes} ({width} × {height} {unit})"


def _text(fact: Any) -> str:
    if isinstance(fact, Mapping):
        return ", ".join(f"{name} {_text(value)}" for name, value in fact.items()) or "none"
    if isinstance(fact, list):
        return " to ".join(map(_text, fact))
    if isinstance(fact, float):
        return f"{round(fact, 5) if abs(fact) > 1 else fact:.10g}"
    return "not given" if fact is None else f"{fact:,}" if type(fact) is int else str(fact)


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
        from ..instances.formats.writing import require_instance_path, write
        from ..instances.generators.generating import generate_with
        from ..instances.generators.slot import holds_run
        from ..models.registry import find_problem
        from .printing import say, say_json

        kind = find_problem(problem)
        require_instance_path(output, kind)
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
            note = ", with its objective negated" if negated else ""
            say(f"wrote {output}: the {instance.problem} model of {instance.name}{note}")
