"""OR-Library's files of the generalised and of the plain assignment problem.

The first holds `m n`, m×n values, m×n weights and m capacities; several follow a count. The second
holds `n` and n×n costs, or in its sparse edition `n` and lines `i j cost`.

Each `*_fault` says why the numbers are not of that format, or is None if they are.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError
from ...models.core.raw_table import RawTable
from .tokens import Tables, Tokens

_NO_SIZE = "an assignment file begins with the number of agents, a whole number above 0"
_TRIPLE = "a pair needs three numbers: its agent, its job and its cost"


def gap_fault(tokens: Tokens) -> InputError | None:
    try:
        list(_gap_starts(tokens))
    except InputError as fault:
        return fault
    return None


def gap_tables(tokens: Tokens) -> list[Tables]:
    return [_gap_tables(tokens, start) for start in _gap_starts(tokens)]


def looks_like_gap(tokens: Tokens) -> bool:
    """Whether the lines are those of this format, so that a fault is one in such a file."""
    start = int(tokens.line_lengths[0] == 1)
    agents, jobs = tokens.size_at(start), tokens.size_at(start + 1)
    sized = tokens.size_at(0) and agents and jobs and tokens.breaks_at(start + 2)
    if not sized or tokens.is_table():
        return False
    if (pairs := agents * jobs) > limits.TABLE_ROWS:
        return True
    ends = [k for k in (start + 2 + pairs, start + 2 + 2 * pairs) if k < len(tokens)]
    return (bool(ends) and tokens.breaks_at(*ends)) or tokens.runs_in_rows(start + 2, jobs)


def _gap_length(agents: int, jobs: int) -> int:
    return 2 + 2 * agents * jobs + agents


def _gap_starts(tokens: Tokens) -> Iterator[int]:
    whole = len(tokens) == _gap_length(tokens.size_at(0), tokens.size_at(1))
    alone = whole or tokens.line_lengths[0] > 1
    start = 0 if alone else 1
    for number in range(1 if alone else tokens.require_size(0, "the number of instances")):
        of = "" if alone else f" of instance {number + 1}"
        agents = tokens.require_size(start, f"the agent count{of}")
        jobs = tokens.require_size(start + 1, f"the job count{of}")
        limits.require_at_most(limits.TABLE_ROWS, float(agents) * jobs, f"{tokens.path}: pairs")
        end = start + 2
        parts = {"values": agents * jobs, "weights": agents * jobs, "capacities": agents}
        for part, count in parts.items():
            if (short := (end := end + count) - len(tokens)) > 0:
                cause = f"the file is cut short: it lacks {short:,} numbers of the {part}{of}"
                raise tokens.error(-1, cause)
        yield start
        start = end
    if left := len(tokens) - start:
        raise tokens.error(start, f"{left:,} numbers are left after the last instance")


def _gap_tables(tokens: Tokens, start: int) -> Tables:
    agents, jobs = tokens.size_at(start), tokens.size_at(start + 1)
    ends = start + 2 + np.cumsum([0, agents * jobs, agents * jobs, agents])
    values, weights, capacities = (slice(*part) for part in pairwise(ends))
    agent, job = np.divmod(np.arange(agents * jobs), jobs)
    numbers, where = tokens.values, str(tokens.path)
    pairs = {"agent": agent + 1, "job": job + 1, "value": numbers[values]}
    room = {"agent": np.arange(1, agents + 1), "capacity": numbers[capacities]}
    return {
        "agents": RawTable(room, where, tokens.rows[capacities]),
        "pairs": RawTable(pairs | {"weight": numbers[weights]}, where, tokens.rows[weights]),
    }


def dense_fault(tokens: Tokens) -> InputError | None:
    if not (size := tokens.size_at(0)):
        return tokens.error(0, _NO_SIZE)
    costs = f"{size:,} × {size:,} costs"
    if (extra := len(tokens) - 1 - size**2) < 0:
        return tokens.error(-1, f"the file is cut short: it lacks {-extra:,} of its {costs}")
    return tokens.error(-extra, f"{extra:,} numbers are left after the {costs}") if extra else None


def dense_tables(tokens: Tokens) -> list[Tables]:
    size = tokens.size_at(0)
    limits.require_at_most(limits.TABLE_ROWS, size**2, f"{tokens.path}: pairs")
    agent, job = np.divmod(np.arange(size**2), size)
    return [_one_to_one(tokens, agent + 1, job + 1, slice(1, None))]


def looks_like_dense(tokens: Tokens) -> bool:
    size, lengths = tokens.size_at(0), tokens.line_lengths
    if not size or lengths[0] != 1 or (lengths == 1).all() or len(tokens) > size * (size + 1):
        return False
    # A line for each of n things, of another length than n, is a list of records.
    records = len(lengths) == size + 1 and lengths[1] != size and (lengths[1:] == lengths[1]).all()
    return not records and tokens.runs_in_rows(1, size)


def sparse_fault(tokens: Tokens) -> InputError | None:
    if not (size := tokens.size_at(0)):
        return tokens.error(0, _NO_SIZE)
    if (len(tokens) - 1) % 3:
        odd = np.flatnonzero(tokens.line_lengths[1:] != 3)
        if len(odd) == 1 and tokens.line_lengths[-1] < 3:
            return tokens.error(-1, "the file is cut short: its last pair has no cost")
        return tokens.error(1 + 3 * int(odd[0]) if len(odd) else 0, _TRIPLE)
    ends = tokens.values[1:].reshape(-1, 3)[:, :2]
    if len(wrong := np.flatnonzero(~_is_index(ends, size).all(axis=1))):
        return tokens.error(1 + 3 * wrong[0], f"agents and jobs are numbered from 1 to {size:,}")
    if (last := int(ends[:, 0].max(initial=0))) < size:
        cause = f"the file is cut short: it has pairs for {last:,} of its {size:,} agents"
        return tokens.error(-1, cause)
    return None


def sparse_tables(tokens: Tokens) -> list[Tables]:
    size, where = tokens.size_at(0), str(tokens.path)
    limits.require_at_most(limits.TABLE_ROWS, size, f"{where}: agents")
    agent, job = (tokens.values[first::3].astype(np.int64) for first in (1, 2))
    tables = _one_to_one(tokens, agent, job, slice(3, None, 3))
    if len(np.unique(job)) < size:
        tables["jobs"] = RawTable({"job": np.arange(1, size + 1)}, where)
    return [tables]


def looks_like_sparse(tokens: Tokens) -> bool:
    lengths = tokens.line_lengths
    if lengths[0] != 1 or len(lengths) < 3 or (lengths[1:] == 3).mean() < 0.5 or lengths[1] != 3:
        return False
    starts = np.cumsum(lengths)[:-1][lengths[1:] == 3]
    ends = tokens.values[starts[:, None] + np.arange(2)]
    # A list of n points has no first number twice.
    repeats = len(np.unique(ends[:, 0])) < len(ends)
    return bool(repeats and _is_index(ends, tokens.size_at(0)).all(axis=1).mean() > 0.5)


def names_each_once(tokens: Tokens) -> bool:
    """Whether the triples cover every agent and job, and no pair twice, as costs seldom would."""
    ends = tokens.values[1:].reshape(-1, 3)[:, :2]
    covered = all(len(np.unique(side)) == tokens.size_at(0) for side in ends.T)
    return covered and len(np.unique(ends, axis=0)) == len(ends)


def _is_index(numbers: np.ndarray, size: int) -> np.ndarray:
    return (numbers >= 1) & (numbers <= float(size)) & (numbers == np.floor(numbers))


def _one_to_one(tokens: Tokens, agent: np.ndarray, job: np.ndarray, costs: slice) -> Tables:
    size, where = tokens.size_at(0), str(tokens.path)
    pairs = {"agent": agent, "job": job, "value": tokens.values[costs], "weight": np.ones(len(job))}
    return {
        "agents": RawTable({"agent": np.arange(1, size + 1), "capacity": np.ones(size)}, where),
        "pairs": RawTable(pairs, where, tokens.rows[costs]),
    }
