"""`crowdopt inspect`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options as shared
from .session import session

if TYPE_CHECKING:
    from ..instances.inspect import Inspection

_MOST_CHOICES = 20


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
            from ..benchmarks.plots.saving import require_image_name

            require_image_name(plot)
        offered = [] if problem is None else find_problems(problem)
        found = inspect_source(data, shared.parse_assignments(assignments), offered, problem)
        for one in found:
            say_json(one.to_dict()) if json else _show(one)
        if plot:
            from ..benchmarks.plots.data import save_inspection

            contents: Any = [one.content for one in found]
            shared.only_one(contents, "--plot")
            save_inspection(found[0], plot)


def _show(found: "Inspection") -> None:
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
