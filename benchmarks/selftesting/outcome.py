"""What a self-test found, and how it reads."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

import pandas as pd

from ...instances.formats.writing import as_document
from ...models.core.instance import Instance
from ..formatting import counted, tables_as_text

Finding = Literal["model too loose", "model too tight", "values differ", "false proof", "crash"]

_ADVICE = {
    "model too loose": "The model may lack a constraint, and then `exact` gives invalid solutions.",
    "model too tight": "The model may forbid too much, and then its optimum and bounds are wrong.",
    "values differ": "Compare the model's objective, and what limits it, with the evaluator's.",
    "false proof": "Until this is mended, gaps and optima from that method cannot be trusted.",
    "crash": "If no instance can look like this, refuse it: by `validate`, or a complete table.",
}


@dataclass(frozen=True, eq=False)
class SelfTest:
    """What `selftest` found.

    Attributes
    ----------
    finding, message
        None if the model and the evaluator agreed. Else "model too loose", "model too tight",
        "values differ", "false proof" or "crash", and the details.
    instances, solutions, valid_solutions
        How many were tried, and how many of the solutions the evaluator accepted.
    largest
        The most ids of each kind that an instance had.
    instance, solution
        The shrunk case on which the two differ.
    """

    problem: str
    finding: Finding | None
    message: str | None
    instances: int
    solutions: int
    valid_solutions: int
    largest: dict[str, int]
    instance: Instance | None = field(default=None, repr=False)
    solution: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def passed(self) -> bool:
        """Whether no difference was found."""
        return self.finding is None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, with the witness as an instance document."""
        record = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return record | {
            "passed": self.passed,
            "witness": self.instance and as_document(self.instance),
            "solution": None if self.solution is None else self.solution.to_dict("records"),
        }

    def __str__(self) -> str:
        if self.finding is None or self.instance is None:
            sizes = ", ".join(counted(n, kind) for kind, n in self.largest.items())
            return (
                f"{self.problem}: the model and the evaluator agree on {self.solutions:,} "
                f"solutions ({self.valid_solutions:,} valid) of "
                f"{counted(self.instances, 'instance')} with up to {sizes}. "
                "Larger instances were not tried."
            )
        advice = _ADVICE[self.finding]
        if self.finding == "crash" and self.solution is not None:
            advice = "The evaluator must take any rows of known ids, and name what they break."
        heading = f"{self.problem}: {self.finding}: {self.message}\n{advice}"
        return f"{heading}\n{tables_as_text(self.instance, {'solution': self.solution})}"
