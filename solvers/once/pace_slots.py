"""The slots of `pacing`: it updates the prices, and then workers in turn take tasks by them."""

import math
from typing import NamedTuple

import numpy as np

from ..core.jit import Array, helper, kernel
from .pace_prices import odds_of, reprice
from .pace_state import Books, DualPrices, Stands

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
