"""`crowdopt methods`."""

from typing import Annotated, Any

import typer

from . import options as shared
from .session import session

_SETTINGS = {
    "parameters": "instance",
    "generator": "generate",
    "generator_from_data": "generate --from",
}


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
            say_json(about | {"backends": backends}) if json else _show(about)
        if not json:
            found = (f"{name} {version or '(not installed)'}" for name, version in backends.items())
            say(f"Back ends: {', '.join(found)}, and any other installed solver that Pyomo knows")


def _show(about: dict[str, Any]) -> None:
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
