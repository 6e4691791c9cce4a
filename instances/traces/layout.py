"""A public data set's layout, and how it is recognised from content.

The tables of layouts are `movement_layouts.py` and `reading_layouts.py`.
"""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..tabular.read_report import Kind
from .description import Description
from .opening import File

# For signatures.
NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
DATE = r"\d{4}-\d\d-\d\d"
CLOCK = r"\d\d:\d\d:\d\d(?:\.\d+)?"


@dataclass(frozen=True)
class Layout:
    """`signature` is a regular expression for the start of a file, in which `$` ends a line.

    Where no column names the mover or station, the group in `entity` finds it in the file's
    absolute path; failing that it is the file's stem. `extras` matches the names of the files
    that come with the set and hold no data. With `apart`, each file is a set of its own, with
    its own ids.
    """

    name: str
    kind: Kind
    signature: str
    description: Description
    entity: str | None = None
    extras: str | None = None
    apart: bool = False

    def fits(self, file: File) -> bool:
        return re.match(self.signature, file.head.lstrip("\n"), re.M) is not None

    def entity_of(self, file: File) -> str:
        path = os.path.abspath(file.where).replace("\\", "/").removesuffix(".gz")
        found = re.search(self.entity, path) if self.entity else None
        return found[1] if found else file.name.stem


def recognise(files: Sequence[File], layouts: Iterable[Layout]) -> tuple[Layout, list[File]] | None:
    """The layout that most of the files have, and those files."""
    found = [(layout, [file for file in files if layout.fits(file)]) for layout in layouts]
    return max((pair for pair in found if pair[1]), key=lambda pair: len(pair[1]), default=None)
