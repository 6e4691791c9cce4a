"""The prices of `pacing`: rounds of Sinkhorn's method on the LP for the rest of the run.

The LP expects workers to stand where they have stood, and tasks to arrive as they have. Its limits
are the money that is left, and the backlogs with the arrivals to come. It is smoothed by entropy,
so that a small change in a price makes a small change in the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.jit import Array, helper, inlined
from .pace_state import Books, Stands, Tariff

# The heat, as a share of a typical task's worth, starts at 1 so that the prices move fast, and
# falls to this. More would blur the prices, and under less they would lag behind a change.
_LEAST_HEAT = 0.012
# Budgets are planned to go this much faster than evenly: a worker may later be where there is
# little to do, and money that is left at the end earns nothing.
_HASTE = 1.08
# Tasks that arrive in about this many last slots are unlikely to meet the worker who is planned.
_LATE_SLOTS = 30
# Newton's step on a price is trusted until it scales the tasks by e to this power.
_TRUSTED = 2.0
# A task that gains this many heats less than the best gets no share, which saves most of the time.
_NEGLIGIBLE = 8.0
# Keeps logarithms and quotients finite where nothing flows.
_TINY = 1e-300


class Plan(NamedTuple):
    """A mean slot at the present prices: by queue, and then by worker."""

    tasks: Array
    value: Array
    spent: Array
    squared_costs: Array


@inlined
def odds_of(shortfall: float, heat: float) -> float:
    """The share of a choice that gains `shortfall` less than the best, whose share is 1."""
    return math.exp(-shortfall / heat) if shortfall < _NEGLIGIBLE * heat else 0.0


@helper
def reprice(stands: Stands, known: int, books: Books, tariff: Tariff, slot: int) -> None:
    """One round at the start of a slot after the first, on the first `known` stands."""
    if tariff.scale[0] == 0:
        for link in range(stands.starts[known]):
            tariff.scale[0] = max(tariff.scale[0], stands.worth[link])
    tariff.rounds[0] += 1
    tariff.heat[0] = max(tariff.scale[0] * (_LEAST_HEAT + 1 / tariff.rounds[0]), _TINY)
    plan = _plan(stands, known, books, tariff, slot)
    _fit_budgets(plan, books, tariff, slot)
    _fit_queues(plan, books, tariff, slot)
    _fit_scale(plan, tariff)
    if books.beta > 0:
        _fit_weights(plan, books, tariff, slot)


@helper
def _plan(stands: Stands, known: int, books: Books, tariff: Tariff, slot: int) -> Plan:
    """Shares the time at each stand among its links and idleness, by their gains."""
    queues, workers, heat = len(books.backlog), len(books.money), tariff.heat[0]
    plan = Plan(np.zeros(queues), np.zeros(queues), np.zeros(workers), np.zeros(workers))
    odds = np.zeros(queues)
    for stand in range(known):
        first, count = stands.starts[stand], stands.starts[stand + 1] - stands.starts[stand]
        if count == 0:
            continue
        worker, best = stands.worker[first], 0.0
        money, price = books.money[worker], tariff.money[worker]
        for k in range(count):
            link = first + k
            queue, worth, cost = stands.queue[link], stands.worth[link], stands.cost[link]
            gain = tariff.weight[queue] * worth - tariff.task[queue] - price * cost
            possible = (books.arrived[queue] > 0) & (cost <= money) & (worth > 0)
            odds[k] = gain if possible else -np.inf
            best = max(best, odds[k])
        total = odds_of(best, heat)
        for k in range(count):
            odds[k] = odds_of(best - odds[k], heat)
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
    """By how many heats a price should rise."""
    excess = math.log(max(used, _TINY) / max(available, _TINY))
    return min(max(excess, -_TRUSTED), _TRUSTED)


@helper
def _fit_budgets(plan: Plan, books: Books, tariff: Tariff, slot: int) -> None:
    for worker in range(len(books.money)):
        price, spent = tariff.money[worker], plan.spent[worker]
        step = tariff.heat[0] * _step(spent, _HASTE * books.money[worker] / (books.slots - slot))
        # A worker who is priced out has no typical cost: its price falls by a share of itself.
        squares = plan.squared_costs[worker]
        per_cost = spent / squares if squares > 0 else price / max(tariff.scale[0], tariff.heat[0])
        tariff.money[worker] = max(price + step * per_cost, 0.0)


@helper
def _fit_queues(plan: Plan, books: Books, tariff: Tariff, slot: int) -> None:
    left = books.slots - slot
    in_time = left / (left + _LATE_SLOTS)
    for queue in range(len(books.backlog)):
        supply = books.arrived[queue] / slot * in_time + books.backlog[queue] / left
        step = tariff.heat[0] * _step(plan.tasks[queue], supply)
        tariff.task[queue] = max(tariff.task[queue] + step, 0.0)


@helper
def _fit_scale(plan: Plan, tariff: Tariff) -> None:
    tasks, worth = 0.0, 0.0
    for queue in range(len(plan.tasks)):
        tasks, worth = tasks + plan.tasks[queue], worth + tariff.weight[queue] * plan.value[queue]
    if worth > 0:
        tariff.scale[0] = worth / tasks


@helper
def _fit_weights(plan: Plan, books: Books, tariff: Tariff, slot: int) -> None:
    """Moves each weight towards the marginal utility at its queue's projected final mean.

    Only their ratios matter. The common factor is left out, so that any β is as quick to learn.
    """
    queues, heat = len(books.backlog), tariff.heat[0]
    excess, to_come, common, tasks = np.zeros(queues), np.zeros(queues), 0.0, _TINY
    for queue in range(queues):
        future = (books.slots - slot) * plan.value[queue] / books.slots
        level = 1 + books.beta * (books.yielded[queue] / books.slots + future)
        excess[queue] = math.log(tariff.weight[queue] * level)
        to_come[queue] = books.beta * future / level
        common, tasks = common + plan.tasks[queue] * excess[queue], tasks + plan.tasks[queue]
    for queue in range(queues):
        if books.arrived[queue] > 0:
            pull = tariff.scale[0] / heat
            if plan.tasks[queue] > 0:
                pull = tariff.weight[queue] * plan.value[queue] / plan.tasks[queue] / heat
            rise = (common / tasks - excess[queue]) / (1 + pull * to_come[queue])
            stride = _TRUSTED / max(pull, _TRUSTED)
            tariff.weight[queue] *= math.exp(min(max(rise, -stride), stride))
