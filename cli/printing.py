"""Plain tables and JSON lines on standard output."""

import json
import math
import re
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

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
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for k, heading in enumerate(headings):
        justify = "left" if prose or k in left else "right"
        table.add_column(heading, justify=justify, no_wrap=not prose, overflow="fold")
    for row in rows:
        table.add_row(*map(_printable, row))
    console = _console((None if sys.stdout.isatty() else 120) if prose else 10_000)
    with console.capture() as capture:
        console.print(table)
    with printing():
        print("\n".join(line.rstrip() for line in capture.get().splitlines()))
