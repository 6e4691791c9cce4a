"""The options that settle what a file leaves ambiguous."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ...models.common.options import Option, resolve, select

OPTIONS = (
    Option("encoding", str, None, "the text encoding, such as cp1250"),
    Option("decimal", str, None, "the decimal mark", ("point", "comma")),
    Option("date_order", str, None, "the order of day, month and year", ("dmy", "mdy", "ymd")),
)


@dataclass(frozen=True)
class Dialect:
    """None leaves a matter to be settled from the file."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    # Set where another table of the same instance has decimal commas.
    points_in_doubt: bool = False

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        return cls(**resolve(OPTIONS, select(OPTIONS, settings), "file option"))
