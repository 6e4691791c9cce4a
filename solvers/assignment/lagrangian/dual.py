"""The Lagrangian bound at a node: its value, its ascent, and what each pair would add to it."""

from typing import NamedTuple

import numpy as np

from ...core.jit import Array, as_index, lean_helper, lean_kernel
from . import table as tables
from .bounded_knapsack import BoundedKnapsack, pack, sort_items
from .core import Core
from .node import FREE, WORK, Node
from .tuning import SubgradientParameters

# The bound gives away this share of the size of its terms, to stay valid in floating point.
_ROUNDING = 2e-14
# Work is counted in visits to a pair, and these make the other steps count by their time.
_KNAPSACK_WORK, _LISTED_ITEM_WORK, _CELLS_A_WORK, _CELLS_A_LOSS_WORK = 4, 8, 64, 8


class Dual(NamedTuple):
    """The prices, and what the last ascent saw.

    `takers` counts the knapsacks that hold each job, and `taken_by` is one such pair. `share` is
    how often each pair was taken, which estimates the relaxation's fractional solution. `penalty`
    is the least by which the bound rises if a pair is fixed. `profit` is each agent's best.
    Setting `stop[0]` ends an ascent.
    """

    price: Array
    best_price: Array
    direction: Array
    takers: Array
    taken_by: Array
    eviction: Array
    share: Array
    penalty: Array
    profit: Array
    stop: Array


def new_dual(core: Core, price: Array, stop: Array) -> Dual:
    jobs, pairs = core.jobs, len(core.cost)
    return Dual(
        price=price.copy(),
        best_price=price.copy(),
        direction=np.zeros(jobs),
        takers=np.zeros(jobs, np.int64),
        taken_by=np.zeros(jobs, np.int64),
        eviction=np.zeros(jobs),
        share=np.zeros(pairs),
        penalty=np.zeros(pairs),
        profit=np.zeros(len(core.capacity)),
        stop=stop,
    )


@lean_helper
def _fill_knapsack(
    core: Core, node: Node, price: Array, knapsack: BoundedKnapsack, agent: int
) -> int:
    """Lists the agent's profitable pairs by density, and keeps that order in `live`."""
    live, first, count = node.live, core.first[agent], 0
    for slot in range(first, first + node.size[agent]):
        pair = live[slot]
        profit = price[core.job[pair]] - core.cost[pair]
        if profit > 0:
            live[slot] = live[first + count]
            knapsack.pair[count], knapsack.density[count] = pair, profit / core.weight[pair]
            count += 1
    sort_items(knapsack, count)
    for item in range(count):
        live[first + item] = pair = knapsack.pair[item]
        knapsack.profit[item] = price[core.job[pair]] - core.cost[pair]
        knapsack.weight[item] = core.weight[pair]
    node.tally[WORK] += node.size[agent] + _LISTED_ITEM_WORK * count + _KNAPSACK_WORK
    return count


@lean_helper
def _list_items(core: Core, node: Node, price: Array, knapsack: BoundedKnapsack, agent: int) -> int:
    """Lists the agent's profitable pairs in any order, without a branch to mispredict."""
    first, count = core.first[agent], 0
    for slot in range(first, first + node.size[agent]):
        pair, item = node.live[np.uint64(slot)], np.uint64(count)
        profit = price[core.job[pair]] - core.cost[pair]
        knapsack.pair[item], knapsack.profit[item], knapsack.weight[item] = (
            pair,
            profit,
            core.weight[pair],
        )
        count += profit > 0
    node.tally[WORK] += node.size[agent] + count + _KNAPSACK_WORK
    return count


@lean_helper
def _solve_knapsack(
    core: Core, node: Node, price: Array, knapsack: BoundedKnapsack, agent: int
) -> tuple[float, int]:
    """A bound on the agent's profit, and the number of items, whose best set is in `taken`."""
    if len(knapsack.table.cells):
        count = _list_items(core, node, price, knapsack, agent)
        best, filled = tables.solve(knapsack.table, agent, count, node.room[agent], 0.0)
        if best >= 0:
            node.tally[WORK] += filled.rows * filled.width // _CELLS_A_WORK
            return best, count
    count = _fill_knapsack(core, node, price, knapsack, agent)
    return pack(knapsack, count, node.room[agent], as_index(-1), -1.0), count


@lean_helper
def _relax(core: Core, node: Node, dual: Dual, knapsack: BoundedKnapsack, vote: float) -> float:
    """The bound at the current prices. Each pair that is taken gets `vote` added to its share."""
    nobody = len(node.size) - 1
    undone = range(core.first[nobody], core.first[nobody] + node.size[nobody])
    for slot in undone:  # A price above the cost of leaving the job undone gains nothing.
        pair = node.live[slot]
        dual.price[core.job[pair]] = min(dual.price[core.job[pair]], core.cost[pair])
    bound = node.spent[node.tally[FREE]]
    size = abs(bound)
    for place in range(node.tally[FREE]):
        job = node.free[place]
        bound, size, dual.takers[job] = bound + dual.price[job], size + abs(dual.price[job]), 0
    for agent in range(nobody):
        dual.profit[agent] = 0.0
        if node.size[agent]:
            dual.profit[agent], count = _solve_knapsack(core, node, dual.price, knapsack, agent)
            bound, size = bound - dual.profit[agent], size + dual.profit[agent]
            held = 0
            for item in range(count):
                knapsack.pair[np.uint64(held)] = knapsack.pair[item]
                held += knapsack.taken[item]
            for item in range(held):
                pair = knapsack.pair[item]
                dual.takers[core.job[pair]] += 1
                dual.taken_by[core.job[pair]] = pair
                dual.share[pair] += vote
    for slot in undone:
        pair = node.live[slot]
        job = core.job[pair]
        if dual.takers[job] == 0 and dual.price[job] == core.cost[pair]:
            dual.takers[job], dual.taken_by[job] = 1, pair
            dual.share[pair] += vote
    return bound - _ROUNDING * size


@lean_kernel
def ascend(
    core: Core,
    node: Node,
    dual: Dual,
    knapsack: BoundedKnapsack,
    subgradient: SubgradientParameters,
    goal: float,
    enough: float,
) -> tuple[float, bool]:
    """Subgradient steps with momentum towards the bound `goal`, until the bound passes `enough`.

    Returns the best bound, whose prices it leaves, and whether the knapsacks then formed a
    solution, which is in `taken_by`.
    """
    free, price, direction = node.tally[FREE], dual.price, dual.direction
    _scale_shares(core, node, dual, 0.0)
    best, stride, stalled, votes, solved = -np.inf, subgradient.stride, 0, 0.0, False
    for step in range(subgradient.steps):
        votes += step + 1.0
        bound = _relax(core, node, dual, knapsack, step + 1.0)
        conflicts, norm = 0, 0.0
        for place in range(free):
            job = node.free[place]
            slope = 1 - dual.takers[job]
            direction[job] = slope + (subgradient.momentum * direction[job] if step else 0.0)
            conflicts, norm = conflicts + slope * slope, norm + direction[job] * direction[job]
        solved = conflicts == 0
        if bound > best or solved:
            best, stalled = bound, 0
            for place in range(free):
                dual.best_price[node.free[place]] = price[node.free[place]]
        else:
            stalled += 1
            if stalled == subgradient.patience:
                stalled, stride = 0, subgradient.shrink * stride
        if solved or best > enough or dual.stop[0]:
            break
        length = stride * min(goal - best, subgradient.reach) / max(norm, conflicts / 2)
        for place in range(free):
            price[node.free[place]] += length * direction[node.free[place]]
    for place in range(free):
        price[node.free[place]] = dual.best_price[node.free[place]]
    _scale_shares(core, node, dual, 1 / votes)
    return best, solved


@lean_helper
def _scale_shares(core: Core, node: Node, dual: Dual, factor: float) -> None:
    for agent in range(len(node.size)):
        for slot in range(core.first[agent], core.first[agent] + node.size[agent]):
            dual.share[node.live[slot]] *= factor


@lean_kernel
def penalise(core: Core, node: Node, dual: Dual, knapsack: BoundedKnapsack, cap: float) -> None:
    """Sets each pair's penalty: forcing the job into its knapsack and out of all others.

    A penalty is only worked out up to `cap`; beyond that it is a lower estimate.
    """
    for place in range(node.tally[FREE]):
        dual.eviction[node.free[place]] = 0.0
    for agent in range(len(node.size)):
        if not _losses_by_table(core, node, dual, knapsack, agent, cap):
            _losses_by_lists(core, node, dual, knapsack, agent, cap)
    for agent in range(len(node.size)):
        for slot in range(core.first[agent], core.first[agent] + node.size[agent]):
            dual.penalty[node.live[slot]] += dual.eviction[core.job[node.live[slot]]]


@lean_helper
def _losses_by_table(
    core: Core, node: Node, dual: Dual, knapsack: BoundedKnapsack, agent: int, cap: float
) -> bool:
    """The agent's own part of the penalties. Returns False if the table cannot be used."""
    table = knapsack.table
    if not len(table.cells):
        return False
    count = _list_items(core, node, dual.price, knapsack, agent)
    best, filled = tables.solve(table, agent, count, node.room[agent], cap)
    if best < 0:
        return False
    tables.set_losses(table, filled, count, best, cap)
    node.tally[WORK] += filled.rows * filled.width // _CELLS_A_LOSS_WORK
    for slot in range(core.first[agent], core.first[agent] + node.size[agent]):
        pair = node.live[slot]
        profit, weight = dual.price[core.job[pair]] - core.cost[pair], core.weight[pair]
        if profit <= 0:
            loss = min(best - tables.best_beside(table, filled, int(weight)), cap) - profit
            dual.penalty[pair] = max(loss, tables.least_loss(table, agent, profit, weight))
    for item in range(count):
        least = tables.least_loss(table, agent, table.profit[item], table.weight[item])
        pair, loss = knapsack.pair[item], max(table.loss[item], least)
        dual.penalty[pair] = -loss if table.taken[item] else loss
        if table.taken[item]:
            dual.eviction[core.job[pair]] += loss
    return True


@lean_helper
def _losses_by_lists(
    core: Core, node: Node, dual: Dual, knapsack: BoundedKnapsack, agent: int, cap: float
) -> None:
    """The agent's own part of the penalties, from a knapsack for each pair in doubt."""
    first, room = core.first[agent], node.room[agent]
    count = _fill_knapsack(core, node, dual.price, knapsack, agent)
    pack(knapsack, count, room, as_index(-1), -1.0)
    found, used, ceiling, rate = 0.0, 0.0, 0.0, 0.0
    for item in range(count):
        found += knapsack.profit[item] * knapsack.taken[item]
        if used <= room:
            used, ceiling = used + knapsack.weight[item], ceiling + knapsack.profit[item]
            if used > room:
                rate = knapsack.density[item]
                ceiling -= (used - room) * rate
    floor = found - cap
    for item in range(node.size[agent]):
        pair = node.live[first + item]
        profit, weight = dual.price[core.job[pair]] - core.cost[pair], core.weight[pair]
        held = item < count and knapsack.taken[item]
        reduced = profit - rate * weight
        other = ceiling - max(reduced if held else -reduced, 0.0)
        if other > floor and rate > 0 and not dual.stop[0]:
            gain, less = (0.0, 0.0) if held else (profit, weight)
            other = gain + pack(knapsack, count, room - less, item, max(floor - gain, 0.0))
            node.tally[WORK] += _LISTED_ITEM_WORK + count
        loss = max(found - other, 0.0)
        dual.penalty[pair] = -loss if held else loss
        if held:
            dual.eviction[core.job[pair]] += loss
