"""A witness as tables for a paper, in Markdown or LaTeX."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..formatting import latex_text, markdown_text

if TYPE_CHECKING:
    from .outcome import WorstCase

_CHOSEN = "•"


def as_markdown(found: "WorstCase") -> str:
    def text(value: object) -> str:
        return markdown_text(_cell(value))

    def line(cells: Any) -> str:
        return f"| {' | '.join(map(text, cells))} |"

    parts = [text(_caption(found))]
    for title, table in _tables(found).items():
        rows = map(line, table.astype(object).to_numpy())
        rule = "|---" * len(table.columns) + "|"
        parts.append("\n".join((f"**{text(title)}**\n", line(table.columns), rule, *rows)))
    return "\n\n".join(parts) + "\n"


def as_latex(found: "WorstCase") -> str:
    def text(value: object) -> str:
        return r"$\bullet$" if value == _CHOSEN else latex_text(_cell(value))

    def line(cells: Any) -> str:
        return " & ".join(map(text, cells)) + r" \\"

    parts = [r"\begin{table}", r"\centering\small", rf"\caption{{{text(_caption(found))}}}"]
    for title, table in _tables(found).items():
        sides = "".join("r" if cells.dtype.kind in "if" else "l" for _, cells in table.items())
        parts += [
            rf"\par\medskip\begin{{tabular}}{{{sides}}}",
            rf"\multicolumn{{{len(sides)}}}{{l}}{{\textbf{{{text(title)}}}}} \\",
            *(r"\toprule", line(table.columns), r"\midrule"),
            *map(line, table.astype(object).to_numpy()),
            *(r"\bottomrule", r"\end{tabular}"),
        ]
    return "\n".join((*parts, r"\end{table}")) + "\n"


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
    mean = f" on average over {found.seeds} seeds" * (found.seeds > 1)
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
