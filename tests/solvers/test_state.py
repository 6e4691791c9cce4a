"""What a user's online policy is shown, and the arrays that it may return."""

import gc
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import from_tables, generate
from crowdopt.models.core.instance import Instance
from crowdopt.solvers import online, solve

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'poc_policy.py'}:my_poc"
ONCE = generate("once", workers=4, regions=9, slots=12)
POC = generate("poc", phones=3, slots=12)
POC = from_tables(
    "poc", {**POC.tables, "offers": [(0, "p0", 4), (2, "p1", 9), (5, "p0", 3)]}, slots=12
)


def in_order(solution):
    """One row for each slot, phone and type, however the method has split them."""
    return solution.fillna({"type": ""}).groupby(["slot", "phone", "type"]).sum().reset_index()


def one_task_in_arrays(state):
    now = state.arrays
    able = (now.backlog[now.queue] > 0) & (now.cost <= now.budget_left[now.worker])
    return able & (np.cumsum(able) == 1)


def one_task_in_rows(state):
    pairs = state.tables["pairs"].merge(state.tables["workers"][["worker", "budget_left"]])
    able = pairs[(pairs["backlog"] > 0) & (pairs["cost"] <= pairs["budget_left"])]
    return able[["worker", "type", "x", "y"]].head(1).assign(count=1)


def first_type_in_arrays(state):
    now = state.arrays
    dispatched, allocated = np.zeros((2, *now.backlog.shape))
    dispatched[0, 0], allocated[:, 0] = now.arrivals[0], np.minimum(now.seconds, 1)
    return {"dispatched": dispatched, "purchased": now.offered, "allocated": allocated}


def first_type_in_rows(state):
    kind, phones = state.tables["types"].iloc[0], state.tables["phones"]
    rows = [("p0", kind["type"], kind["arrivals"], 0, 0)]
    for phone, seconds, offered in phones.itertuples(index=False):
        rows.append((phone, kind["type"], 0, offered, min(seconds, 1)))
    return rows


CASES = pytest.mark.parametrize(
    ("run", "in_arrays", "in_rows"),
    [(ONCE, one_task_in_arrays, one_task_in_rows), (POC, first_type_in_arrays, first_type_in_rows)],
    ids=["once", "poc"],
)


def states_of(run, policy):
    states = []
    result = solve(run, online(lambda state: states.append(state) or policy(state)))
    assert result.status == "feasible" and len(result.solution), result.message
    return states, result


@pytest.mark.parametrize(("V", "understated"), [(5, 1), (100, 1), (5, 20)])
def test_the_example_makes_the_decisions_of_poc(V, understated):
    run = generate("poc", phones=8, slots=600, seed=3)
    # With arrivals above their stated maximum, phones run short of time.
    types = run.tables["types"].eval(f"max_arrivals = max_arrivals / {understated}")
    run = from_tables("poc", {**run.tables, "types": types}, **run.parameters)
    ours, example = solve(run, "poc", V=V), solve(run, EXAMPLE, V=V)
    assert ours.solution["allocated"].sum() > 0
    pd.testing.assert_frame_equal(
        in_order(example.solution), in_order(ours.solution), check_dtype=False, check_exact=True
    )
    assert example.objective == pytest.approx(ours.objective) and example.knew == "online"


@CASES
def test_arrays_and_rows_lead_to_the_same_states_also_when_mixed(run, in_arrays, in_rows):
    def mixed(state):
        return (in_rows if state.slot % 2 else in_arrays)(state)

    expected, result = states_of(run, in_rows)
    for policy in (in_arrays, mixed):
        states, other = states_of(run, policy)
        assert other.objective == pytest.approx(result.objective)
        # These tables are first asked for now, after the run has ended.
        for state, before in zip(states, expected, strict=True):
            np.testing.assert_equal(tuple(state.arrays), tuple(before.arrays))
            assert all(state.tables[name].equals(before.tables[name]) for name in before.tables)


@CASES
def test_a_kept_state_stays_true_of_its_slot(run, in_arrays, in_rows):
    at_the_time = []

    def noting(state):
        at_the_time.append({name: table.copy() for name, table in state.tables.items()})
        return in_arrays(state)

    states_of(run, noting)
    for state, tables in zip(states_of(run, in_arrays)[0], at_the_time, strict=True):
        assert all(state.tables[name].equals(table) for name, table in tables.items())
    assert not at_the_time[0]["queues"].equals(at_the_time[-1]["queues"])


@CASES
def test_no_frame_is_built_unless_it_is_asked_for(run, in_arrays, in_rows):
    states, _ = states_of(run, in_arrays)
    assert not any(isinstance(thing, pd.DataFrame) for thing in reachable(states))
    assert states[3].tables["queues"] is states[3].tables["queues"]
    assert sum(isinstance(thing, pd.DataFrame) for thing in reachable(states)) == 1


def reachable(root):
    """Through attributes, items, closures and arrays' bases, but not through modules."""
    found, waiting = {}, [root]
    while waiting:
        thing = waiting.pop()
        if id(thing) in found or isinstance(thing, type | ModuleType):
            continue
        found[id(thing)] = thing
        if isinstance(thing, FunctionType):
            waiting += [thing.__closure__, thing.__defaults__, vars(thing)]
        else:
            waiting += [thing.base] if isinstance(thing, np.ndarray) else gc.get_referents(thing)
    return found.values()


@CASES
def test_a_state_is_read_only_and_leads_to_no_later_slot(run, in_arrays, in_rows):
    state = states_of(run, in_arrays)[0][3]
    assert all(array.base is None and not array.flags.writeable for array in state.arrays)
    things = reachable(state)
    assert not any(isinstance(thing, Instance) for thing in things)
    arrays = [thing for thing in things if isinstance(thing, np.ndarray)]
    whole_run = [thing for thing in reachable(vars(run)) if isinstance(thing, np.ndarray)]
    assert not any(np.may_share_memory(own, other) for own in arrays for other in whole_run)


@pytest.mark.parametrize("nothing", [None, [], {}, pd.DataFrame()])
@pytest.mark.parametrize("run", [ONCE, POC], ids=["once", "poc"])
def test_a_policy_may_do_nothing(run, nothing):
    result = solve(run, online(lambda state: nothing))
    assert (result.status, result.objective, len(result.solution)) == ("feasible", 0, 0)


def counts(value):
    return lambda now: {"count": np.full(len(now.worker), value)}


@pytest.mark.parametrize(
    ("run", "answer", "cause"),
    [
        (ONCE, counts(0.5), "count[0] must be a whole number, but is 0.5"),
        (ONCE, counts(-1), "count[0] must be at least 0, but is -1"),
        (ONCE, counts(np.nan), "count[0] must be a number, but is nan"),
        (ONCE, counts(1e30), "count[0] must be finite and at most 1e+15"),
        (ONCE, counts("1"), "count must be an array of real numbers"),
        (ONCE, lambda now: np.zeros(999), "but has (999,)"),
        (POC, lambda now: {"allocated": now.backlog.T}, "the shape (3, 4), but has (4, 3)"),
        (POC, lambda now: {"purchased": 1}, "purchased must have the shape (3,), but has ()"),
        (POC, lambda now: {"purchased": [0, np.inf, 0]}, "purchased[1] must be finite"),
        (POC, lambda now: {"allocated": [[0], [0, 0]]}, "must be an array of shape (3, 4)"),
        (POC, lambda now: {"dispatched": now.backlog - 1}, "dispatched[0, 0] must be at least 0"),
        (POC, lambda now: {"purchase": now.offered}, "Did you mean 'purchased'?"),
    ],
)
def test_a_bad_array_is_invalid_and_names_its_slot(run, answer, cause):
    result = solve(run, online(lambda state: answer(state.arrays) if state.slot == 4 else None))
    assert result.status == "invalid"
    assert result.message.startswith("in slot 4, ") and cause in result.message


def test_arrays_are_not_clipped_to_the_real_limits():
    result = solve(POC, online(lambda state: {"purchased": state.arrays.offered + 1}))
    assert result.status == "invalid" and "offers" in result.message
