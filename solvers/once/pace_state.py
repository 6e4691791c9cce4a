"""What `pacing` carries from slot to slot, in a form that kernels can take."""

from typing import NamedTuple

import numpy as np

from ...models.core.evaluation import allowance
from ...models.once.instance import OnceInstance
from ..core.jit import Array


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
