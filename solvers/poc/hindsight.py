"""`exact` and `bound` for `poc`: one LP over blocks of slots, which is exact for blocks of one.

With hindsight, a request is dispatched to the phone that will serve it and a second is bought only
if it will be used. What remains to decide is the allocation, within what has arrived and has been
offered so far. Long runs go to `refinement`.
"""

from dataclasses import replace

import numpy as np

from ...models.poc.instance import PocInstance
from ...models.poc.plan import Plan
from ..backends.highs import Relaxation, solve_relaxation
from ..core.method import Answer, Run
from ..core.verdict import Best
from ..milp.program import ProgramBuilder
from . import is_large
from .refinement import solve_by_periods

_BOUND_VARIABLES = 40_000
# What a plan takes to write slot by slot, with room for its LP.
_SECONDS_A_SLOT = 1e-4


def solve_exact(instance: PocInstance, run: Run) -> Answer:
    best = Best(instance)
    best.offer(run.start)
    best.limit(stationary := stationary_optimum(instance, run))
    metrics = {"stationary_optimum": stationary}
    too_long = instance.slots * _SECONDS_A_SLOT > max(run.clock.remaining, 0.1)
    if is_large(instance) or too_long or run.options.get("route") == "periods":
        found = solve_by_periods(instance, run, stationary)
        # Scoring millions of rows takes longer than planning them, and the verdict does it anyway.
        if run.start is None:
            return replace(found, metrics=metrics)
    else:
        found = _solve_by_slots(instance, run)
    best.take(found)
    return replace(best.answer(found.route), metrics=metrics)


def _solve_by_slots(instance: PocInstance, run: Run) -> Answer:
    lp, allocated = _solve_blocks(instance, instance.slots, run)
    plan = _plan_for(instance, allocated).trimmed(instance)
    return Answer(plan.decisions(), lp.bound, route="LP in hindsight")


def solve_bound(instance: PocInstance, run: Run) -> Answer:
    slots, phones, kinds = instance.shape
    blocks = int(np.clip(_BOUND_VARIABLES // max(phones * kinds, 1), 1, min(slots, 200)))
    stationary = stationary_optimum(instance, run)
    bound = min(stationary, _solve_blocks(instance, blocks, run)[0].bound)
    route = f"LP over {blocks} blocks of time"
    return Answer(bound=bound, route=route, metrics={"stationary_optimum": stationary})


def stationary_optimum(instance: PocInstance, run: Run) -> float:
    """ρ*: the best profit a slot at the run's mean arrivals and offers (Eq. 8)."""
    return _solve_blocks(instance, 1, run, delay=0)[0].bound


def stationary_allocation(instance: PocInstance, run: Run) -> np.ndarray:
    """The seconds a slot, by phone and type, that earn ρ*."""
    return _solve_blocks(instance, 1, run, delay=0)[1][0] / instance.slots


def _solve_blocks(
    instance: PocInstance, blocks: int, run: Run, delay: int = 1
) -> tuple[Relaxation, np.ndarray]:
    """The LP, and its allocation by block, phone and type. Supplies wait `delay` slots."""
    (slots, phones, kinds), types, offers = (
        instance.shape,
        instance.columns("types"),
        instance.offers,
    )
    edges = np.arange(blocks + 1) * slots // blocks
    # The row after the last block takes what comes too late to be used.
    block_of = np.searchsorted(edges, np.arange(slots) + delay, side="right") - 1
    requests, seconds = np.zeros((blocks + 1, kinds)), np.zeros((blocks + 1, phones))
    np.add.at(requests, block_of, instance.arrivals)
    np.add.at(seconds, (block_of[offers.slot], offers.phone), offers.seconds)
    first_second = np.full(phones, slots if delay else 0)
    np.minimum.at(first_second, offers.phone, offers.slot + delay)
    working = np.maximum(edges[1:, None] - np.maximum(edges[:-1, None], first_second), 0)

    # In units of the largest allocation, the LP's tolerances mean the same for all data.
    supplies = seconds.sum(axis=0), requests.sum(axis=0) / types["rate"]
    largest = min(instance.parameters["p_max"], *(total.max(initial=0) for total in supplies))
    unit, margin = largest or 1.0, types["utility"] * types["rate"] - instance.parameters["price"]
    most = working[:, :, None] * (margin > 0) * (largest / unit)
    block, phone, kind = np.nonzero(most)
    builder = ProgramBuilder(maximise=True)
    allocate = builder.variables(margin[kind] * unit / slots, most[block, phone, kind])
    _add_stores(builder, requests[:-1] / types["rate"] / unit, block, kind, allocate)
    _add_stores(builder, seconds[:-1] / unit, block, phone, allocate)
    lp = solve_relaxation(builder.build(), run, primal_feasibility_tolerance=1e-9)
    allocated = np.zeros(most.shape)
    if lp.x is not None:
        allocated[block, phone, kind] = lp.x[allocate] * unit
    return lp, allocated


def _add_stores(
    builder: ProgramBuilder,
    supply: np.ndarray,
    block: np.ndarray,
    store: np.ndarray,
    use: np.ndarray,
) -> None:
    """No store gives more than it has received. Blocks without new supply share a row."""
    opens = supply.T > 0
    opens[:, :1] = True
    period = (np.cumsum(opens) - 1).reshape(opens.shape)
    rows = builder.rows(int(opens.sum()), upper=supply.T[opens])
    builder.add(rows[period[store, block]], use)
    later = np.flatnonzero(np.nonzero(opens)[1] > 0)
    kept = builder.variables(np.zeros(len(later)), supply.cumsum(axis=0).T[opens][later - 1])
    builder.add(rows[later - 1], kept)
    builder.add(rows[later], kept, -1)


def _plan_for(instance: PocInstance, allocated: np.ndarray) -> Plan:
    """Buys the earliest seconds, and dispatches requests first come, first served."""
    slots, phones, _ = instance.shape
    offered = np.array([instance.offered_in(slot) for slot in range(slots)])
    bought = np.minimum(offered.cumsum(axis=0), allocated.sum(axis=(0, 2)))
    dispatched = np.zeros(allocated.shape)
    for kind, rate in enumerate(instance.columns("types")["rate"] if phones else ()):
        arrived, served = instance.arrivals[:, kind].cumsum(), rate * allocated[:, :, kind].cumsum()
        cuts = np.unique(
            np.clip(np.concatenate(([0], arrived, served)), 0, min(arrived[-1], served[-1]))
        )
        slot, service = (
            np.searchsorted(ends, cuts[:-1], side="right") for ends in (arrived, served)
        )
        np.add.at(dispatched[:, :, kind], (slot, service % phones), np.diff(cuts))
    return Plan(dispatched, np.diff(bought, axis=0, prepend=0), allocated)
