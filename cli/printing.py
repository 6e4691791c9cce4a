"""Plain tables and JSON lines on standard output."""

import json
import math
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console

from ..instances.formats.json_file import plain
from .session import printing

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _console(width: int | None = None) -> Console:
    # Names are text: no markup, and no colours picked by how they look.
    return Console(markup=False, highlight=False, emoji=False, width=width)


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def say(text: str = "", style: str | None = None) -> None:
    console = _console()
    with console.capture() as capture:
        console.print(_printable(text), style=style, soft_wrap=True)
    with printing():
        print(capture.get(), end="")


def say_json(record: Mapping[str, Any]) -> None:
    with printing():
        line = json.dumps(plain(record), allow_nan=False)
        if record.get("ratio") == math.inf:  # JSON has no infinity, but readers take this for one.
            line = line.replace('"ratio": null', '"ratio": 1e999', 1)
        print(line)


def say_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    left: Collection[int] = (0,),
    prose: bool = False,
) -> None:
    """A table with the columns in `left` flush left. Only `prose` wraps; figures are never cut."""
    from ..benchmarks.tables import PrintedTable

    cells = [list(map(_printable, row)) for row in rows]
    numeric = [not prose and k not in left for k in range(len(headings))]
    console = _console((None if sys.stdout.isatty() else 120) if prose else 10_000)
    text = PrintedTable(headings, cells, numeric).as_text(console, wrapped=prose)
    with printing():
        print(text)
