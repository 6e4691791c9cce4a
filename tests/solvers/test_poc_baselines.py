"""The options of POC's baselines and generator, and runs that keep no decisions."""

import tracemalloc

import numpy as np
import pytest

from crowdopt.instances import generate
from crowdopt.models import InputError
from crowdopt.solvers import solve, tally

SMALL = {"phones": 4, "load": 0.05, "offer_scale": 0.03}
RUN = generate("poc", slots=300, **SMALL)


def plain_greedy(instance, weight, queue_cap, spend):
    """The served and the admitted profit, for α = p max = k = 1."""
    types = instance.columns("types")
    room = {"bound": weight, "arrivals": 0, "none": 1e9}[queue_cap]
    size = types["utility"] * room + types["max_arrivals"]
    queues, seconds = np.zeros(instance.shape[1:]), np.zeros(instance.shape[1])
    served = admitted = 0
    for slot, arrivals in enumerate(instance.arrivals):
        sent, offered = np.zeros(queues.shape), instance.offered_in(slot)
        for kind in reversed(range(len(size))):
            for phone in np.argsort(queues[:, kind], kind="stable"):
                left = arrivals[kind] - sent[:, kind].sum()
                sent[phone, kind] = min(left, size[kind] - queues[phone, kind])
            given = np.minimum(seconds, 1 if spend == "always" else np.minimum(queues[:, kind], 1))
            done = np.minimum(given, queues[:, kind])
            queues[:, kind] += sent[:, kind] - done
            seconds -= given
            served += types["utility"][kind] * done.sum()
        seconds += offered
        served -= offered.sum()
        admitted += sent.sum(axis=0) @ types["utility"] - offered.sum()
    return served / instance.slots, admitted / instance.slots


def test_each_reading_of_greedy_agrees_with_a_plain_loop():
    found = set()
    for options in (
        {"queue_cap": c, "spend": s}
        for c in ("bound", "arrivals", "none")
        for s in ("waiting", "always")
    ):
        result = solve(RUN, "greedy", V=2, **options)
        found.add(scores := (result.objective, result.metrics["paper_objective"]))
        assert scores == pytest.approx(plain_greedy(RUN, 2, **options))
    assert len(found) == 6


def test_random_wastes_time_only_if_told_to():
    idle = generate("poc", slots=300, **SMALL | {"load": 0})
    spent = [
        solve(idle, "random", spend=s).solution["allocated"].sum() for s in ("waiting", "always")
    ]
    assert spent[0] == 0 < spent[1]


@pytest.mark.parametrize(("first_offer", "least", "most"), [("start", 0, 0), ("wait", 100, 1000)])
def test_the_first_offer(first_offer, least, most):
    offers = generate("poc", slots=1001, first_offer=first_offer).tables["offers"]
    first = offers.groupby("phone")["slot"].min()
    assert len(first) == 100 and first.between(least, most).all()


@pytest.mark.parametrize("method", ["poc", "greedy", "random"])
def test_a_tally_agrees_with_the_evaluator(method):
    instance = generate("poc", phones=30, slots=3000, price=0.7, p_max=2)
    result, run = solve(instance, method, V=30, seed=3), tally(instance, method, seed=3, V=30)
    assert len(result.solution) > 40_000  # Several batches.
    assert run[:2] == pytest.approx((result.objective, result.metrics["paper_objective"]))


def test_a_tally_keeps_no_decisions():
    instance = generate("poc", slots=20_000)
    tally(instance, "greedy")
    tracemalloc.start()
    tally(instance, "greedy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6  # The rows would take 60 MB.


@pytest.mark.parametrize(("method", "options"), [("pacing", {}), ("poc", {"spend": "always"})])
def test_a_tally_refuses_what_it_cannot_run(method, options):
    with pytest.raises(InputError, match="unknown"):
        tally(RUN, method, **options)


def test_a_tally_refuses_another_problem():
    with pytest.raises(InputError, match="instance of poc"):
        tally(generate("office"), "greedy")


def test_equation_27_is_clamped_where_no_second_is_worth_buying():
    metrics = solve(generate("poc", slots=300, price=9, **SMALL), "poc").metrics
    assert (metrics["queue_bounds"]["S"], metrics["purchased"], metrics["breached"]) == (0, 0, [])
