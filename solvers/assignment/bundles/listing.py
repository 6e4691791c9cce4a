"""Lists the bundles: the multisets of interchangeable jobs that fit an agent."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....models.common.arrays import find_rows, group_starts
from ...core.jit import lean_kernel
from ..lagrangian.core import Core, nobody

# For each bundle allowed. Long bundles make a dense LP, and a search that mostly fails is slow.
_MOST_ENTRIES, _MOST_DEAD_ENDS = 6, 100

_ITEM, _COPIES, _ROOM, _PROFIT, _COST = range(5)


@dataclass(frozen=True)
class Classes:
    """`of` is each job's class, and `pairs` are those of each class's first job."""

    of: np.ndarray
    size: np.ndarray
    pairs: np.ndarray

    def spread(self, core: Core, agent: np.ndarray, kind: np.ndarray) -> np.ndarray:
        """A solution's pairs, where each `agent` does one job of its `kind` and nobody the rest."""
        order = np.argsort(kind, kind="stable")
        agent, kind = agent[order], kind[order]
        rank = np.arange(len(kind)) - group_starts(kind, len(self.size))[kind]
        jobs = np.argsort(self.of, kind="stable")[(np.cumsum(self.size) - self.size)[kind] + rank]
        holder = np.full(core.jobs, len(core.capacity) - 1)
        holder[jobs] = agent
        return np.flatnonzero(holder[core.job] == core.agent)


def find_classes(core: Core) -> Classes:
    """Groups jobs by a hash of their pairs, and then checks that the groups are truly alike."""
    mixed = core.agent.astype(np.uint64)
    for column in (core.cost, core.weight):
        mixed = _scramble(_scramble(mixed) + column.view(np.uint64))
    signature = np.zeros(core.jobs, dtype=np.uint64)
    np.add.at(signature, core.job, mixed)
    _, first, of = np.unique(signature, return_index=True, return_inverse=True)
    leader = first[of]
    if not _alike(core, leader):
        leader = of = np.arange(core.jobs)
    return Classes(of, np.bincount(of), np.flatnonzero(leader[core.job] == core.job))


def _scramble(bits: np.ndarray) -> np.ndarray:
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))


def _alike(core: Core, leader: np.ndarray) -> bool:
    choices = np.bincount(core.job, minlength=core.jobs)
    led = np.flatnonzero(leader[core.job] != core.job)
    if not len(led):
        return True
    agent, job = core.agent.astype(np.int64), core.job.astype(np.int64)
    twin = find_rows((agent, job), (agent[led], leader[job[led]]))
    same = (
        (twin >= 0) & (core.cost[twin] == core.cost[led]) & (core.weight[twin] == core.weight[led])
    )
    return bool(same.all() and (choices == choices[leader]).all())


@dataclass(frozen=True)
class Bundles:
    """Sorted by agent. `uses` has a row an agent and then a row a class, and a column a bundle."""

    agent: np.ndarray
    cost: np.ndarray
    uses: Any


class _Items(NamedTuple):
    """What each agent can put in a bundle, by falling profit for its weight."""

    first: np.ndarray
    row: np.ndarray
    copies: np.ndarray
    cost: np.ndarray
    weight: np.ndarray
    profit: np.ndarray
    density: np.ndarray


def list_bundles(
    core: Core, classes: Classes, most: int, price: np.ndarray | None = None, least: Any = -np.inf
) -> Bundles | None:
    """All bundles, or those that earn each agent's `least` at the prices. None if over `most`."""
    agents = nobody(core)
    pairs = classes.pairs[core.agent[classes.pairs] < agents]
    profit = (0 if price is None else price[core.job[pairs]]) - core.cost[pairs]
    with np.errstate(divide="ignore", invalid="ignore"):
        density = np.where(profit > 0, profit / core.weight[pairs], 0)
    order = np.lexsort((-profit, -density, core.agent[pairs]))
    pairs, kind = pairs[order], classes.of[core.job[pairs[order]]]
    items = _Items(
        group_starts(core.agent[pairs], agents),
        agents + kind,
        classes.size[kind],
        core.cost[pairs],
        core.weight[pairs],
        profit[order],
        density[order],
    )
    floor, stack = np.full(agents, least, dtype=float), np.empty((core.jobs + 2, 5))

    def run(bundles: int, entries: int) -> tuple[Any, ...]:
        filled = (np.empty(bundles), np.zeros(bundles + 1, np.int32), np.empty(entries, np.int32))
        return *_list(items, core.capacity, floor, most, stack, *filled), *filled

    bundles, entries, *_ = run(0, 0)
    if bundles > most or entries > _MOST_ENTRIES * most:
        return None
    _, _, cost, starts, rows = run(bundles, entries)
    agent = rows[starts[:-1]]
    shape = (agents + len(classes.size), bundles)
    uses = sparse.csc_array((np.ones(entries), rows, starts), shape)
    uses.sum_duplicates()
    return Bundles(agent, cost, uses)


@lean_kernel
def _list(
    items: _Items,
    capacity: np.ndarray,
    floor: np.ndarray,
    most: int,
    stack: np.ndarray,
    cost: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
) -> tuple[int, int]:
    """Counts the bundles and their entries, and fills the last three arrays, unless empty."""
    bundles, entries, dead_ends = 0, 0, 0
    for agent in range(len(floor)):
        depth, item, end = 0, items.first[agent], items.first[agent + 1]
        stack[0, _ITEM], stack[0, _ROOM] = -1, capacity[agent]
        stack[0, _PROFIT], stack[0, _COST] = 0.0, 0.0
        while depth >= 0:
            room, profit = stack[depth, _ROOM], stack[depth, _PROFIT]
            hope = 0.0 if item == end else min(items.profit[item], 0.0) + room * items.density[item]
            if item == end or profit + hope < floor[agent]:
                item, depth = int(stack[depth, _ITEM]) + 1, depth - 1
                continue
            copies = stack[depth, _COPIES] + 1 if stack[depth, _ITEM] == item else 1.0
            if items.weight[item] > room or copies > items.copies[item]:
                item += 1
                continue
            depth += 1
            stack[depth, _ITEM], stack[depth, _COPIES] = item, copies
            stack[depth, _ROOM] = room - items.weight[item]
            stack[depth, _PROFIT] = profit + items.profit[item]
            stack[depth, _COST] = stack[depth - 1, _COST] + items.cost[item]
            if stack[depth, _PROFIT] < floor[agent]:
                dead_ends += 1
            else:
                if len(cost):
                    cost[bundles], rows[entries] = stack[depth, _COST], agent
                    for level in range(1, depth + 1):
                        rows[entries + level] = items.row[int(stack[level, _ITEM])]
                    starts[bundles + 1] = entries + depth + 1
                bundles, entries = bundles + 1, entries + depth + 1
            if bundles > most or dead_ends > _MOST_DEAD_ENDS * most:
                return most + 1, entries
    return bundles, entries
