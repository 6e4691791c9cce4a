"""The record of how a source was understood."""

import logging
from dataclasses import dataclass, field
from typing import Literal

log = logging.getLogger("crowdopt")

Kind = Literal["traces", "checkins", "readings"]


@dataclass(frozen=True)
class LeftOut:
    """Such as 3 `rows` (the unit) `at latitude 0, longitude 0` (why)."""

    count: int
    unit: str
    why: str

    def __str__(self) -> str:
        unit = self.unit.removesuffix("s") if self.count == 1 else self.unit
        return f"{self.count:,} {unit} {self.why}"


@dataclass
class ReadReport:
    """`layout` is a known layout's name, or `table`. `rows` counts them before any is left out.

    `columns` says which column plays each part, and `choices` which ones could, where several fit.
    """

    where: str
    kind: Kind
    layout: str = "table"
    files: int = 1
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    choices: dict[str, list[str]] = field(default_factory=dict)
    left_out: list[LeftOut] = field(default_factory=list)

    def leave_out(self, count: int, unit: str, why: str) -> None:
        """Records it and warns of it, unless the count is 0."""
        if count:
            self.left_out.append(LeftOut(int(count), unit, why))
            log.warning("%s: left out %s", self.where, self.left_out[-1])
