"""Whole runs of OCP and FOCP: as published, and then clipped to the real limits."""

from typing import Any, NamedTuple

import numpy as np

from ...models.common.arrays import totals
from ...models.core.evaluation import allowance
from ...models.once.instance import OnceInstance
from ..core.jit import Array, lean_kernel
from ..core.method import Answer, Run
from ..policies.watch import Watch, observe
from .controller import Focp, Ocp, reach_in
from .sizes import tiny_instance


class Orders(NamedTuple):
    """What a policy asked for, sorted by slot, with each task's worth and cost."""

    slot: np.ndarray
    worker: np.ndarray
    queue: np.ndarray
    worth: np.ndarray
    cost: np.ndarray
    tasks: np.ndarray


def run_ocp(instance: OnceInstance, run: Run) -> Answer:
    return run_controller(instance, Ocp(instance, run), run)


def run_focp(instance: OnceInstance, run: Run) -> Answer:
    return run_controller(instance, Focp(instance, run), run)


def run_controller(instance: OnceInstance, controller: Ocp, run: Run) -> Answer:
    orders, metrics = as_published(instance, controller, run)
    clip(instance, orders)
    return Answer(instance.decisions_from(*orders[:3], orders.tasks), metrics=metrics)


def as_published(
    instance: OnceInstance, controller: Ocp, run: Run
) -> tuple[Orders, dict[str, Any]]:
    """A subclass of a controller is stepped in Python, and held to the same theorem."""
    watch, underflow = (
        Watch(controller.limits, instance.slots),
        np.zeros(instance.slots, dtype=bool),
    )
    compiled = type(controller) in (Ocp, Focp) and run.options["assignment"] == "rule"
    orders = (_run_compiled if compiled else _run_stepwise)(
        instance, controller, watch, underflow, run
    )

    queues, budget = instance.sizes["queues"], instance.total_budget
    spent = totals(orders.worker, orders.tasks * orders.cost, len(budget))
    yields = totals(orders.queue, orders.tasks * orders.worth, queues)
    over = np.divide(spent, budget, out=np.where(spent > 0, np.inf, 0), where=budget > 0)
    promised = {"a queue underflows": underflow} if controller.promises_no_underflow else {}
    metrics = {
        "V": controller.V,
        "paper_objective": instance.utility_of(yields),
        "paper_mean_value": float(yields.sum()) / instance.slots,
        "paper_coverage_ratio": len(np.unique(orders.queue)) / max(queues, 1),
        "overspend": float(over.max(initial=1)) - 1,
        "underflow_slots": int(underflow.sum()),
        **watch.metrics(f"{type(controller).__name__.lower()} on {instance.name}", promised),
    }
    return orders, metrics


def clip(instance: OnceInstance, orders: Orders) -> None:
    """Cuts each order down to the tasks that have really arrived and the money that is left."""
    waiting = np.zeros(instance.sizes["queues"])
    _clip(orders, instance.arrivals, waiting, allowance(instance.total_budget))


@lean_kernel
def _clip(orders: Orders, arrivals: Array, waiting: Array, money: Array) -> None:
    now = 0
    for k in range(len(orders.slot)):
        while now < orders.slot[k]:
            for queue in range(len(waiting)):
                waiting[queue] += arrivals[now, queue]
            now += 1
        worker, queue, cost = orders.worker[k], orders.queue[k], orders.cost[k]
        affordable = np.floor(money[worker] / cost) if cost > 0 else np.inf
        orders.tasks[k] = max(min(orders.tasks[k], waiting[queue], affordable), 0.0)
        waiting[queue] -= orders.tasks[k]
        money[worker] -= orders.tasks[k] * cost


def _run_stepwise(
    instance: OnceInstance, controller: Ocp, watch: Watch, underflow: np.ndarray, run: Run
) -> Orders:
    slots = []
    for slot in range(instance.slots):
        run.clock.check()
        watch.note(slot, controller)
        reach = reach_in(instance, slot)
        counts, underflow[slot] = controller.advance(reach, instance.arrivals[slot])
        columns = (np.full(len(counts), slot), *reach[1:], counts)
        slots.append([column[counts > 0] for column in columns])
    watch.note(instance.slots, controller)
    return Orders(*map(np.concatenate, zip(*slots, strict=True)))


class _Queues(NamedTuple):
    Q: Array
    Z: Array
    G: Array
    target: Array
    most_value: Array
    k: Array
    budget: Array
    V: float
    beta: float
    fair: bool


def _run_compiled(
    instance: OnceInstance, c: Ocp, watch: Watch, underflow: np.ndarray, run: Run
) -> Orders:
    stand, starts, reach = instance.movement
    beta, fair = c.outline.parameters["beta"], isinstance(c, Focp)
    state = _Queues(c.Q, c.Z, c.G, c.target, c.most_value, c.k, c.budget, c.V, beta, fair)
    limits = (watch.limits["Q"], watch.limits["Z"], watch.limits.get("G", np.empty(0)))
    chosen, tasks = np.zeros(stand.shape, np.int64), np.zeros(stand.shape)
    scratch = np.zeros((2, len(c.Q)))
    _simulate(
        state,
        stand,
        starts,
        reach,
        instance.arrivals,
        limits,
        watch.records,
        scratch,
        chosen,
        tasks,
        underflow,
    )
    slot, worker = np.nonzero(tasks)
    pair = chosen[slot, worker]
    return Orders(
        slot, worker, reach.queue[pair], reach.worth[pair], reach.cost[pair], tasks[slot, worker]
    )


@lean_kernel
def _simulate(
    s: _Queues,
    stand: Array,
    starts: Array,
    reach: Array,
    arrivals: Array,
    limits: Array,
    records: Array,
    scratch: Array,
    chosen: Array,
    tasks: Array,
    underflow: Array,
) -> None:
    """`Ocp.advance` for every slot. Fills in each worker's chosen pair and its tasks."""
    served, yielded = scratch[0], scratch[1]
    for t in range(len(stand) + 1):
        observe(s.Q, limits[0], records[0, t])
        observe(s.Z, limits[1], records[1, t])
        if s.fair:
            observe(s.G, limits[2], records[2, t])
        if t == len(stand):
            return
        for i in range(len(s.Z)):
            best, spent, here = 0.0, 0.0, stand[t, i]
            for pair in range(starts[here], starts[here + 1] if here >= 0 else 0):
                q = reach.queue[pair]
                gain = s.Q[q] - s.target[q] + (s.G[q] if s.fair else s.V) * reach.worth[pair]
                gain -= s.Z[i] * reach.cost[pair]
                if gain > best:
                    best, chosen[t, i] = gain, pair
            if best > 0:
                pair = chosen[t, i]
                q = reach.queue[pair]
                tasks[t, i] = min(s.k[i], np.floor(s.Q[q] + 1e-9 * s.Q[q]) - served[q])
                underflow[t] |= tasks[t, i] < s.k[i]
                served[q] += tasks[t, i]
                yielded[q] += tasks[t, i] * reach.worth[pair]
                spent = tasks[t, i] * reach.cost[pair]
            s.Z[i] = max(s.Z[i] + spent - s.budget[i], 0.0)
        for q in range(len(s.Q)):
            admitted = arrivals[t, q] if s.Q[q] < s.target[q] else 0.0
            s.Q[q] = max(s.Q[q] - served[q], 0.0) + admitted
            if s.fair:
                share = min(max(s.V / s.G[q] - 1 / s.beta, 0.0), s.most_value[q])
                s.G[q] = max(s.G[q] + share - yielded[q], 0.0)
            served[q], yielded[q] = 0.0, 0.0


def warm_up() -> None:
    run_ocp(tiny_instance(), Run(options={"V": 1.0, "assignment": "rule"}))
