"""Assignment instances from a cost matrix: in memory, in delimited text or a workbook."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option, select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.labels import as_label, label_key
from ...models.core.raw_table import RawTable
from ...models.core.schema import header_key
from ...models.gap import SENSE
from ...models.registry import ProblemLike, find_problem
from ..tabular.cells import Row, Sheet, is_blank
from ..tabular.delimited import from_text_cell
from ..tabular.dialect import Dialect
from ..tabular.numbers import looks_like_number, parse_numbers
from .matrix_checks import (
    CAPACITIES,
    FORBIDDEN,
    LABELS,
    is_numbering,
    labelled_edges,
    require_one_quantity,
)
from .table_sets import NoInstanceError, NoSenseError

log = logging.getLogger("crowdopt")

CAPACITY = Option("capacity", int, 1, "how many jobs each agent may take", minimum=0)
AGENTS_IN = Option("agents_in", str, "rows", "where a matrix has its agents", ("rows", "columns"))

_MARGINS = ("total", "totals", "grand_total", "sum", "supply", "demand")

OPTIONS = (CAPACITY, AGENTS_IN, LABELS)
_COSTS = re.compile(r"(?<![a-z])costs?(?![a-z])", re.I)
_GAINS = re.compile(r"sav|profit|benefit|gain|reduc|avoid|max|neg", re.I)


@dataclass(frozen=True)
class _Matrix:
    """Cells under their labels. `rows` holds the file's row numbers, after the header's or 0."""

    cells: np.ndarray
    down: Sequence[Any]
    across: Sequence[Any]
    where: str
    rows: np.ndarray
    delimiter: str | None = None


def from_cost_matrix(
    costs: Any,
    /,
    *,
    sense: str = "min",
    capacity: Any = None,
    assign: str | None = None,
    agents_in: str = "rows",
    problem: ProblemLike = "gap",
    name: str | None = None,
    **parameters: Any,
) -> Instance:
    """Builds a `gap` instance from a matrix, in which a blank, `inf` or NaN forbids the pair.

    Parameters
    ----------
    costs
        A DataFrame, whose index and columns are the ids, or an array, whose ids count from 0.
    sense
        "max" for a matrix of profits.
    capacity
        How many jobs an agent may take: one number, one for each agent, or a mapping by agent.
        By default 1, or what a column headed `capacity` holds.
    assign
        By default "exactly_once". It must be stated if the agents have no room for every job.
    agents_in
        "columns" if the rows are the jobs.
    problem, parameters
        A variant of `Gap`, and its further parameters.
    """
    parameters = {"sense": sense, "assign": assign, **parameters}
    options = {CAPACITY.name: capacity, AGENTS_IN.name: agents_in}
    kind = find_problem(problem)
    return _matrix_instance(kind, _as_matrix(costs), parameters, options, name).with_warnings()


def read_matrix(
    problem: Definition, sheets: Sequence[Sheet], path: Path, settings: Mapping[str, Any]
) -> Instance:
    """The matrix among a workbook's sheets, or under the delimiter that gives most numbers."""
    sheet = _choose(sheets, path)
    stated = None if settings.get(LABELS.name) is None else LABELS.parse(settings[LABELS.name])
    rows = _filled_rows(sheet)
    start = _first_position([row for _, row in rows[:20]], stated)
    titles = [cell for _, row in rows[:start] for cell in row]
    numbers, table = [number for number, _ in rows[start:]], [row for _, row in rows[start:]]
    if stated in (None, "both", "top") and not table[1:]:
        raise _no_matrix(path)
    if stated in (None, "both") and _lacks_corner(table, numbered=bool(stated)):
        table[0] = ["", *table[0]]
    words = " ".join(map(str, (path.stem, sheet.name, table[0][0], *titles)))
    called_matrix = bool(_COSTS.search(words) or select(OPTIONS, settings))
    matrix = _matrix(
        sheet, table, numbers, stated or labelled_edges(table, sheet.where, called_matrix)
    )
    _require_labels(matrix)
    matrix = replace(matrix, cells=_numbers(matrix, Dialect.of(settings)))
    if not stated:
        require_one_quantity(table, matrix.across, matrix.cells, sheet.where, called_matrix)
    parameters = select(problem.parameters, settings)
    if parameters.get("sense") is None:
        if not problem.sense and (not _COSTS.search(words) or _GAINS.search(words)):
            fix = "add --set sense=min for costs or --set sense=max for profits"
            raise NoSenseError(f"{sheet.where}: read as a matrix, this names no sense; {fix}")
        parameters["sense"] = "min"
    instance = _matrix_instance(problem, matrix, parameters, settings, path.stem)
    _say_what_was_assumed(instance, settings, sheet.where)
    return instance.read_under("cost matrix", OPTIONS, len(matrix.down))


def _as_matrix(costs: Any) -> _Matrix:
    where = "the cost matrix"
    if not isinstance(costs, pd.DataFrame):
        if isinstance(costs, np.ma.MaskedArray):
            costs = np.ma.filled(costs.astype(float), np.nan)
        cells = costs if isinstance(costs, np.ndarray) else np.array(costs, dtype=object)
        if cells.ndim != 2:
            wanted = "a DataFrame, or rows of equal length; for a file, use read()"
            raise InputError(f"{where} must be {wanted}")
        costs = pd.DataFrame(np.asarray(cells))
    cells = costs.to_numpy()
    if cells.dtype.kind not in "iuf":
        cells = costs.astype(object).where(costs.notna(), "").to_numpy()
    return _Matrix(cells, list(costs.index), list(costs.columns), where, np.arange(len(costs) + 1))


def _matrix_instance(
    problem: Definition,
    matrix: _Matrix,
    parameters: Mapping[str, Any],
    options: Mapping[str, Any],
    name: str | None,
) -> Instance:
    """Every pair weighs 1, so that a capacity counts jobs."""
    where = matrix.where
    if not matrix.cells.size:
        raise InputError(f"{where}: there must be at least one agent and one job")
    limits.require_at_most(limits.TABLE_ROWS, matrix.cells.size, f"{where}: pairs")
    _require_labels(matrix)
    values, agents, jobs = _numbers(matrix, Dialect.of(options)), matrix.down, matrix.across
    rows = np.broadcast_to(matrix.rows[1:, None], values.shape)
    if AGENTS_IN.parse(options.get(AGENTS_IN.name) or AGENTS_IN.default) == "columns":
        values, rows, agents, jobs = values.T, rows.T, jobs, agents
    if any(header_key(agent) in CAPACITIES for agent in agents):
        fix = "agents_in=rows or agents_in=columns says where the agents are"
        raise InputError(f"{where}: 'capacity' stands among the agents and not the jobs; {fix}")

    is_job = np.array([header_key(job) not in CAPACITIES for job in jobs])
    stated = None if is_job.all() else values[:, is_job.argmin()]
    capacity = _capacities(options.get(CAPACITY.name), stated, agents, where)
    jobs = [job for job, kept in zip(jobs, is_job, strict=True) if kept]
    agent_rows, values, rows = rows[:, 0], values[:, is_job], rows[:, is_job]

    sense = problem.sense or SENSE.parse(parameters["sense"])
    if sense == "min" and np.isneginf(values).any():
        cause = "a cost of -inf has no least total; inf or a blank forbids a pair"
        raise InputError(f"{where}, row {rows[np.isneginf(values)][0]}: {cause}")
    allowed = np.isfinite(values)
    agent, job = np.nonzero(allowed)
    agent_ids, job_ids = (np.fromiter(ids, dtype=object) for ids in (agents, jobs))
    pairs = {"agent": agent_ids[agent], "job": job_ids[job], "value": values[allowed]}
    tables = {
        "agents": RawTable({"agent": agent_ids, "capacity": capacity}, where, agent_rows),
        "pairs": RawTable(pairs | {"weight": np.ones(len(job))}, where, rows[allowed]),
    }
    if not allowed.any(axis=0).all():
        tables["jobs"] = RawTable({"job": job_ids}, where)
    assign = parameters.get("assign") or "exactly_once"
    instance = problem.instance(
        tables, {**parameters, "sense": sense, "assign": assign}, name=name, source=where
    )
    room = np.floor(instance.columns("agents")["capacity"]).sum()
    if room < len(jobs) and not parameters.get("assign"):
        raise InputError(
            f"{where}: {len(agents):,} agents have room for {room:,.0f} of {len(jobs):,} jobs. "
            "Set capacity=N to let an agent take more, agents_in=columns (or rows) to swap the "
            "two, so that the fewer are all matched, or assign=at_most_once to leave jobs undone"
        )
    return instance


def _require_labels(matrix: _Matrix) -> None:
    header = f"{matrix.where}, row {matrix.rows[0]}" if matrix.rows[0] else matrix.where
    for line, labels in (("column", matrix.across), ("row", matrix.down)):
        seen: set[str] = set()
        for k, cell in enumerate(labels):
            at = header if line == "column" else f"{matrix.where}, row {matrix.rows[k + 1]}"
            if (label := as_label(cell)) is None:
                which = f"column {k + 1} of the costs" if line == "column" else "the row"
                raise InputError(f"{at}: {which} has no label")
            if header_key(label) in _MARGINS:
                raise InputError(f"{at}: the {line} {quoted(label)} is no agent or job; remove it")
            if label_key(label) in seen:
                raise InputError(f"{at}: two {line}s have the label {quoted(label)}")
            seen.add(label_key(label))


def _numbers(matrix: _Matrix, dialect: Dialect) -> np.ndarray:
    """All cells are read as one column, since they share one decimal mark."""
    if matrix.cells.dtype.kind in "iuf":
        return matrix.cells.astype(np.float64)
    codes, distinct = pd.factorize(matrix.cells.ravel(), use_na_sentinel=False)
    spelt = ("inf" if str(cell).strip().lower() in FORBIDDEN else cell for cell in distinct)
    cells = np.fromiter(spelt, dtype=object)[codes]
    name = "the cell"
    raw = RawTable({name: cells}, matrix.where, np.repeat(matrix.rows[1:], len(matrix.across)))
    values = parse_numbers(raw, [name], dialect, matrix.delimiter, {name: "a forbidden pair"})
    return values[name].reshape(matrix.cells.shape)


def _capacities(given: Any, stated: np.ndarray | None, agents: Sequence[Any], where: str) -> Any:
    if given is None:
        return np.ones(len(agents)) if stated is None else stated
    if isinstance(given, Mapping | pd.Series):
        by_key = {label_key(str(agent)): number for agent, number in given.items()}
        for agent in agents:
            if label_key(agent) not in by_key:
                raise InputError(f"{where}: there is no capacity for the agent {quoted(agent)}")
        return [by_key[label_key(agent)] for agent in agents]
    if isinstance(given, str) or not np.iterable(given):
        return np.full(len(agents), CAPACITY.parse(given))
    if len(given := list(given)) != len(agents):
        raise InputError(f"{where}: there are {len(given)} capacities for {len(agents)} agents")
    return given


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
    counts = [_count_numbers(sheet) for sheet in sheets]
    if not any(counts):
        # The head of a very wide table is only a part of its header.
        for sheet in sheets:
            if sheet.text and sheet.delimiter not in (None, " ") and len(sheet.head) == 1:
                _require_narrow(sheet, sheet.text.partition("\n")[0].split(sheet.delimiter))
        raise _no_matrix(path)
    filled = [sheet for sheet, count in zip(sheets, counts, strict=True) if count]
    if filled[0].delimiter or not filled[1:]:
        best = (sheet for sheet, count in zip(sheets, counts, strict=True) if count == max(counts))
        # Between decimal commas the rows come out ragged.
        return min(best, key=lambda sheet: len({len(row) for row in sheet.head if row}))
    named = [sheet for sheet in filled if header_key(sheet.name) in ("cost", "costs", "matrix")]
    if len(named) != 1:
        names = " and ".join(quoted(sheet.name) for sheet in filled[:2])
        raise _no_matrix(path, f"both sheets {names} hold numbers; name a matrix's sheet 'costs'")
    others = ", ".join(quoted(sheet.name) for sheet in filled if sheet is not named[0])
    log.warning("%s is read alone; these are passed over: %s", named[0].where, others)
    return named[0]


def _count_numbers(sheet: Sheet) -> int:
    """A space after a comma is no delimiter."""
    spaced = sheet.delimiter == " "
    rows = (row for row in sheet.head if not (spaced and any(c[-1:] in [*",;|"] for c in row)))
    return sum(looks_like_number(cell) for row in rows for cell in row[1:])


def _no_matrix(path: Path, cause: str = "") -> NoInstanceError:
    forms = "JSON, a folder of CSV tables, a workbook, a cost matrix, OR-Library or knapsack text"
    return NoInstanceError(f"{path}: this is not an instance; {cause or f'those are {forms}'}")


def _filled_rows(sheet: Sheet) -> list[tuple[int, Row]]:
    """The rows with their numbers, without an empty margin on the left."""
    rows = []
    for number, row in enumerate(sheet.rows(), 1):
        _require_narrow(sheet, row)
        if not all(map(is_blank, row)):
            rows.append((number, row))
    margin = min(next(k for k, cell in enumerate(row) if not is_blank(cell)) for _, row in rows)
    return [(number, row[margin:]) for number, row in rows]


def _require_narrow(sheet: Sheet, row: Row) -> None:
    limits.require_at_most(limits.TABLE_COLUMNS, len(row), f"{sheet.where}: columns")


def _first_position(rows: Sequence[Row], labels: str | None) -> int:
    """Titles are passed over, but never a row that holds a cost."""
    if labels in ("side", "none"):
        costs = (row[labels == "side" :] for row in rows)
        return next((k for k, row in enumerate(costs) if any(map(looks_like_number, row))), 0)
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


def _lacks_corner(table: Sequence[Row], numbered: bool) -> bool:
    """R writes no corner, and neither do spaces. With `numbered`, any numbers may be labels."""
    header, *body = table
    if is_blank(header[0]) or any(len(row) != len(header) + 1 for row in body):
        return False
    down = [row[0] for row in body]
    labelled = numbered or not any(map(looks_like_number, down)) or is_numbering(down)
    return labelled and any(not is_blank(row[-1]) for row in body)


def _matrix(sheet: Sheet, table: Sequence[Row], numbers: Sequence[int], labels: str) -> _Matrix:
    """An edge that has no labels is numbered from 1."""
    top, side = int(labels in ("both", "top")), int(labels in ("both", "side"))
    first, body = table[0], table[top:]
    width = max(
        max(k for k, cell in enumerate(row) if not is_blank(cell)) + 1
        for row in ([first] if top else table)
    )
    limits.require_at_most(limits.TABLE_ROWS, len(body) * (width - side), f"{sheet.where}: pairs")
    widest = numbers[0 if top else next(k for k, row in enumerate(table) if len(row) >= width)]
    cells = np.empty((len(body), width), dtype=object)
    for k, (at, row) in enumerate(zip(numbers[top:], body, strict=True)):
        if len(row) < width:
            cause = f"the row ends at cell {len(row)}, and row {widest} at cell {width}"
            raise InputError(f"{sheet.where}, row {at}: {cause}; a forbidden pair needs one too")
        if extra := [cell for cell in row[width:] if not is_blank(cell)]:
            cause = f"the cell {quoted(extra[0])} has no label above it in row {widest}"
            raise InputError(f"{sheet.where}, row {at}: {cause}")
        cells[k] = row[:width]
    used = [
        k for k in range(side, width) if not (top and all(map(is_blank, (first[k], *cells[:, k]))))
    ]

    def label(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        return from_text_cell(cell.strip()) if sheet.delimiter else cell.strip()

    down = [label(cell) for cell in cells[:, 0]] if side else range(1, len(body) + 1)
    across = [label(first[k]) for k in used] if top else range(1, len(used) + 1)
    rows = np.array(numbers if top else [0, *numbers])
    return _Matrix(cells[:, used], down, across, sheet.where, rows, sheet.delimiter)
