"""`crowdopt diff`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options as shared
from .session import session

if TYPE_CHECKING:
    from ..benchmarks.differences import Difference

_SIDE = "A method's name, file.py:function, or a solution's file."
_DECISIONS_SHOWN, _SHOWN_OF_A_KIND = 20, 8


def diff(
    file: shared.File,
    a: Annotated[str, typer.Argument(metavar="A", help=_SIDE)],
    b: Annotated[str, typer.Argument(metavar="B", help="As for A.")] = "exact",
    time_limit: shared.TimeLimit = 30.0,
    seed: shared.Seed = 0,
    backend: shared.Backend = "highs",
    threads: shared.Threads = None,
    problem: shared.Problem = None,
    assignments: shared.Assignments = None,
    plot: shared.Plot = None,
    json: shared.Json = False,
) -> None:
    """Show where one method or solution loses to another.

    Lists the decisions that differ, where value is lost, and which limits are left slack. Of
    several optima, B is the one that is most like A.

    Example: crowdopt diff campus.json oca
    """
    with session():
        from ..benchmarks.differences import difference
        from ..instances.tabular.dialect import OPTIONS as FILE_OPTIONS
        from ..solvers.core.solving import Settings
        from .printing import say_json

        given = shared.parse_assignments(assignments)
        instance = shared.only_one(shared.read_instances([file], given, problem), "diff")
        draw = shared.plotter([instance], plot)
        taken = {option.name for option in instance.options} - {o.name for o in FILE_OPTIONS}
        options = {key: value for key, value in given.items() if key not in taken}
        found = difference(instance, a, b, Settings(time_limit, seed, backend, threads), options)
        try:
            draw(found.a, found.b)
        finally:
            say_json(found.to_dict()) if json else _show(found)


def _show(found: "Difference") -> None:
    from ..benchmarks.formatting import counted, number
    from .printing import say

    a, b = found.a, found.b
    say(f"{a.instance} ({a.problem}, {a.sense}): {_headline(found)}", "bold")
    for side, result in (("A", a), ("B", b)):
        worth = result.message if result.objective is None else number(result.objective, 10)
        say(f"  {side}  {result.method}, {result.status}: {worth}")
    if found.nearest is not None and len(found.decisions):
        sure = "the one" if found.nearest else "not proved to be the one"
        say(f"Among the optima, B is {sure} that is most like A.")
    if not len(found.decisions):
        say("They make the same decisions.")
        return
    rows = found.decisions.assign(only_in=found.decisions["only_in"].str.upper())
    _table(f"Decisions that differ: {counted(len(rows), 'row')}", rows, _DECISIONS_SHOWN)
    for by, own in () if found.losses is None else found.losses.groupby("by", sort=False):
        rows = own.drop(columns="by").rename(columns={"id": by, "a": "A", "b": "B"})
        _table(f"The objective by {by}", rows, _SHOWN_OF_A_KIND)
    slack = {"id": "for", "a_slack": "slack in A", "b_slack": "slack in B"}
    for name, own in () if found.limits is None else found.limits.groupby("constraint", sort=False):
        rows = own.drop(columns="constraint").rename(columns=slack)
        _table(f"What is left of {name}", rows, _SHOWN_OF_A_KIND)
    if found.losses is None:
        _show_metrics(a.metrics, b.metrics)
    if found.message:
        say(f"\nThere is no more to show: {found.message}.")


def _show_metrics(a: Mapping[str, Any], b: Mapping[str, Any]) -> None:
    """Without the model, the problem's own measures say most about where the value went."""
    import pandas as pd

    numbers = [n for n in a if all(isinstance(side.get(n), int | float) for side in (a, b))]
    if rows := [(name, a[name], b[name]) for name in numbers if a[name] != b[name]]:
        _table("Metrics that differ", pd.DataFrame(rows, columns=["metric", "A", "B"]), len(rows))


def _headline(found: "Difference") -> str:
    from ..benchmarks.formatting import number, percent

    if found.lost is None:
        return "a solution that breaks a constraint has no objective to compare"
    if not found.lost:
        return "A and B are equally good"
    share = f" ({percent(abs(found.lost / found.b.objective))})" if found.b.objective else ""
    return f"A is {'worse' if found.lost > 0 else 'better'} by {number(abs(found.lost))}{share}"


def _table(title: str, rows: Any, most: int) -> None:
    from ..benchmarks.formatting import number
    from .printing import say, say_table

    say(f"\n{title}", "bold")
    text = [k for k, kind in enumerate(rows.dtypes) if kind.kind not in "if"]
    cells = ([number(cell, 6) for cell in row] for row in rows[:most].astype(object).to_numpy())
    say_table([str(name).replace("only_in", "only in") for name in rows], cells, left=text)
    if len(rows) > most:
        say(f"and {len(rows) - most:,} more; --json has them all")
