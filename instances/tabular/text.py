"""From a path to its text, whatever the encoding."""

import codecs
import logging
import re
from pathlib import Path

from ...models.common import limits
from ...models.common.errors import InputError, quoted

log = logging.getLogger("crowdopt")

_OPENING_BYTES = 4096
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# In Western European text an accented letter stands among plain ones. Other scripts come in runs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
# Rarer pages only mislead the detector.
_COMMON_PAGES = [f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 932, 950)]
_COMMON_PAGES += ["gb18030", "cp949"]


def require_readable(path: Path) -> None:
    """Refuses a path that is missing, a folder, or too large."""
    try:
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {_cause(error)}") from None
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, and a file is needed")
    limits.require_at_most(limits.FILE_BYTES, size, f"{path}: bytes")


def read_bytes(path: Path) -> bytes:
    require_readable(path)
    try:
        with path.open("rb") as file:
            # A pipe or a device does not know its size.
            data = file.read() if path.is_file() else file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {_cause(error)}") from None
    limits.require_at_most(limits.FILE_BYTES, len(data), f"{path}: bytes")
    return data


def read_text(
    path: Path, encoding: str | None = None, where: str | None = None, legacy: str | None = None
) -> str:
    """The file's text. A byte-order mark overrules `encoding`; a guess is announced.

    `where` is its name in messages, and `legacy` the code page that it has if it is not Unicode.
    """
    data, where = read_bytes(path), where or str(path)
    encoding = _marked(data) or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {quoted(encoding)}") from None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"{where}, row {row}: this is not {encoding} text") from None
        text = data.decode(legacy, "replace") if legacy else _decode_legacy(where, data, row)
    if "\0" in text:
        raise InputError(f"{where}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a")


def opening_bytes(path: Path) -> bytes:
    """Enough of a file to recognise it by. A pipe gives nothing, since it can be read only once."""
    if not path.is_file():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(_OPENING_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {_cause(error)}") from None


def opening_text(data: bytes) -> str:
    text = data.decode(_marked(data) or _unmarked_utf16(data) or "utf-8", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return None


def _decode_legacy(where: str, data: bytes, row: int) -> str:
    if b"\0" in data:
        raise InputError(f"{where}: this is not a text file")
    if _is_mostly_utf8(data):
        raise InputError(f"{where}, row {row}: this row is not UTF-8, though others are; mend it")
    encoding = "cp1252" if not _NOT_WESTERN.search(data) else _detect(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        cause = "this is not UTF-8; name its encoding, as in --set encoding=cp1250"
        raise InputError(f"{where}, row {row}: {cause}") from None
    sample = re.search(r"\w{0,12}[^\x00-\x7f]\w{0,12}", text)
    log.warning(
        "%s is not UTF-8 and was read as %s, which gives %s in row %d. "
        "If that is wrong, use --set encoding=NAME",
        *(where, encoding, quoted(sample[0] if sample else ""), row),
    )
    return text


def _is_mostly_utf8(data: bytes) -> bool:
    """Read under one code page, such a file would have most of its names garbled."""
    valid = data.decode("utf-8", "ignore")
    accented = len(valid) - len(valid.encode("ascii", "ignore"))
    return accented >= len(data) - len(valid.encode())


def _detect(data: bytes) -> str | None:
    from charset_normalizer import from_bytes

    foreign = [line for line in data[:1_000_000].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(foreign) or data, cp_isolation=_COMMON_PAGES).best()
    return best.encoding if best and not best.encoding.startswith("utf") else None


def _cause(error: Exception) -> str:
    if isinstance(error, FileNotFoundError):
        return "no such file or folder"
    return (getattr(error, "strerror", None) or str(error)).lower()
