"""The columns and tables that describe workers in the location-aware problems."""

from .schema import Column, Table, amount, count, ids

RANGE = count("range", default=1)
SKILLS = Table(
    "skills",
    (ids("worker"), ids("type"), amount("expertise"), amount("cost")),
    key=("worker", "type"),
)


def region(optional: bool = False) -> tuple[Column, Column]:
    return Column("x", "integer", optional=optional), Column("y", "integer", optional=optional)
