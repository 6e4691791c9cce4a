"""Splits delimited text into rows of cells, and joins them again."""

import csv
import io
import re
from collections.abc import Iterator

import pandas as pd

from ...models.common.errors import InputError

DELIMITERS = (",", ";", "\t", "|", " ")
# A run of spaces is one delimiter. Under this one, two spaces enclose an empty cell.
ONE_SPACE = "one space"

# A spreadsheet runs a cell that starts like this, unless an apostrophe stands before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# NumPy writes one before a header.
_COMMENT_MARK = re.compile(r"^#\s*(?=[A-Za-z])")
_DIGITS = re.compile(r"[-+.,0-9 ]+")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def split_rows(text: str, delimiter: str, where: str) -> Iterator[list[str]]:
    """Every row, empty ones too, so that they are numbered as a spreadsheet numbers them."""
    # Bytes take a quarter of the memory that StringIO would.
    lines = io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), "utf-8", newline="")
    ended = False

    def source() -> Iterator[str]:
        nonlocal ended
        spaced = (_COMMENT_MARK.sub("", line.strip()) + "\n" for line in lines)
        yield from spaced if delimiter == " " else lines
        ended = True

    mark, line = " " if delimiter == ONE_SPACE else delimiter, 0
    reader = csv.reader(source(), delimiter=mark, skipinitialspace=delimiter != ONE_SPACE)
    try:
        for row in reader:
            if ended or (reader.line_num > line + 1 and _holds_rows(row, mark)):
                raise csv.Error("a cell runs on over the rows after it")
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f"{where}, row {line + 1}: {error}; is a quote open?") from None


def _holds_rows(row: list[str], delimiter: str) -> bool:
    """Tells rows swallowed between two stray quotes from a note of several lines.

    Rows have equally many cells, and numbers in the same places.
    """
    lines = re.split(r"\r\n|[\r\n]", delimiter.join(row))
    first, last = (line.split(delimiter) for line in (lines[0], lines[-1]))
    quoted = next((k for k, cell in enumerate(row) if "\n" in cell or "\r" in cell), None)
    return len(first) == len(last) >= max(len(row), 2) and all(
        bool(_DIGITS.fullmatch(one)) == bool(_DIGITS.fullmatch(other))
        for k, (one, other) in enumerate(zip(first, last, strict=True))
        if k != quoted
    )


def as_text_cell(cell: object) -> object:
    """The cell, marked so that a spreadsheet shows it and does not run it."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _PLAIN_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def from_text_cell(cell: str) -> str:
    """The reverse of `as_text_cell`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def to_csv(frame: pd.DataFrame) -> bytes:
    """The table as CSV, with a byte-order mark where a spreadsheet needs one to read it."""
    safe = frame.rename(columns=as_text_cell)
    for name in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[name]):
            cells = safe[name].astype(object)
            changed = {c: as_text_cell(c) for c in cells.unique() if as_text_cell(c) is not c}
            safe[name] = cells.map(lambda c, new=changed: new.get(c, c)) if changed else cells
    text = safe.to_csv(index=False, lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")
