"""QBC, ERND, GPR and UNS of section V-C, and a fixed number of random cells."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ...models.common.options import Option
from ...models.sparse.geometry import centred
from ...models.sparse.instance import KINDS, SparseInstance
from ..core.method import Answer, Run
from .estimators import Estimator, estimator_for, warm_up
from .field import Cycle, Ranking, cycles_of
from .minima import true_error

__all__ = ["solve_ernd", "solve_gpr", "solve_qbc", "solve_random", "solve_uns", "warm_up"]

Sensed = dict[int, np.ndarray]
# Quality does not rise steadily with the count, so every count up to this is tried.
_EVERY_COUNT = 40


def solve_gpr(instance: SparseInstance, run: Run) -> Answer:
    return _with_count(
        instance, run, lambda count: choose_cells(instance, run, count, ranked=True, fixed=True)
    )


def solve_ernd(instance: SparseInstance, run: Run) -> Answer:
    return _with_count(
        instance, run, lambda count: choose_cells(instance, run, count, ranked=True, fixed=False)
    )


def solve_uns(instance: SparseInstance, run: Run) -> Answer:
    return _with_count(
        instance, run, lambda count: choose_cells(instance, run, count, ranked=False, fixed=False)
    )


def solve_random(instance: SparseInstance, run: Run) -> Answer:
    return _with_count(
        instance, run, lambda count: choose_cells(instance, run, count, ranked=False, fixed=True)
    )


def choose_cells(
    instance: SparseInstance, run: Run, count: int, ranked: bool, fixed: bool
) -> Sensed:
    """Unless `fixed`, the number of cells is uniform in the widest range whose mean is `count`."""
    cells, rng, sensed = instance.sizes["cells"], run.rng(), {}
    ranking, estimator = Ranking(cells, run), estimator_for(instance)
    spread = 0 if fixed else max(min(count - 1, cells - count), 0)
    for t, cycle in cycles_of(instance, run):
        order = ranking.order(cycle) if ranked else rng.permutation(cycle.cells)
        cycle.sense(order[: count - spread + int(rng.random() * (2 * spread + 1))])
        if ranked:
            ranking.update(cycle, estimator)
        sensed[t] = cycle.sensed
    return sensed


def solve_qbc(instance: SparseInstance, run: Run) -> Answer:
    return _with_count(instance, run, by_committee(instance, run))


def by_committee(instance: SparseInstance, run: Run) -> Callable[[int], Sensed]:
    """QBC's cells for any count. They do not depend on the instance's own kind of inference."""
    committee, rng = [estimator_for(instance, kind) for kind in KINDS], run.rng()
    cycles = dict(cycles_of(instance, run))
    # The committee agrees on everything until it has two readings.
    orders = {t: rng.permutation(cycle.cells)[:2].tolist() for t, cycle in cycles.items()}

    def next_cell(cycle: Cycle, order: list[int]) -> int:
        cycle.sense(np.array(order))
        sensed, (_, values) = cycle.sensed, centred(cycle.values)
        disagreement = np.var([member.estimate(sensed, values) for member in committee], axis=0)
        disagreement[sensed] = -1
        return int(cycle.cells[disagreement[cycle.cells].argmax()])

    def choose(count: int) -> Sensed:
        for t, order in orders.items():
            while len(order) < min(count, len(cycles[t].cells)):
                run.clock.check()
                order.append(next_cell(cycles[t], order))
        return {t: np.sort(order[:count]) for t, order in orders.items()}

    return choose


def _with_count(instance: SparseInstance, run: Run, choose: Callable[[int], Sensed]) -> Answer:
    cells, given, choose = instance.sizes["cells"], run.options["count"], cache(choose)
    if given == "best":
        estimator = estimator_for(instance)
        count = least_count(cells, lambda count: meets_quality(instance, estimator, choose(count)))
    elif given is None:
        count = max(math.ceil(cells / 3), 1)
    else:
        count = Option("count", int, None, "", minimum=1).parse(given)
    route = (
        "the count is the least that meets the quality, chosen in hindsight"
        if given == "best"
        else None
    )
    return Answer(instance.decisions_from(choose(count)), route=route, metrics={"count": count})


def meets_quality(instance: SparseInstance, estimator: Estimator, sensed: Sensed) -> bool:
    errors = (true_error(instance, estimator, t, cells) for t, cells in sensed.items())
    return sum(error < instance.threshold for error in errors) >= instance.required_cycles


def least_count(cells: int, works: Callable[[int], bool]) -> int:
    """The first count whose run meets the quality: one by one, and then in steps and halves."""
    low, high = 0, 1
    while high < cells and not works(high):
        low, high = high, min(high + (1 if high < _EVERY_COUNT else high // 4), cells)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high
