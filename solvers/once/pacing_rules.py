"""The kernels of `pacing`: what it carries from slot to slot, its prices, and one slot's turn.

The prices are rounds of Sinkhorn's method on the LP for the rest of the run.
The LP expects workers to stand where they have stood, and tasks to arrive as they have. Its limits
are the money that is left, and the backlogs with the arrivals to come. It is smoothed by entropy,
so that a small change in a price makes a small change in the plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.core.evaluation import allowance
from ...models.once.instance import OnceInstance
from ..core.jit import Array, helper, inlined, kernel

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

# Pricing may look at this many links for each one that a worker meets, so the time of a run is in
# proportion to its size however many stands there are.
_PRICING_EFFORT = 10
# A worker with more tasks a slot than this chooses them in as many batches.
_MOST_DRAWS = 8
# Multiples of the golden ratio fill the unit interval evenly, so that a worker idles as often as
# it should, with no random numbers.
_GOLDEN = (5**0.5 - 1) / 2
# The plan's odds of working against idling are raised to this power: its smoothing steadies the
# prices, but would waste value in the decisions.
_SHARPNESS = 3.0
# A queue should hold the arrivals of this many times √slots, as chance swings grow with the root.
# The slots are those gone or those left, whichever are fewer.
_RESERVE = 2.0
# The backlog moves a task's price by at most these shares of that price and of a typical task's
# worth: enough to decide between near equals, and too little to overrule the LP.
_SWING_OF_PRICE, _SWING_OF_WORTH = 0.5, 0.1


class Stands(NamedTuple):
    """A stand is a worker at a place. They are numbered in the order of their first visits.

    The links from stand s to the queues in its reach are `starts[s]` up to `starts[s + 1]`.
    `visits` counts the slots spent there so far.
    """

    starts: Array
    worker: Array
    queue: Array
    worth: Array
    cost: Array
    visits: Array


class Books(NamedTuple):
    """The real limits: `limit` and `money` by worker, and the other arrays by queue.

    `beta` is 0 when the utility is plain value.
    """

    slots: int
    beta: float
    limit: Array
    money: Array
    backlog: Array
    arrived: Array
    yielded: Array


class DualPrices(NamedTuple):
    """A task gains `weight` × worth − `task` − `money` × cost.

    `scale[0]` is a typical task's weighted worth, and `temperature[0]` the gap in gain within
    which two tasks count as about as good. `rounds[0]` counts the updates so far.
    """

    weight: Array
    task: Array
    money: Array
    scale: Array
    temperature: Array
    rounds: Array


def no_stands() -> Stands:
    index, real = np.zeros(0, np.int64), np.zeros(0)
    return Stands(np.zeros(1, np.int64), index, index, real, real, real)


def opening_books(instance: OnceInstance) -> Books:
    fair, budget = instance.parameters["utility"] == "fairness", instance.total_budget
    return Books(
        int(instance.slots),
        float(instance.parameters["beta"]) if fair else 0.0,
        instance.columns("workers")["tasks_per_slot"].astype(float),
        # Half of the evaluator's tolerance is kept back for the rounding of many subtractions.
        (budget + allowance(budget)) / 2,
        *np.zeros((3, instance.sizes["queues"])),
    )


def opening_duals(instance: OnceInstance) -> DualPrices:
    queues, workers = instance.sizes["queues"], instance.sizes["workers"]
    return DualPrices(np.ones(queues), np.zeros(queues), np.zeros(workers), *np.zeros((3, 1)))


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


class Progress(NamedTuple):
    """`known[0]` stands have been visited, and pricing may look at `credit[0]` more links.

    `phase` is each worker's latest draw.
    """

    known: Array
    credit: Array
    phase: Array


@kernel
def advance(
    stands: Stands,
    books: Books,
    duals: DualPrices,
    progress: Progress,
    first_slot: int,
    where: Array,
    arrivals: Array,
    rows: Array,
) -> int:
    """Decides a slot for each row of `where`, which holds the workers' stands or -1.

    Fills `rows` with slot, link and tasks, and returns their number.
    """
    queues, used = len(books.backlog), 0
    task_price, gains, taken = np.zeros(queues), np.zeros(queues), np.zeros(queues)
    for row in range(len(where)):
        slot = first_slot + row
        rounds = _note_visits(stands, books, progress, where[row])
        for _ in range(rounds if slot else 0):
            reprice(stands, progress.known[0], books, duals, slot)
        if slot == books.slots - 1:  # What is kept now is never used.
            duals.task.fill(0)
            duals.money.fill(0)
        _mark_up(books, duals, slot, task_price)
        for stand in where[row]:
            if stand < 0 or stands.starts[stand] == stands.starts[stand + 1]:
                continue
            _serve(stands, stand, books, duals, task_price, progress.phase, gains, taken)
            for k in range(stands.starts[stand + 1] - stands.starts[stand]):
                if taken[k] > 0:
                    rows[0, used], rows[1, used] = slot, stands.starts[stand] + k
                    rows[2, used], taken[k], used = taken[k], 0, used + 1
        for queue in range(queues):
            books.backlog[queue] += arrivals[row, queue]
            books.arrived[queue] += arrivals[row, queue]
    return used


@helper
def _note_visits(stands: Stands, books: Books, progress: Progress, where: Array) -> int:
    """Counts a slot's visits, and returns the rounds of pricing that are due."""
    for stand in where:
        if stand >= 0:
            stands.visits[stand] += 1
            progress.known[0] = max(progress.known[0], stand + 1)
            progress.credit[0] += _PRICING_EFFORT * (
                stands.starts[stand + 1] - stands.starts[stand]
            )
    work = stands.starts[progress.known[0]] + len(books.backlog) + len(books.money)
    rounds, progress.credit[0] = divmod(progress.credit[0], max(work, 1))
    return rounds


@helper
def _serve(
    stands: Stands,
    stand: int,
    books: Books,
    duals: DualPrices,
    task_price: Array,
    phase: Array,
    gains: Array,
    taken: Array,
) -> None:
    """One worker's slot. Adds to `taken` its tasks on each of the stand's links."""
    first = stands.starts[stand]
    worker = stands.worker[first]
    time, batch = books.limit[worker], np.ceil(books.limit[worker] / _MOST_DRAWS)
    while time > 0:
        phase[worker] = (phase[worker] + _GOLDEN) % 1
        link, chance = _choose(stands, stand, books, duals, task_price, gains)
        tasks = min(time, batch)
        if phase[worker] < chance:
            queue, cost = stands.queue[link], stands.cost[link]
            tasks = min(tasks, books.backlog[queue])
            if cost > 0:
                tasks = min(tasks, np.floor(books.money[worker] / cost))
            books.money[worker] = max(books.money[worker] - tasks * cost, 0.0)
            books.backlog[queue] -= tasks
            books.yielded[queue] += tasks * stands.worth[link]
            taken[link - first] += tasks
        time -= tasks


@helper
def _mark_up(books: Books, duals: DualPrices, slot: int, task_price: Array) -> None:
    """Sets the slot's price of each queue's tasks: above the LP's where it is short, or below.

    The LP over averages cannot see that a better worker may soon find the queue empty.
    """
    reserve_slots = _RESERVE * math.sqrt(min(slot, books.slots - slot))
    for queue in range(len(task_price)):
        task_price[queue] = price = duals.task[queue]
        if price > 0:
            reserves = books.backlog[queue] * slot / (books.arrived[queue] * reserve_slots)
            swing = min(_SWING_OF_PRICE * price, _SWING_OF_WORTH * duals.scale[0])
            task_price[queue] += swing * (math.exp(-reserves) - math.exp(-1))


@helper
def _choose(
    stands: Stands, stand: int, books: Books, duals: DualPrices, task_price: Array, gains: Array
) -> tuple[int, float]:
    """The best link whose task is waiting and affordable, or -1; and its chance against idling."""
    first, count = stands.starts[stand], stands.starts[stand + 1] - stands.starts[stand]
    worker, chosen, best, temperature = stands.worker[first], -1, -np.inf, duals.temperature[0]
    for k in range(count):
        link, gains[k] = first + k, -np.inf
        queue, worth, cost = stands.queue[link], stands.worth[link], stands.cost[link]
        if cost <= books.money[worker] and books.backlog[queue] >= 1 and worth > 0:
            price = task_price[queue] + duals.money[worker] * cost
            gains[k] = duals.weight[queue] * worth - price
            if gains[k] > best:
                chosen, best = link, gains[k]
    if chosen < 0:
        return -1, 0.0
    if duals.money[worker] == 0 and task_price[stands.queue[chosen]] == 0:
        return chosen, 1.0
    odds = 0.0
    for k in range(count):
        odds += odds_of(best - gains[k], temperature)
    return chosen, 1 / (1 + math.exp(-_SHARPNESS * (best / temperature + math.log(odds))))
