"""The paper's GA and RA, online.

A worker spends only what its budget has added up to so far, or only the slot's own budget. It takes
only tasks that are waiting; those of a head start count for the paper's score alone.
"""

import numpy as np

from ...models.common.arrays import totals
from ...models.core.evaluation import allowance
from ...models.once.instance import OnceInstance
from ..core.jit import Array, kernel
from ..core.method import Answer, Run
from .controller import Ocp
from .policies import Orders, clip
from .sizes import tiny_instance


def greedy(instance: OnceInstance, run: Run) -> Answer:
    return _run(instance, run, at_random=False)


def at_random(instance: OnceInstance, run: Run) -> Answer:
    return _run(instance, run, at_random=True)


def _run(instance: OnceInstance, run: Run, at_random: bool) -> Answer:
    orders = orders_of(instance, run, at_random)
    yields = totals(orders.queue, orders.tasks * orders.worth, instance.sizes["queues"])
    metrics = {"paper_objective": instance.utility_of(yields), "overspend": 0.0}
    if run.options.get("head_start"):
        clip(instance, orders)
    return Answer(instance.decisions_from(*orders[:3], orders.tasks), metrics=metrics)


def orders_of(instance: OnceInstance, run: Run, at_random: bool) -> Orders:
    stand, starts, reach = instance.movement
    workers = instance.columns("workers")
    best_first = np.lexsort((-reach.worth, reach.stand))
    # A visit has at most one row for each of its tasks, and for each queue in reach.
    most_rows = np.minimum(
        np.diff(starts, append=starts[-1])[stand], workers["tasks_per_slot"]
    ).sum()
    rows = np.empty((3, most_rows), dtype=np.int64)
    pairs = (reach.queue[best_first], reach.cost[best_first], reach.worth[best_first])
    money = allowance(workers["budget"])
    seed = run.seed if at_random else -1
    cheapest = np.full(len(money), np.inf)
    np.minimum.at(
        cheapest, instance.columns("skills")["worker"], instance.columns("skills")["cost"]
    )
    limits = (workers["tasks_per_slot"], money, cheapest, run.options.get("spend") != "slot")
    waiting = _first_backlogs(instance, run.options.get("head_start"))
    used = _simulate(stand, starts, *pairs, waiting, instance.arrivals, *limits, seed, rows)
    pair = best_first[rows[1, :used]]
    worker, queue, worth, cost = (column[pair] for column in reach[1:])
    return Orders(rows[0, :used], worker, queue, worth, cost, rows[2, :used].astype(float))


def _first_backlogs(instance: OnceInstance, weight: float | None) -> np.ndarray:
    if weight is None:
        return np.zeros(instance.sizes["queues"])
    return np.floor(Ocp(instance, Run(options={"V": weight})).target)


@kernel
def _simulate(
    stand: Array,
    starts: Array,
    queue: Array,
    cost: Array,
    worth: Array,
    waiting: Array,
    arrivals: Array,
    most_tasks: Array,
    budget: Array,
    cheapest: Array,
    may_save: bool,
    seed: int,
    rows: Array,
) -> int:
    """Fills `rows` with slot, pair and tasks, and returns their number. A seed of -1 is greedy."""
    np.random.seed(max(seed, 0))
    spent, used = np.zeros(len(budget)), 0
    for t in range(len(stand)):
        for i in range(len(budget)):
            here, first_row, left = stand[t, i], used, most_tasks[i]
            earned = (t + 1) * budget[i]
            if not may_save:
                earned, spent[i] = budget[i], 0.0
            while left > 0 and here >= 0 and cheapest[i] <= earned - spent[i]:
                savings, choices, pair = earned - spent[i], 0, -1
                for k in range(starts[here], starts[here + 1]):
                    if waiting[queue[k]] >= 1 and cost[k] <= savings and worth[k] > 0:
                        choices += 1
                        if choices == 1 or np.random.random() * choices < 1:
                            pair = k
                        if seed < 0:
                            break
                if pair < 0:
                    break
                tasks = 1
                if seed < 0:
                    tasks = max(
                        int(min(left, waiting[queue[pair]], savings / max(cost[pair], 1e-300))), 1
                    )
                row = first_row
                while row < used and rows[1, row] != pair:
                    row += 1
                if row == used:
                    rows[0, row], rows[1, row], rows[2, row], used = t, pair, 0, used + 1
                rows[2, row] += tasks
                waiting[queue[pair]] -= tasks
                spent[i], left = spent[i] + tasks * cost[pair], left - tasks
        for q in range(len(waiting)):
            waiting[q] += arrivals[t, q]
    return used


def warm_up() -> None:
    greedy(tiny_instance(), Run())
