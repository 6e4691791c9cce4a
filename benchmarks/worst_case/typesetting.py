"""A witness as tables for a paper, in Markdown or LaTeX."""

from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from ..tables import Markup, PrintedTable, latex_text, markdown_text

if TYPE_CHECKING:
    from .outcome import WorstCase

_CHOSEN = "•"


def as_markdown(found: "WorstCase") -> str:
    parts = [markdown_text(_caption(found)) + "\n"]
    for title, frame in _tables(found).items():
        table = replace(_printed(frame, _CHOSEN), numeric=[False] * len(frame.columns))
        parts += [f"**{markdown_text(title)}**\n", table.as_markdown()]
    return "\n".join(parts)


def as_latex(found: "WorstCase") -> str:
    parts = [r"\begin{table}", r"\centering\small", rf"\caption{{{latex_text(_caption(found))}}}"]
    for title, frame in _tables(found).items():
        parts.append(r"\par\medskip" + _printed(frame, Markup(r"$\bullet$")).as_booktabs(title))
    return "\n".join((*parts, r"\end{table}")) + "\n"


def _printed(frame: pd.DataFrame, mark: str) -> PrintedTable:
    """`mark` stands in the rows that a solution chooses."""
    rows = [
        [mark if value == _CHOSEN else _cell(value) for value in row]
        for row in frame.astype(object).to_numpy()
    ]
    numeric = [cells.dtype.kind in "if" for _, cells in frame.items()]
    return PrintedTable(list(map(str, frame.columns)), rows, numeric)


def _cell(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)


def _caption(found: "WorstCase") -> str:
    given = [
        f"{name} = {_cell(v)}" for name, v in found.instance.parameters.items() if v is not None
    ]
    instance = f"An instance of {found.problem}" + (f" ({', '.join(given)})" if given else "")
    best = "the optimum is" if found.optimum_proved else "a valid solution has"
    if found.ratio is None:
        return f"{instance} on which {found.method} fails: {found.message}."
    mean = f" on average over {found.seeds} seeds" if found.seeds > 1 else ""
    ratio = f"a ratio of {found.ratio:.6g}".replace("a ratio of inf", "an infinite ratio")
    values = f"{found.method} gets {_cell(found.objective)}{mean} and {best} {_cell(found.optimum)}"
    return f"{instance} on which {values}: {ratio}."


def _tables(found: "WorstCase") -> dict[str, pd.DataFrame]:
    """The solutions are marked in the table whose rows they choose, or else stand beside it."""
    instance = found.instance
    tables = dict(instance.tables)
    solutions = {"optimum": found.optimal_solution, found.method: found.solution}
    names = [column.name for column in instance.solution_schema.columns]
    home = next(
        (t.name for t in instance.schema if {*t.key} == {*names} and t.name in tables), None
    )
    keys = list(tables[home][names].itertuples(index=False)) if home else []
    for title, solution in solutions.items():
        if solution is None:
            continue
        chosen = list(solution[names].itertuples(index=False))
        if (
            home
            and title not in tables[home]
            and {*chosen} <= {*keys}
            and len({*chosen}) == len(chosen)
        ):
            marks = [_CHOSEN if key in chosen else "" for key in keys]
            tables[home][title] = pd.Series(marks, dtype=object)
        else:
            tables[f"solution: {title}"] = solution
    return tables
