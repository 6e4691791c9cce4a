"""A labelled cost matrix in delimited text or a workbook."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...models.common.errors import InputError, quoted
from ...models.common.options import select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.schema import header_key
from ...models.registry import BUILT_IN
from ..tabular.cells import Row, Sheet, is_blank
from ..tabular.delimited import from_text_cell
from ..tabular.numbers import looks_like_number
from .matrix import AGENTS_IN, CAPACITY, Matrix, matrix_instance
from .table_sets import NoInstanceError, NoSenseError

log = logging.getLogger("crowdopt")

OPTIONS = (CAPACITY, AGENTS_IN)
_COSTS = re.compile(r"(?<![a-z])costs?(?![a-z])", re.I)
_GAINS = re.compile(r"sav|profit|benefit|gain|reduc|avoid|max|neg", re.I)
_STATION = re.compile(r"station|site|sensor|cell|mote|node", re.I)
_NAMES_THE_ROWS = re.compile(r"[/\\]|agent|worker|job|task|name|index|cost|(?<![a-z])id\b", re.I)


def read_matrix(
    problem: Definition, sheets: Sequence[Sheet], path: Path, settings: Mapping[str, Any]
) -> Instance:
    """The matrix among a workbook's sheets, or under the delimiter that gives most numbers."""
    sheet = _choose(sheets, path)
    rows = _filled_rows(sheet)
    start = _header_position([row for _, row in rows[:20]])
    matrix, corner = _matrix(sheet, rows[start:], path)
    parameters = select(problem.parameters, settings)
    if parameters.get("sense") is None:
        titles = (cell for _, row in rows[:start] for cell in row)
        words = " ".join(map(str, (path.stem, sheet.name, corner, *titles)))
        if not problem.sense and (not _COSTS.search(words) or _GAINS.search(words)):
            fix = "add --set sense=min for costs or --set sense=max for profits"
            raise NoSenseError(f"{sheet.where}: read as a matrix, this names no sense; {fix}")
        parameters["sense"] = "min"
    instance = matrix_instance(problem, matrix, parameters, settings, path.stem)
    _say_what_was_assumed(instance, settings, sheet.where)
    return instance.read_under("cost matrix", OPTIONS, len(matrix.down))


def _say_what_was_assumed(instance: Instance, settings: Mapping[str, Any], where: str) -> None:
    agents, jobs = len(instance.labels("agent")), len(instance.labels("job"))
    assumed = {
        "sense": None if instance.definition.sense else "sense=min",
        "assign": "assign=exactly_once",
        "capacity": "capacity=1" if (instance.columns("agents")["capacity"] == 1).all() else None,
    }
    if said := [text for key, text in assumed.items() if text and settings.get(key) is None]:
        log.warning(
            "%s: read as a matrix of %d agents in %s and %d jobs, with %d of the pairs forbidden. "
            "Assumed, unless --set: %s",
            *(where, agents, settings.get(AGENTS_IN.name) or AGENTS_IN.default, jobs),
            *(agents * jobs - instance.sizes["pairs"], ", ".join(said)),
        )


def _choose(sheets: Sequence[Sheet], path: Path) -> Sheet:
    counts = [sum(looks_like_number(cell) for row in s.head for cell in row[1:]) for s in sheets]
    if not any(counts):
        raise _no_matrix(path)
    filled = [sheet for sheet, count in zip(sheets, counts, strict=True) if count]
    if filled[0].delimiter or not filled[1:]:
        return sheets[counts.index(max(counts))]
    named = [sheet for sheet in filled if header_key(sheet.name) in ("cost", "costs", "matrix")]
    if len(named) != 1:
        names = " and ".join(quoted(sheet.name) for sheet in filled[:2])
        raise _no_matrix(path, f"both sheets {names} hold numbers; name a matrix's sheet 'costs'")
    others = ", ".join(quoted(sheet.name) for sheet in filled if sheet is not named[0])
    log.warning("%s is read alone; these are passed over: %s", named[0].where, others)
    return named[0]


def _no_matrix(path: Path, cause: str = "") -> NoInstanceError:
    forms = "JSON, a folder of CSV tables, a workbook, a cost matrix, OR-Library or knapsack text"
    return NoInstanceError(f"{path}: this is not an instance; {cause or f'those are {forms}'}")


def _filled_rows(sheet: Sheet) -> list[tuple[int, Row]]:
    """The rows with their numbers, without an empty margin on the left."""
    rows = [(n, row) for n, row in enumerate(sheet.rows(), 1) if not all(map(is_blank, row))]
    margin = min(next(k for k, cell in enumerate(row) if not is_blank(cell)) for _, row in rows)
    return [(number, row[margin:]) for number, row in rows]


def _header_position(rows: Sequence[Row]) -> int:
    """Titles are passed over, but never a row that holds a cost."""
    wide = [k for k, row in enumerate(rows) if sum(not is_blank(cell) for cell in row) > 1]
    if not wide:
        return 0
    first = wide[0]
    if any(map(looks_like_number, rows[first][1:])):
        # These are labels, unless the row above heads the only column.
        above = rows[first - 1] if first else []
        lone = len(above) == len(rows[first]) == 2 and is_blank(above[0])
        return first - lone
    titled = wide[1:] and not is_blank(rows[first][0]) and is_blank(rows[wide[1]][0])
    return wide[1] if titled and not any(map(looks_like_number, rows[wide[1]])) else first


def _matrix(sheet: Sheet, rows: Sequence[tuple[int, Row]], path: Path) -> tuple[Matrix, Any]:
    (number, header), *body = rows
    if not body:
        raise _no_matrix(path)
    if (
        not is_blank(header[0])
        and all(len(row) == len(header) + 1 and not looks_like_number(row[0]) for _, row in body)
        and any(not is_blank(row[-1]) for _, row in body)
    ):
        header = ["", *header]  # R writes no corner, and neither do spaces.
    _require_labelled(header, [row[0] for _, row in body], path)
    width = max(k for k, cell in enumerate(header) if not is_blank(cell)) + 1
    cells = np.empty((len(body), width), dtype=object)
    for k, (at, row) in enumerate(body):
        if len(row) < width:
            cause = f"the row ends at cell {len(row)}, and row {number} at cell {width}"
            raise InputError(f"{sheet.where}, row {at}: {cause}; a forbidden pair needs one too")
        if extra := [cell for cell in row[width:] if not is_blank(cell)]:
            cause = f"the cell {quoted(extra[0])} has no label above it in row {number}"
            raise InputError(f"{sheet.where}, row {at}: {cause}")
        cells[k] = row[:width]
    used = [k for k in range(1, width) if not all(map(is_blank, (header[k], *cells[:, k])))]

    def label(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        return from_text_cell(cell.strip()) if sheet.delimiter else cell.strip()

    down, across = [label(cell) for cell in cells[:, 0]], [label(header[k]) for k in used]
    numbers = np.array([at for at, _ in rows])
    return Matrix(cells[:, used], down, across, sheet.where, numbers, sheet.delimiter), header[0]


def _require_labelled(header: Row, first_column: Row, path: Path) -> None:
    """Refuses other tables of numbers, and a matrix whose first costs would pass for labels."""
    corner, names = header[0], {header_key(cell) for cell in header if not is_blank(cell)}
    for problem in BUILT_IN.values():
        for table in problem.tables:
            if len(table.columns) > 1 and not table.missing(names):
                fix = "name the folder that holds all the tables"
                raise _no_matrix(path, f"it is like {problem.name}'s table '{table.name}': {fix}")
    if {"job", "task", "agent", "worker"} & {header_key(cell) for cell in header[1:]}:
        raise _no_matrix(path, "a list of pairs goes in a folder, as pairs.csv beside agents.csv")
    planar = {"x", "y"} <= names and _STATION.match(str(corner))
    if planar or (names & {"lat", "latitude"} and names & {"lon", "lng", "long", "longitude"}):
        raise _no_matrix(path, "it is a table of positions, for `crowdopt generate --from`")
    if is_blank(corner) or _NAMES_THE_ROWS.search(str(corner)):
        return
    if looks_like_number(corner) or all(
        is_blank(cell) or looks_like_number(cell) for cell in first_column
    ):
        needs = "labels in its first row and column, and a blank or 'agent' in the corner"
        raise _no_matrix(path, f"a cost matrix needs {needs}, not {quoted(corner)}")
