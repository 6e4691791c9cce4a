"""Published values, which are set beside a sweep's results and never reach a solver."""

from pathlib import Path
from typing import Any

from ...instances.tabular.dialect import Dialect
from ...instances.tabular.tables import load_records
from ...models.core.schema import Column, Table, count, ids

_TABLE = Table(
    "published",
    (ids("file"), count("index_in_file", 1), ids("sense"), Column("best_value"), Column("bound")),
)


def published_values(path: Path) -> dict[tuple[str, int, str], dict[str, float]]:
    records = load_records(path, _TABLE, Dialect())
    file, number, sense, value, bound = (
        records.labels[name][column].tolist() if name in records.labels else column.tolist()
        for name, column in records.columns.items()
    )
    figures = (
        {"published_value": v, "published_bound": b} for v, b in zip(value, bound, strict=True)
    )
    return dict(zip(zip(file, number, sense, strict=True), figures, strict=True))


def against_published(row: Any) -> str:
    """How a result stands to the published solution and bound."""
    sign = 1 if row["sense"] == "max" else -1
    value, bound = (sign * row[key] for key in ("objective", "bound"))
    their_value, their_bound = (sign * row[key] for key in ("published_value", "published_bound"))
    if value > their_bound or bound < their_value:
        return "contradicts it"
    if value > their_value or bound < their_bound:
        return "improves on it"
    return "equals it" if value == their_value else "agrees with it"
