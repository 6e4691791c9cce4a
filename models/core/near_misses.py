"""Warns where a misspelt name would change the instance without a word."""

import logging
import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import SequenceMatcher, get_close_matches
from itertools import islice

from ..common.errors import quoted
from .schema import Table, header_key

log = logging.getLogger("crowdopt")

_LOOSE = re.compile(r"(?<![0-9.\s])[.\s]+|[.\s]+(?![0-9.\s])|[。\u200b-\u200d\u2060\ufeff]")
_NUMBERS = re.compile(r"[1-9][0-9]*|0(?![0-9])")
_ERROR_MARK = re.compile(
    r"#(N/A|N/D|NV|[^\W\d_]{2,}(/0)?[!?]|[¡¿]\w+(/0)?[!?]|GETTING_DATA|#{2,})|Err:[0-9]{3}", re.I
)
_MOST_COMPARED = 20_000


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


def loose_key(label: object) -> str:
    """An id without case, full stops, spacing and full-width forms. 1.5 is still not 15."""
    return _LOOSE.sub("", unicodedata.normalize("NFKC", str(label)).casefold())


def is_error_mark(cell: object) -> bool:
    """Whether a spreadsheet wrote this in place of a value, as it does #N/A."""
    return isinstance(cell, str) and bool(_ERROR_MARK.fullmatch(cell.strip()))


def warn_of_marks(where: str, column: str, first: object, count: int, meaning: str) -> None:
    cells = f"{count:,} such {'cell' if count == 1 else 'cells'}"
    log.warning("%s: %s %s is read as %s (%s)", where, column, quoted(first), meaning, cells)


def nearest(label: object, known: Iterable[object]) -> str | None:
    """The known id that was probably meant. Ids with other numbers in them are other ids."""
    key, by_key = loose_key(label), {loose_key(other): str(other) for other in known}
    if key in by_key:
        return by_key[key]
    numbers = _NUMBERS.findall(key)
    alike = islice((k for k in by_key if _NUMBERS.findall(k) == numbers), _MOST_COMPARED)
    return next((by_key[k] for k in get_close_matches(key, list(alike), 1, 0.75)), None)


def suggestion(label: object, known: Iterable[object]) -> str:
    """The end of a message about an id that matches none of `known`."""
    return "" if (near := nearest(label, known)) is None else f"; did you mean {quoted(near)}?"


def some_of(labels: Sequence[object]) -> str:
    more = f" and {len(labels) - 3:,} more" if len(labels) > 3 else ""
    return ", ".join(map(quoted, labels[:3])) + more


def warn_of_twins(kind: str, labels: Iterable[object], prefix: str) -> None:
    """For where a slip makes a new id and not an error."""
    seen: dict[str, str] = {}
    twins = []
    for label in (label for label in labels if isinstance(label, str)):
        if (twin := seen.setdefault(loose_key(label), label)) != label:
            twins.append(f"{quoted(label)} is not the same as {quoted(twin)}")
        if is_error_mark(label):
            log.warning("%sthe error mark %s is taken for a %s", prefix, quoted(label), kind)
    if twins:
        more = f"; {len(twins) - 3:,} more differ as little" if len(twins) > 3 else ""
        log.warning("%sthe %s %s%s", prefix, kind, ", ".join(twins[:3]), more)
