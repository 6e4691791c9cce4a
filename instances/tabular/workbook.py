"""Spreadsheet workbooks: sheets in, sheets out."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError
from .text import read_bytes

log = logging.getLogger("crowdopt")

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_SHEET_ROWS = 1_048_575
_SHEET_CELLS = 30_000_000
_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?:[^<>]* t="e"|(?![^<>]* t="str")[^<>]*><f[^<]*</f>(?!<v>[^<]))'
)
_CELL_CHARACTERS = 32_767
# What XML would change or cannot hold, and a `_` that would pass for the start of an escape.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_NO_UNICODE = re.compile(r"[\ud800-\udfff]")
_CREATOR = "crowdopt"
_PROPERTIES = "docProps/core.xml"


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


class _Verbatim(str):
    """Text whose outer spaces are part of it, and no slip of typing that a reader should trim."""

    def strip(self, chars: str | None = None, /) -> Self:
        return self


class Workbook:
    """The stored values of a workbook's cells. No formula or macro is run."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self._path, self._is_ours = path, False
        data = io.BytesIO(read_bytes(path))
        with self._reading():
            if zipfile.is_zipfile(data):
                with zipfile.ZipFile(data) as archive:
                    self._require_modest(archive)
                    self._warn_of_lost_values(archive)
                    self._is_ours = _is_as_we_wrote_it(archive)
            data.seek(0)
            self._book = CalamineWorkbook.from_filelike(data)
        self.sheets: list[str] = list(self._book.sheet_names)

    def rows(self, sheet: str) -> list[list[Any]]:
        with self._reading():
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        for row in rows if self._is_ours else ():
            for k, cell in enumerate(row):
                if type(cell) is str and cell.strip() not in (cell, ""):
                    row[k] = _Verbatim(cell)
        return rows

    def _require_modest(self, archive: zipfile.ZipFile) -> None:
        size = sum(part.file_size for part in archive.infolist())
        limits.require_at_most(limits.FILE_BYTES, size, f"{self._path}: unpacked bytes")
        for part in archive.infolist():
            with archive.open(part) as file:
                extent = _EXTENT.search(file.read(4096))
            if extent:
                width = sum((c - 64) * 26**k for k, c in enumerate(reversed(extent[1])))
                cells = width * int(extent[2])
                limits.require_at_most(_SHEET_CELLS, cells, f"{self._path}: cells in a sheet")

    def _warn_of_lost_values(self, archive: zipfile.ZipFile) -> None:
        """They are read as blank, which in an optional column would pass for the default."""
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            sheet = archive.read(name)
            if (b't="e"' in sheet or b"</f>" in sheet) and (lost := _NO_VALUE.search(sheet)):
                log.warning(
                    "%s: a cell %s holds an error, or a formula that was never computed; "
                    "such cells are read as blank",
                    *(self._path, lost[1].decode()),
                )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt):
            raise
        except BaseException as error:  # The reader's own failures are not all Exceptions.
            raise InputError(f"{self._path}: the workbook is damaged ({error})") from None


def _is_as_we_wrote_it(archive: zipfile.ZipFile) -> bool:
    about = archive.read(_PROPERTIES) if _PROPERTIES in archive.namelist() else b""
    return f">{_CREATOR}</dc:creator>".encode() in about and b"lastModifiedBy" not in about


def why_no_cell_holds(text: str) -> str | None:
    """None if `to_xlsx` keeps the text as it is. Its callers ask first."""
    if _NO_UNICODE.search(text):
        return "it is not valid Unicode"
    # Spreadsheets count in UTF-16, where an emoji is two characters.
    if len(_escaped(text).encode("utf-16-le")) > 2 * _CELL_CHARACTERS:
        return f"a workbook's cell holds at most {_CELL_CHARACTERS:,} characters"
    return None


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook as NewWorkbook

    for name, frame in sheets.items():
        advice = "; write JSON or a CSV folder"
        limits.require_at_most(_SHEET_ROWS, len(frame), f"rows in the sheet '{name}'", advice)
    book = NewWorkbook()
    book.properties.creator = _CREATOR
    book.remove(book.worksheets[0])
    for name, frame in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(list(frame.columns))
        for row in frame.itertuples(index=False):
            sheet.append([_exact_cell(sheet, value) for value in row])
    return _saved(book)


def _saved(book: Any) -> bytes:
    """As `book.save`, but without its temporary files, which fail noisily on a full disk."""
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    data = io.BytesIO()
    archive = zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED)

    class InMemory(ExcelWriter):
        def write_worksheet(self, ws: Any) -> None:
            writer = WorksheetWriter(ws, io.BytesIO())
            writer.write()
            archive.writestr(ws.path[1:], writer.read())
            self.manifest.append(ws)

    InMemory(book, archive).save()
    return data.getvalue()


def _exact_cell(sheet: Any, value: Any) -> Any:
    """A cell in which text stays text, even `=1+1`, and a number keeps all its digits."""
    from openpyxl.cell import Cell

    if pd.isna(value):
        return None
    number = isinstance(value, float) or (type(value) is int and abs(value) < 10**15)
    cell = Cell(sheet, 1, 1, str(value) if number else _escaped(str(value)))
    cell.data_type = "n" if number else "s"
    return cell


def _escaped(text: str) -> str:
    """The text with the format's `_xHHHH_` escapes."""
    return _ESCAPED.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
