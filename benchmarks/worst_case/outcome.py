"""What a worst-case search found, and how it reads."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from ...instances.formats.writing import as_document
from ...models.core.instance import Instance
from ..formatting import counted, tables_as_text
from ..tables import Markup, PrintedTable, latex_text, markdown_text
from .judge import Kind

_HANG = "If it is only slow, allow more with --call-limit, or lower the caps with --set."
_SIZES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class WorstCase:
    """What `stress` found.

    Attributes
    ----------
    finding
        "ratio", or "crash", "hang" or "invalid" if the method failed; `message` then says how.
    ratio
        The optimum-to-method ratio on `instance`: infinite if the method earns nothing, and None
        if it failed.
    violated
        Whether the claimed ratio is broken, or the method failed.
    instance, witness
        Two names for the instance that shows the finding.
    objective, solution
        The method's mean over `seeds` runs, and its first solution.
    trials, trials_without_optimum
        How many instances were judged during the search, and how many of them against a valid
        solution that was not proved optimal, which can only understate a ratio.
    largest, ranges, by_size
        The most ids of each kind that were tried; each number's range; and for each size, its
        `trials` and worst `ratio`.
    unbounded
        If the ratio keeps growing: the `series` of (x, ratio), and what x is, under
        `grows_with` for a size or `grows_as_it_shrinks` for a number.
    too_slow_beyond
        The caps that were lowered because the method took too long.
    seconds
        The time of the search alone.
    """

    problem: str
    method: str
    finding: Kind
    ratio: float | None
    claimed: float | None
    violated: bool
    optimum: float | None
    objective: float | None
    seeds: int
    trials: int
    confirmed_by: str | None
    message: str | None
    instance: Instance = field(repr=False)
    solution: pd.DataFrame | None = field(repr=False)
    optimal_solution: pd.DataFrame | None = field(repr=False)
    optimum_proved: bool = True
    trials_without_optimum: int = 0
    largest: dict[str, int] = field(default_factory=dict)
    ranges: dict[str, list[float]] = field(default_factory=dict)
    by_size: list[dict[str, Any]] = field(default_factory=list)
    unbounded: dict[str, Any] | None = None
    too_slow_beyond: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    interrupted: bool = False
    skip_invalid: bool = False

    @property
    def witness(self) -> Instance:
        """The instance that shows the finding."""
        return self.instance

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, with the witness as an instance document."""
        record = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return record | {"verdict": self.verdict, "witness": as_document(self.instance)}

    def to_markdown(self) -> str:
        """The witness and both solutions as Markdown tables."""
        return _as_markdown(self)

    def to_latex(self) -> str:
        """The same as a LaTeX table, which needs the package booktabs."""
        return _as_latex(self)

    @property
    def verdict(self) -> str:
        """The finding in one line."""
        if self.ratio is None:
            return f"{self.message}. {_HANG}" if self.finding == "hang" else str(self.message)
        found = f"worst ratio {_ratio(self.ratio)} in {self.trials:,} trials"
        if self.claimed is None:
            return found
        if self.violated:
            return f"{found}; the claimed {self.claimed:g} is broken"
        is_close = self.seeds > 1 and self.ratio > self.claimed
        close = ", beyond three standard errors" if is_close else ""
        unbroken = f"no counterexample up to {self._sizes}{close}"
        return f"{found}; for the claimed {self.claimed:g}, {unbroken}"

    @property
    def _sizes(self) -> str:
        return ", ".join(counted(n, name.removesuffix("s")) for name, n in self.largest.items())

    def _coverage(self) -> list[str]:
        ranges = ", ".join(
            f"{name} {low:g} to {high:g}" for name, (low, high) in self.ranges.items()
        )
        lines = [f"Tried: up to {self._sizes}; {ranges}."] if self.trials else []
        lines += [
            f"The method is slow, so the search went on with up to {n} {name}."
            for name, n in self.too_slow_beyond.items()
        ]
        if self.interrupted:
            lines.append("Ctrl-C ended the search early.")
        if self.skip_invalid:
            lines.append("Invalid answers were passed over, so this says nothing of those runs.")
        elif self.finding == "invalid":
            lines.append("If the method may fail to find a solution, use --skip-invalid.")
        if self.trials_without_optimum:
            lines.append(
                f"To save time, {self.trials_without_optimum:,} trials were judged against a good "
                "solution and not the optimum, which can only understate their ratios."
            )
        for name, largest in self.largest.items() if self.finding == "ratio" else ():
            worst: dict[int, float] = {}
            width = math.ceil(largest / _SIZES_SHOWN)
            for row in (row for row in self.by_size if row["ratio"]):
                size = min(math.ceil(row[name] / width) * width, largest)
                worst[size] = max(worst.get(size, 1), row["ratio"])
            if len(worst) > 1:
                by = f"{name}, in steps of {width}" if width > 1 else name
                lines.append(f"Worst ratio by {by}: {_series(sorted(worst.items()))}")
        if self.unbounded:
            size, number = map(self.unbounded.get, ("grows_with", "grows_as_it_shrinks"))
            how = f"with the number of {size}" if size else f"as {number} shrinks"
            series = _series(self.unbounded["series"])
            lines.append(f"The ratio looks unbounded. It keeps growing {how}: {series}")
        return lines

    def __str__(self) -> str:
        mean = f", the mean over {self.seeds} seeds; the first gives" if self.seeds > 1 else ""
        scored = (
            "the method's answer"
            if self.objective is None
            else f"{self.method}: {self.objective:.10g}{mean}"
        )
        best = "optimum" if self.optimum_proved else "best solution found"
        confirmed = f", confirmed by {self.confirmed_by}" if self.confirmed_by else ""
        optimum = f"{best}: {self.optimum or 0:.10g}{confirmed}"
        witness = tables_as_text(
            self.instance, {optimum: self.optimal_solution, scored: self.solution}
        )
        heading = f"{self.method} on {self.problem}: {self.verdict}"
        return "\n".join((heading, *self._coverage(), "", witness.lstrip("\n")))


def _ratio(ratio: float, digits: int = 6) -> str:
    return f"{ratio:.{digits}g}".replace("inf", "∞")


def _series(points: Any) -> str:
    return ", ".join(f"{x:.3g} → {_ratio(ratio, 4)}" for x, ratio in points)


# A witness as tables for a paper. This marks the rows that a solution chooses.
_CHOSEN = "•"


def _as_markdown(found: WorstCase) -> str:
    parts = [markdown_text(_caption(found)) + "\n"]
    for title, frame in _tables(found).items():
        table = replace(_printed(frame, _CHOSEN), numeric=[False] * len(frame.columns))
        parts += [f"**{markdown_text(title)}**\n", table.as_markdown()]
    return "\n".join(parts)


def _as_latex(found: WorstCase) -> str:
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


def _caption(found: WorstCase) -> str:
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


def _tables(found: WorstCase) -> dict[str, pd.DataFrame]:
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
