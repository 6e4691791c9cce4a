"""Assignment instances from a cost matrix: a row an agent, a column a job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.labels import as_label, label_key
from ...models.core.raw_table import RawTable
from ...models.core.schema import header_key
from ...models.gap import SENSE
from ...models.registry import ProblemLike, find_problem
from ..tabular.dialect import Dialect
from ..tabular.numbers import parse_numbers

CAPACITY = Option("capacity", int, 1, "how many jobs each agent may take", minimum=0)
AGENTS_IN = Option("agents_in", str, "rows", "where a matrix has its agents", ("rows", "columns"))

_CAPACITIES = ("capacity", "capacities")
_MARGINS = ("total", "totals", "grand_total", "sum", "supply", "demand")
_FORBIDDEN = ("∞", "+∞", "infinity", "+infinity")


@dataclass(frozen=True)
class Matrix:
    """Cells under their labels. `rows` holds the file's row numbers, the header's first."""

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
    return matrix_instance(kind, _as_matrix(costs), parameters, options, name).with_warnings()


def _as_matrix(costs: Any) -> Matrix:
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
    return Matrix(cells, list(costs.index), list(costs.columns), where, np.arange(len(costs) + 1))


def matrix_instance(
    problem: Definition,
    matrix: Matrix,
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
    if any(header_key(agent) in _CAPACITIES for agent in agents):
        fix = "agents_in=rows or agents_in=columns says where the agents are"
        raise InputError(f"{where}: 'capacity' stands among the agents and not the jobs; {fix}")

    is_job = np.array([header_key(job) not in _CAPACITIES for job in jobs])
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


def _require_labels(matrix: Matrix) -> None:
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


def _numbers(matrix: Matrix, dialect: Dialect) -> np.ndarray:
    """All cells are read as one column, since they share one decimal mark."""
    if matrix.cells.dtype.kind in "iuf":
        return matrix.cells.astype(np.float64)
    codes, distinct = pd.factorize(matrix.cells.ravel(), use_na_sentinel=False)
    spelt = ("inf" if str(cell).strip().lower() in _FORBIDDEN else cell for cell in distinct)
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
