"""JSON documents: reading with limits and clear errors, and writing tables compactly."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ..tabular.syntaxes import parse_json
from ..tabular.text import read_text

FORMAT = 1

_ROWS_FIT_TO_READ = 2_000


def read_document(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """A stored JSON object whose format version this release can read."""
    return parse_document(read_text(path, encoding), path)


def parse_document(text: str, path: Path) -> dict[str, Any]:
    document = parse_json(text, str(path))
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected a JSON object with 'problem' and 'tables'")
    require_known_format(document.get("format", FORMAT), str(path))
    return document


def require_known_format(version: Any, where: str) -> None:
    whole = re.fullmatch(r"([1-9][0-9]{0,8})([.,]0+)?", str(version).strip())
    if not whole:
        raise InputError(f"{where}: format must be a version number, not {quoted(version)}")
    if int(whole[1]) > FORMAT:
        cause = f"format {whole[1]} is newer than the format {FORMAT} that this crowdopt reads"
        raise InputError(f"{where}: {cause}; upgrade crowdopt")


def section(document: Mapping[str, Any], key: str, path: Path) -> dict[str, Any]:
    """An object inside the document; an absent one is empty."""
    value = document.get(key)
    if value is not None and not isinstance(value, dict):
        raise InputError(f"{path}: '{key}' must be an object")
    return value or {}


def plain(value: Any) -> Any:
    """The value in JSON's own types; what is not a finite number becomes null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_document(fields: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A versioned document. A short table is written row by row, a long one by columns."""
    lines = [f"{_dump(key)}: {_dump(plain(value))}" for key, value in fields.items()]
    body = ",\n".join(f"  {_dump(name)}: {_table(frame)}" for name, frame in tables.items())
    parts = ",\n ".join([f'"format": {FORMAT}', *lines, f'"tables": {{\n{body}\n }}'])
    return f"{{\n {parts}\n}}\n".encode("utf-8", "backslashreplace")


def _table(frame: pd.DataFrame) -> str:
    columns = {
        str(name): plain(cells.tolist()) if cells.hasnans else cells.tolist()
        for name, cells in frame.items()
    }
    if 0 < len(frame) <= _ROWS_FIT_TO_READ:
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return "[\n" + ",\n".join(f"   {_dump(row)}" for row in rows) + "\n  ]"
    lines = (f"   {_dump(name)}: {_dump(cells, (',', ':'))}" for name, cells in columns.items())
    return "{\n" + ",\n".join(lines) + "\n  }"


def _dump(value: Any, separators: tuple[str, str] | None = None) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False, separators=separators)
