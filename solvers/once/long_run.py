"""A plan and a bound for a run that is too long to prove, from prices on its limits."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...models.once.instance import OnceInstance
from ...models.once.tangents import highest_mean_values
from ..core.best import Best
from ..core.clock import Clock, OutOfTime
from ..core.method import Run
from .network import FlowNetwork, network_of
from .prices import Prices
from .samples import tiny_instance
from .scaling import Scaling
from .scheduling import schedule
from .shortlist import Shortlist, by_batch, empty_shortlist, revised

# The temperature, as a share of what a task earns. At 0.1 the prices are slow to settle, and at
# 0.02 they are slow to arrive.
_TEMPERATURE = 0.05
# A chance is listed within so many temperatures of the best: about what a round moves a price.
_MARGIN = 0.4
# Enough steps a round, and rounds a plan, that shortlists and plans take little of the time.
_STEPS, _ROUNDS_A_PLAN = 25, 4
# From so many rounds on, this gap is enough. The last ends the search where rounding to whole
# tasks leaves a gap that no prices close.
_ENOUGH = ((0, 1e-4), (32, 5e-4), (80, 1.0))


def improve_by_prices(instance: OnceInstance, run: Run, best: Best) -> None:
    """Gives `best` plans and bounds until they are close, or the rounds or the time run out."""
    net = network_of(instance)
    if not len(net.link):
        best.limit(0.0)
        return
    prices = _first_prices(instance, net)
    best.limit(prices.bound(net))
    with suppress(OutOfTime):
        for number, chances in enumerate(_rounds(net, prices, run.clock), start=1):
            best.limit(prices.bound(net))
            if number % _ROUNDS_A_PLAN == 0:
                run.clock.check()
                best.offer(schedule(instance, net, chances, prices))
            run.report(best.objective, best.bound)
            enough = max(gap for rounds, gap in _ENOUGH if number >= rounds)
            if best.proved or best.objective >= (1 - enough) * best.bound:
                break


def _first_prices(instance: OnceInstance, net: FlowNetwork) -> Prices:
    """All is free, and each tangent is at its flattest."""
    beta = instance.parameters["beta"]
    level = np.log1p(beta * highest_mean_values(instance))
    fair = instance.parameters["utility"] == "fairness"
    return Prices(
        np.zeros(len(net.budget)), np.zeros(len(net.arrived)), level, beta if fair else None
    )


def _rounds(net: FlowNetwork, prices: Prices, clock: Clock) -> Iterator[Shortlist]:
    """Improves `prices` in place, and yields the fractional plan after each round."""
    chances, flow, margin = empty_shortlist(net), np.ones(len(net.cost)), math.inf
    while True:
        clock.check()
        earnings = prices.earnings(net)
        temperature = _TEMPERATURE * float(
            np.average(earnings, weights=flow if flow.any() else None)
        )
        chances = revised(net, chances, prices.gains(net), prices.task, margin * temperature)
        scaling = Scaling(net, chances, prices, temperature)
        for _ in range(_STEPS):
            clock.check()
            scaling.step()
        prices.task = by_batch(net, chances, scaling.pool_price)
        # The first round lists every chance, since prices of 0 say little about which are good.
        flow, margin = scaling.flow, _MARGIN
        yield chances


def warm_up() -> None:
    net = network_of(instance := tiny_instance())
    prices = _first_prices(instance, net)
    schedule(instance, net, next(_rounds(net, prices, Clock())), prices)
    prices.bound(net)
