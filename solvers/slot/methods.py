"""One slot's assignment: by the paper's rule, exactly, and its LP bound."""

from typing import NamedTuple

import numpy as np

from ...models.slot import SlotInstance
from ..backends.highs import solve_relaxation
from ..core.clock import OutOfTime
from ..core.method import Answer, Run
from ..core.verdict import Best
from ..milp.confirmation import prove
from ..milp.program import Program, ProgramBuilder


class Market(NamedTuple):
    """Pairs sorted by worker and queue, with each worker's `limit` and each queue's `supply`."""

    worker: np.ndarray
    queue: np.ndarray
    gain: np.ndarray
    limit: np.ndarray
    supply: np.ndarray


def by_rule(market: Market) -> np.ndarray:
    """Each pair's count when workers in turn put all they can into their best queue."""
    order = np.lexsort((-market.gain, market.worker))
    best = order[np.unique(market.worker[order], return_index=True)[1]]
    counts, left = np.zeros(len(order)), market.supply.copy()
    for pair in best[market.gain[best] > 0]:
        counts[pair] = min(market.limit[market.worker[pair]], left[market.queue[pair]])
        left[market.queue[pair]] -= counts[pair]
    return counts


def as_program(market: Market) -> tuple[Program, np.ndarray]:
    """The transportation problem, and the pairs that are its variables."""
    useful = np.flatnonzero((market.gain > 0) & (market.supply[market.queue] > 0))
    worker, queue = market.worker[useful], market.queue[useful]
    builder = ProgramBuilder(maximise=True)
    x = builder.variables(market.gain[useful], market.limit[worker], integer=True)
    builder.add(builder.rows(len(market.limit), upper=market.limit)[worker], x)
    builder.add(builder.rows(len(market.supply), upper=market.supply)[queue], x)
    return builder.build(), useful


def optimally(
    market: Market, run: Run, start: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """Each pair's count in a best assignment, and a bound."""
    program, useful = as_program(market)
    outcome = prove(program, run, None if start is None else start[useful], widen=False)
    if outcome.x is None:
        raise OutOfTime
    counts = np.zeros(len(market.gain))
    counts[useful] = outcome.x
    return counts, outcome.bound


def _market(instance: SlotInstance) -> Market:
    reach, limit = instance.reach, instance.columns("workers")["tasks_per_slot"]
    return Market(reach.worker, reach.queue, instance.gain, limit, instance.supply)


def solve_by_rule(instance: SlotInstance, run: Run) -> Answer:
    return Answer(instance.decisions_from(by_rule(_market(instance))))


def solve_exact(instance: SlotInstance, run: Run) -> Answer:
    market, best = _market(instance), Best(instance)
    counts, bound = optimally(market, run, start=by_rule(market))
    best.take(Answer(instance.decisions_from(counts), bound))
    best.offer(run.start)
    return best.answer("transportation problem")


def solve_bound(instance: SlotInstance, run: Run) -> Answer:
    lp = solve_relaxation(as_program(_market(instance))[0], run)
    return Answer(bound=lp.bound, route="LP relaxation")
