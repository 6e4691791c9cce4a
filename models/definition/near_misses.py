"""Warns where a misspelt name would change the instance without a word."""

import logging
from collections.abc import Iterable
from difflib import SequenceMatcher

from ..common.errors import quoted
from .schema import Table, header_key

log = logging.getLogger("crowdopt")


def resembles(given: object, name: str) -> bool:
    key = header_key(given)
    return (
        name.removesuffix("s") in (word.removesuffix("s") for word in key.split("_"))
        or SequenceMatcher(None, key, name).ratio() >= 0.75
    )


def warn_of_near_misses(table: Table, headers: Iterable[object], where: str) -> None:
    columns = {header: table.column_for(header) for header in headers}
    unused = [header for header, column in columns.items() if column is None]
    for column in table.columns:
        if unused and column.default is not None and column not in columns.values():
            for header in (header for header in unused if resembles(header, column.name)):
                log.warning(
                    "%s: the column %s is passed over, and %s is %g throughout; "
                    "rename it if that is what it holds",
                    *(where, quoted(header), column.name, column.default),
                )


def warn_of_unused(problem: str, table: Table, headers: Iterable[object], where: str) -> None:
    """A column such as `deadline` shows that the user has another problem in mind."""
    unused = [quoted(h) for h in headers if str(h).strip() and not table.column_for(h)]
    if unused:
        log.warning(
            "%s: %s does not use the %s %s",
            *(where, problem, "columns" if unused[1:] else "column", ", ".join(unused[:12])),
        )


def warn_of_twins(kind: str, labels: Iterable[object], prefix: str) -> None:
    """For ids that no table defines, where a slip makes a new id and not an error."""
    seen: dict[str, str] = {}
    for label in (label for label in labels if isinstance(label, str)):
        if (twin := seen.setdefault(label.casefold(), label)) != label:
            log.warning(
                "%sthe %s %s is not the same as %s", prefix, kind, quoted(label), quoted(twin)
            )
            return
