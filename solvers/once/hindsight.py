"""The `exact` method for `once`: the best plan in hindsight."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...models.core.validation import Columns
from ...models.once.instance import OnceInstance
from ..assignment import oca
from ..backends.highs import solve_relaxation
from ..core.clock import OutOfTime
from ..core.method import Answer, Run
from ..core.verdict import Best
from ..milp.confirmation import prove
from . import baselines, long_run
from .averages import solve_bound
from .flows import build_flows
from .quotas import QuotaSearch
from .sizes import is_beyond_proof
from .utility import Cuts, Utility

# Up to so many chances, a proof starts without the LP and its rounding.
_QUICK_TO_PRICE, _QUICK_TO_CUT = 80_000, 200
# From so many chances, the LP in hindsight is slow, so prices first give a plan to fall back on.
_PRICES_FIRST = 80_000
# On a long run, the LP over time averages may take this share of the time, up to these seconds.
# Its bound matters only under a short limit, since the prices soon pass it.
_AVERAGES_SHARE, _AVERAGES_SECONDS = 0.25, 3.0
_BY_PRICES = "prices over time"


def solve_exact(instance: OnceInstance, run: Run) -> Answer:
    best = Best(instance)
    best.offer(run.start)
    best.take(baselines.greedy(instance, run))
    if run.options["route"] == "prices" or is_beyond_proof(instance):
        return _approach(instance, run, best)
    best.take(solve_bound(instance, run))
    return _prove(instance, run, best)


def _approach(instance: OnceInstance, run: Run, best: Best) -> Answer:
    """A plan close to a bound, with no search for a proof."""
    if run.options["route"] == "auto":
        seconds = min(_AVERAGES_SHARE * run.clock.remaining, _AVERAGES_SECONDS)
        best.take(solve_bound(instance, run.stage(seconds)))
    long_run.improve_by_prices(instance, run, best)
    answer = best.answer(_BY_PRICES)
    if best.proved or run.clock.expired:
        return answer
    return replace(
        answer, message="the optimum is between the plan and the bound; no proof was tried"
    )


def _prove(instance: OnceInstance, run: Run, best: Best) -> Answer:
    chances, routes = instance.chances, []
    if not len(chances.slot):
        best.limit(0.0)
    if not best.proved and len(chances.slot) > _PRICES_FIRST:
        routes.append(_BY_PRICES)
        long_run.improve_by_prices(instance, run, best)

    def offer(counts: np.ndarray) -> float:
        best.offer(instance.decisions_from(*chances[:3], counts))
        return best.objective

    def report(bound: float) -> None:
        best.limit(bound)
        run.report(best.objective, best.bound)

    utility = Utility(instance, 0.02)
    is_large = len(chances.slot) > (_QUICK_TO_PRICE if utility.is_linear else _QUICK_TO_CUT)
    cuts = None if utility.is_linear else Cuts(instance, 0.3 if is_large else 0.05)
    if not best.proved and is_large:
        routes.append("LP in hindsight")
        flows = build_flows(instance, utility)
        lp = solve_relaxation(program := flows.with_budgets(), run)
        report(lp.bound)
        if lp.x is not None:
            offer(flows.rounded(program, lp.x, run))
            if cuts is not None:
                cuts.focus(lp.x[flows.serve])
    # Under fairness the flows are seldom whole, so whole quotas would not finish the proof.
    if not best.proved and utility.is_linear:
        routes.append("branch and price on budgets")
        search = QuotaSearch(build_flows(instance, utility), run, offer)
        with suppress(OutOfTime):
            run.clock.supervise(lambda: search.search(report), lambda: search.stop.fill(1))
    with suppress(OutOfTime):
        while not best.proved:
            run.clock.check()
            routes.append("MILP in hindsight")
            flows = build_flows(instance, cuts or utility)
            plan = partial(_plan_of, instance, flows.serve)
            outcome = prove(flows.with_budgets(), run.stage(), widen=False, decisions=plan)
            report(outcome.bound)
            if outcome.x is None:
                break
            offer(counts := outcome.x[flows.serve])
            if cuts is None or not cuts.tighten(counts):
                break
    return best.answer(", ".join(dict.fromkeys(routes)) or "LP over time averages")


def _plan_of(instance: OnceInstance, serve: np.ndarray, x: np.ndarray) -> Columns:
    return instance.decisions_from(*instance.chances[:3], x[serve])


def warm_up() -> None:
    baselines.warm_up()
    long_run.warm_up()
    oca.warm_up()
