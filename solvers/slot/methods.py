"""`exact`, `bound` and `ocp` for `slot`."""

from ...models.slot.instance import SlotInstance
from ..backends.highs import solve_relaxation
from ..core.best import Best
from ..core.method import Answer, Run
from .assigning import Market, as_program, by_rule, optimally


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
