"""Which of a source's files hold movement data, and in what layout."""

import os
import re
from fnmatch import fnmatch
from pathlib import Path

from ...models.common.errors import InputError, quoted
from ..formats.table_sets import TABLE_FILES
from ..tabular.read_report import ReadReport
from .layout import Layout, recognise
from .movement_layouts import LAYOUTS
from .opening import File, Source

_DATA_FILES = (*TABLE_FILES, ".dat", ".plt", ".gpx")
_PAPERWORK = re.compile(r"read_?me|^licen[cs]e|^citation", re.I)


def choose_files(
    source: Source, pattern: str | None, record: ReadReport
) -> tuple[Layout | None, list[File]]:
    files = source.files
    if pattern is not None:
        files = [f for f in files if fnmatch(str(f.name), pattern) or fnmatch(f.name.name, pattern)]
        if not files:
            raise InputError(f"{source.where}: no file matches {quoted(pattern)}")
    if source.single:
        return recognise(files, LAYOUTS) or (None, files)
    files = [file for file in files if not _PAPERWORK.search(file.name.stem)]
    tables = [file for file in files if file.name.suffix.lower() in _DATA_FILES]
    layout, chosen = recognise(files, LAYOUTS) or (None, [])
    if layout and layout.extras:
        tables = [file for file in tables if not re.fullmatch(layout.extras, file.name.name)]
    empty = {file for file in (*tables, *chosen) if _is_empty(file, layout)}
    tables, chosen = ([f for f in group if f not in empty] for group in (tables, chosen))
    if layout and chosen and 3 * len(chosen) >= len(tables):
        # One odd row at the top does not cost a file its place among its like.
        shapes = {_shape(file) for file in chosen}
        members = {*chosen, *(file for file in tables if _shape(file) in shapes)}
        chosen, why = (
            [file for file in files if file in members],
            f"not in the {layout.name} layout",
        )
        if layout.apart and len(chosen) > 1:
            record.choices["files"] = [str(file.name) for file in chosen]
            chosen, why = (
                chosen[:1],
                f"other than {chosen[0].name.name} (--set files=NAME picks one)",
            )
    else:
        depth = min((len(file.name.parts) for file in tables), default=0)
        layout, why = None, "in subfolders"
        chosen = [file for file in tables if len(file.name.parts) == depth]
    if not chosen:
        raise InputError(
            f"{source.where}: there are no trace files ({', '.join(_DATA_FILES)}) here"
        )
    for group, cause in ((empty, "with no rows"), (set(tables) - set(chosen), why)):
        first = min((file.name for file in group), default="")
        record.leave_out(
            len(group), "files", f"{cause}{', such as' if len(group) > 1 else ':'} {first}"
        )
    return layout, chosen


def mover_names(files: list[File], layout: Layout | None) -> list[str]:
    """Whose trace each file is, where no column says so."""
    names = [layout.entity_of(file) if layout else file.name.stem for file in files]
    if (layout and layout.entity) or len(set(names)) == len(names):
        return names
    shared = os.path.commonpath([file.name.parent for file in files])
    paths = [file.name.relative_to(Path(shared).as_posix()) for file in files]
    stems = [str(path.with_suffix("")) for path in paths]
    return stems if len(set(stems)) == len(stems) else list(map(str, paths))


def _is_empty(file: File, layout: Layout | None) -> bool:
    if not isinstance(file.content, Path) or file.content.stat().st_size > 1000:
        return False
    above = (layout.description.skip_rows or 0) if layout and layout.fits(file) else 0
    return not "".join(file.head.split("\n")[above:]).strip()


def _shape(file: File) -> tuple[object, ...]:
    """The folder, the suffix, and the first line with its numbers taken out."""
    line = file.head.lstrip().partition("\n")[0]
    return file.name.parent, file.name.suffix, re.sub(r"[-+.\d]+", "", line)
