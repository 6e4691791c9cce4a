"""The prices of `pacing`: rounds of Sinkhorn's method on the LP for the rest of the run.

The LP expects workers to stand where they have stood, and tasks to arrive as they have. Its limits
are the money that is left, and the backlogs with the arrivals to come. It is smoothed by entropy,
so that a small change in a price makes a small change in the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.jit import Array, helper, inlined
from .pace_state import Books, DualPrices, Stands

# The temperature, as a share of a typical task's worth, starts at 1 so that prices move fast, and
# falls to this. More would blur the prices, and under less they would lag behind a change.
_LEAST_TEMPERATURE = 0.012
# Budgets are planned to go this much faster than evenly: a worker may later be where there is
# little to do, and money that is left at the end earns nothing.
_HASTE = 1.08
# Tasks that arrive in about this many last slots are unlikely to meet the worker who is planned.
_LATE_SLOTS = 30
# Newton's step on a price is trusted until it scales the tasks by e to this power.
_TRUSTED = 2.0
# A task that gains this many temperatures less than the best gets no share, which saves time.
_NEGLIGIBLE = 8.0
# Keeps logarithms and quotients finite where nothing flows.
_TINY = 1e-300


class MeanSlot(NamedTuple):
    """A mean slot at the present prices: by queue, and then by worker."""

    tasks: Array
    value: Array
    spent: Array
    squared_costs: Array


@inlined
def odds_of(shortfall: float, temperature: float) -> float:
    """The share of a choice that gains `shortfall` less than the best, whose share is 1."""
    return math.exp(-shortfall / temperature) if shortfall < _NEGLIGIBLE * temperature else 0.0


@helper
def reprice(stands: Stands, known: int, books: Books, duals: DualPrices, slot: int) -> None:
    """One round at the start of a slot after the first, on the first `known` stands."""
    if duals.scale[0] == 0:
        for link in range(stands.starts[known]):
            duals.scale[0] = max(duals.scale[0], stands.worth[link])
    duals.rounds[0] += 1
    duals.temperature[0] = max(duals.scale[0] * (_LEAST_TEMPERATURE + 1 / duals.rounds[0]), _TINY)
    plan = _plan(stands, known, books, duals, slot)
    _fit_budgets(plan, books, duals, slot)
    _fit_queues(plan, books, duals, slot)
    _fit_scale(plan, duals)
    if books.beta > 0:
        _fit_weights(plan, books, duals, slot)


@helper
def _plan(stands: Stands, known: int, books: Books, duals: DualPrices, slot: int) -> MeanSlot:
    """Shares the time at each stand among its links and idleness, by their gains."""
    queues, workers, temperature = len(books.backlog), len(books.money), duals.temperature[0]
    plan = MeanSlot(np.zeros(queues), np.zeros(queues), np.zeros(workers), np.zeros(workers))
    odds = np.zeros(queues)
    for stand in range(known):
        first, count = stands.starts[stand], stands.starts[stand + 1] - stands.starts[stand]
        if count == 0:
            continue
        worker, best = stands.worker[first], 0.0
        money, price = books.money[worker], duals.money[worker]
        for k in range(count):
            link = first + k
            queue, worth, cost = stands.queue[link], stands.worth[link], stands.cost[link]
            gain = duals.weight[queue] * worth - duals.task[queue] - price * cost
            possible = (books.arrived[queue] > 0) & (cost <= money) & (worth > 0)
            odds[k] = gain if possible else -np.inf
            best = max(best, odds[k])
        total = odds_of(best, temperature)
        for k in range(count):
            odds[k] = odds_of(best - odds[k], temperature)
            total += odds[k]
        time = books.limit[worker] * stands.visits[stand] / (slot + 1) / total
        for k in range(count):
            if odds[k] > 0:
                tasks, link = time * odds[k], first + k
                plan.tasks[stands.queue[link]] += tasks
                plan.value[stands.queue[link]] += tasks * stands.worth[link]
                plan.spent[worker] += tasks * stands.cost[link]
                plan.squared_costs[worker] += tasks * stands.cost[link] ** 2
    return plan


@inlined
def _step(used: float, available: float) -> float:
    """By how many temperatures a price should rise."""
    excess = math.log(max(used, _TINY) / max(available, _TINY))
    return min(max(excess, -_TRUSTED), _TRUSTED)


@helper
def _fit_budgets(plan: MeanSlot, books: Books, duals: DualPrices, slot: int) -> None:
    for worker in range(len(books.money)):
        price, spent = duals.money[worker], plan.spent[worker]
        step = duals.temperature[0] * _step(
            spent, _HASTE * books.money[worker] / (books.slots - slot)
        )
        # A worker who is priced out has no typical cost: its price falls by a share of itself.
        squares = plan.squared_costs[worker]
        per_cost = (
            spent / squares if squares > 0 else price / max(duals.scale[0], duals.temperature[0])
        )
        duals.money[worker] = max(price + step * per_cost, 0.0)


@helper
def _fit_queues(plan: MeanSlot, books: Books, duals: DualPrices, slot: int) -> None:
    left = books.slots - slot
    in_time = left / (left + _LATE_SLOTS)
    for queue in range(len(books.backlog)):
        supply = books.arrived[queue] / slot * in_time + books.backlog[queue] / left
        step = duals.temperature[0] * _step(plan.tasks[queue], supply)
        duals.task[queue] = max(duals.task[queue] + step, 0.0)


@helper
def _fit_scale(plan: MeanSlot, duals: DualPrices) -> None:
    tasks, worth = 0.0, 0.0
    for queue in range(len(plan.tasks)):
        tasks, worth = tasks + plan.tasks[queue], worth + duals.weight[queue] * plan.value[queue]
    if worth > 0:
        duals.scale[0] = worth / tasks


@helper
def _fit_weights(plan: MeanSlot, books: Books, duals: DualPrices, slot: int) -> None:
    """Moves each weight towards the marginal utility at its queue's projected final mean.

    Only their ratios matter. The common factor is left out, so that any β is as quick to learn.
    """
    queues, temperature = len(books.backlog), duals.temperature[0]
    excess, to_come, common, tasks = np.zeros(queues), np.zeros(queues), 0.0, _TINY
    for queue in range(queues):
        future = (books.slots - slot) * plan.value[queue] / books.slots
        level = 1 + books.beta * (books.yielded[queue] / books.slots + future)
        excess[queue] = math.log(duals.weight[queue] * level)
        to_come[queue] = books.beta * future / level
        common, tasks = common + plan.tasks[queue] * excess[queue], tasks + plan.tasks[queue]
    for queue in range(queues):
        if books.arrived[queue] > 0:
            pull = duals.scale[0] / temperature
            if plan.tasks[queue] > 0:
                pull = duals.weight[queue] * plan.value[queue] / plan.tasks[queue] / temperature
            rise = (common / tasks - excess[queue]) / (1 + pull * to_come[queue])
            stride = _TRUSTED / max(pull, _TRUSTED)
            duals.weight[queue] *= math.exp(min(max(rise, -stride), stride))
