"""What a worst-case search found, and how it reads."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from ...instances.files.json_file import FORMAT
from ...models.definition.instance import Instance
from .judge import Kind


@dataclass(frozen=True, eq=False)
class WorstCase:
    """What `stress` found.

    Attributes
    ----------
    finding
        "ratio", or "crash" or "invalid" if the method failed; `message` then says how.
    ratio
        The optimum-to-method ratio on `instance`: infinite if the method earns nothing, and None
        if it failed.
    violated
        Whether the claimed ratio is broken, or the method failed.
    objective, solution
        The method's mean over `seeds` runs, and its first solution.
    trials
        How many instances were judged during the search.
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
    confirmed_by: str
    message: str | None
    instance: Instance = field(repr=False)
    solution: pd.DataFrame | None = field(repr=False)
    optimal_solution: pd.DataFrame | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, with the witness as an instance document."""
        record = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        tables = {name: table.to_dict("records") for name, table in self.instance.tables.items()}
        witness = {
            "format": FORMAT,
            "problem": self.problem,
            "parameters": dict(self.instance.parameters),
        }
        return record | {"witness": witness | {"tables": tables}}

    def _verdict(self) -> str:
        found = f"worst ratio {self.ratio:.6g} in {self.trials:,} trials".replace("inf", "∞")
        if self.claimed is None:
            return found
        close = self.seeds > 1 and (self.ratio or 0) > self.claimed
        held = "is exceeded, but within three standard errors" if close else "held"
        return f"{found}; the claimed {self.claimed:g} {'is broken' if self.violated else held}"

    def __str__(self) -> str:
        outcome = self.message or self._verdict()
        parts = [f"{self.method} on {self.problem}: {outcome}"]
        parts += [
            f"{name} = {value}"
            for name, value in self.instance.parameters.items()
            if value is not None
        ]
        mean = f", the mean over {self.seeds} seeds; the first gives" if self.seeds > 1 else ""
        scored = (
            "the method's answer"
            if self.objective is None
            else f"{self.method}: {self.objective:.10g}{mean}"
        )
        optimum = f"optimum: {self.optimum:.10g}, confirmed by {self.confirmed_by}"
        tables = {
            **self.instance.tables,
            optimum: self.optimal_solution,
            scored: self.solution,
        }
        for title, table in tables.items():
            if table is not None:
                text = (
                    table.to_string(index=False, float_format="{:.15g}".format)
                    if len(table)
                    else "(nothing)"
                )
                parts.append(f"\n{title}\n{text}")
        return "\n".join(parts)
