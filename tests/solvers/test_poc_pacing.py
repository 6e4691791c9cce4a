"""`pacing` for `poc`: within the real limits, online, and near the bound."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from crowdopt.benchmarks.plots.online import plot_queues
from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError
from crowdopt.solvers import controller, solve
from crowdopt.solvers.poc import pacing
from support.online import poc_instances

RUN = generate("poc", phones=4, slots=60, load=0.05, offer_scale=0.01)
AWKWARD = st.sampled_from([0, 1e-9, 0.1, 1 / 3, 1, 7, 1e9])


@st.composite
def awkward_instances(draw):
    slots, phones, kinds = (
        draw(st.integers(1, 12)),
        draw(st.integers(0, 3)),
        draw(st.integers(1, 3)),
    )
    tables = {
        "types": [(i, draw(AWKWARD), draw(AWKWARD.filter(bool)), 1e9) for i in range(kinds)],
        "phones": {"phone": list(range(phones))},
        "arrivals": [(t, i, draw(AWKWARD)) for t, i in np.ndindex(slots, kinds)],
        "offers": [(t, j, draw(AWKWARD)) for t, j in np.ndindex(slots, phones)],
    }
    return from_tables("poc", tables, slots=slots, price=draw(AWKWARD), p_max=draw(AWKWARD))


def steady(types, slots=50):
    """One phone that offers a second in every slot, and a request of each type in every slot."""
    tables = {
        "types": [(name, utility, 1, 1) for name, utility in types.items()],
        "phones": [("p",)],
        "arrivals": [(t, name, 1) for t in range(slots) for name in types],
        "offers": [(t, "p", 1) for t in range(slots)],
    }
    return from_tables("poc", tables, slots=slots)


@given(poc_instances())
def test_it_is_valid_and_at_most_the_optimum(instance):
    result = solve(instance, "pacing")
    assert result.status == "feasible"
    assert result.objective <= solve(instance).objective + 1e-9


@given(awkward_instances())
def test_it_is_valid_whatever_the_magnitudes(instance):
    result = solve(instance, "pacing")
    assert result.status == "feasible" and np.isfinite(result.objective)


def test_scarce_seconds_all_go_to_the_best_type_and_none_is_left():
    result = solve(steady({"fair": 2, "best": 5}), "pacing")
    assert result.objective == pytest.approx(4 * 49 / 50)
    assert result.metrics["unused_seconds"] == 0


def test_nothing_is_bought_for_requests_that_do_not_pay():
    assert solve(steady({"poor": 0.5, "even": 1}), "pacing").metrics["purchased"] == 0


@pytest.mark.parametrize(
    "settings", [{"phones": 10}, {"phones": 40}, {"phones": 20, "burst": True}]
)
def test_it_is_near_the_bound_and_above_poc(settings):
    instance = generate("poc", slots=1500, load=0.2, offer_scale=0.1, **settings)
    ours = solve(instance, "pacing").objective
    assert ours >= 0.95 * solve(instance, "bound").bound
    assert ours > max(solve(instance, "poc", V=V).objective for V in (10, 30, 100))


def test_the_controller_decides_as_the_method_does_and_stops_at_the_end():
    control = controller(RUN, "pacing")
    arrivals, offers = RUN.tables["arrivals"], RUN.tables["offers"]
    steps = [
        control.step(arrivals[arrivals["slot"] == t], offers[offers["slot"] == t]).assign(slot=t)
        for t in range(RUN.slots)
    ]
    stepped = RUN.decisions(pd.concat(steps).to_dict("records"))
    whole = RUN.decisions(solve(RUN, "pacing").solution)
    assert whole["allocated"].any()
    assert all(np.array_equal(whole[name], stepped[name]) for name in whole)
    with pytest.raises(InputError, match="60 slots, and they are over"):
        control.step([], [])


@pytest.mark.parametrize("limit", ["_ROWS_A_BATCH", "_WORK_A_BATCH"])
def test_batches_do_not_change_the_run(limit, monkeypatch):
    whole = solve(RUN, "pacing")
    monkeypatch.setattr(pacing, limit, 30)
    batched = solve(RUN, "pacing")
    assert batched.solution.equals(whole.solution) and batched.metrics == whole.metrics


def test_its_queues_can_be_plotted():
    result, ax = solve(RUN, "pacing"), Figure().subplots()
    plot_queues(RUN, result, ax)
    assert "pacing" in ax.get_title()
    assert [max(line.get_ydata()) for line in ax.lines] == [
        max(result.metrics["series"][f"{name}_max"]) for name in "QS"
    ]
