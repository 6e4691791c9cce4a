"""`pacing` for `once`: its limits, its controller, and what its prices achieve."""

import pandas as pd
import pytest
from hypothesis import given

from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError
from crowdopt.solvers import controller, solve, take_slot
from support import online as plain
from support import rational

UTILITIES = ["value", "fairness"]


def small_run(slots, **settings):
    return generate("once", workers=6, types=3, regions=25, slots=slots, seed=100, **settings)


def changed(instance, **tables):
    return from_tables("once", {**instance.tables, **tables}, **instance.parameters)


def one_queue(workers, skills, positions, slots, count=1):
    tables = {
        "workers": workers,
        "skills": skills,
        "queues": [("a", 0, 0, 1, count)],
        "positions": positions,
        "arrivals": [(slot, "a", 0, 0, count) for slot in range(slots)],
    }
    return from_tables("once", tables, slots=slots)


def assert_valid_and_at_most(instance, optimum):
    result = solve(instance, "pacing")
    assert result.status in ("feasible", "optimal"), result.message
    assert result.objective <= optimum * (1 + 1e-6) + 1e-9
    assert result.metrics["paper_objective"] == pytest.approx(result.objective)


@given(plain.once_instances())
def test_it_is_valid_and_at_most_the_optimum(instance):
    assert_valid_and_at_most(instance, solve(instance, "exact").bound)


@pytest.mark.parametrize("seed", range(1, 9))
def test_it_is_valid_at_extreme_beta_and_mixed_scales(seed):
    instance = rational.awkward_fairness(seed)
    assert_valid_and_at_most(instance, plain.once_optimum(instance))


@pytest.mark.parametrize("table", ["positions", "arrivals", "skills"])
def test_it_does_nothing_where_nothing_can_be_done(table):
    run = small_run(5)
    assert solve(changed(run, **{table: run.tables[table][:0]}), "pacing").objective == 0


def test_huge_counts_are_taken_in_batches():
    positions = [(slot, "w", 0, 0) for slot in range(50)]
    run = one_queue([("w", 1e8, 10**9, 0)], [("w", "a", 1, 1)], positions, 50, count=10**9)
    assert solve(run, "pacing").objective == pytest.approx(1e8)


def test_tasks_are_kept_for_a_better_worker_who_comes_later():
    positions = [(slot, "poor", 0, 0) for slot in range(400)]
    positions += [(slot, "good", 0, 0) for slot in range(3, 400, 4)]
    workers = [("poor", 9, 5, 0), ("good", 9, 5, 0)]
    run = one_queue(workers, [("poor", "a", 0.2, 1), ("good", "a", 1, 1)], positions, 400)
    assert solve(run, "greedy").objective < 0.25 and solve(run, "pacing").objective > 0.9


@pytest.mark.parametrize(("utility", "policy"), [("value", "ocp"), ("fairness", "focp")])
def test_it_is_near_the_bound_and_above_the_papers_policy(utility, policy):
    run = small_run(600, utility=utility)
    objective = solve(run, "pacing").objective
    assert objective > 0.96 * solve(run, "bound").bound
    assert all(objective > solve(run, policy, V=V).objective for V in (3, 10, 30, 100))


def test_the_units_of_value_and_money_do_not_matter():
    run = small_run(100)
    workers, skills, queues = (run.tables[name] for name in ("workers", "skills", "queues"))
    scaled = changed(
        run,
        workers=workers.assign(budget=workers["budget"] / 1024),
        skills=skills.assign(cost=skills["cost"] / 1024),
        queues=queues.assign(value=queues["value"] * 4096),
    )
    expected = 4096 * solve(run, "pacing").objective
    assert solve(scaled, "pacing").objective == pytest.approx(expected)


@pytest.mark.parametrize("utility", UTILITIES)
def test_the_controller_makes_the_methods_decisions(utility, monkeypatch):
    monkeypatch.setattr("crowdopt.solvers.once.pacing._SLOTS_AT_ONCE", 7)
    run = small_run(20, utility=utility)
    run = changed(run, positions=run.tables["positions"].sample(frac=0.8, random_state=0))
    policy, steps, backlogs = controller(run.outline(), "pacing"), [], [0.0]
    for slot in range(run.slots):
        now = (run.tables[name].query(f"slot == {slot}") for name in ("positions", "arrivals"))
        steps.append(policy.step(*(rows.drop(columns="slot") for rows in now)).assign(slot=slot))
        backlogs.append(policy.Q.mean())
    result = solve(run, "pacing")
    stepped = pd.concat(steps)[list(result.solution.columns)]
    assert len(stepped) > 0
    assert sorted(stepped.values.tolist()) == sorted(result.solution.values.tolist())
    assert result.metrics["mean_backlog"] == pytest.approx(sum(backlogs) / len(backlogs))


def test_the_controller_refuses_an_unknown_queue_and_a_slot_past_the_end():
    policy = controller(small_run(1), "pacing")
    with pytest.raises(InputError, match="is not in the instance"):
        policy.step([], [("type0", 99, 99, 1)])
    assert policy.step([], []).empty
    with pytest.raises(InputError, match="all past"):
        policy.step([], [])


def test_no_slot_can_be_taken_from_it():
    with pytest.raises(InputError, match="pacing has no drift-plus-penalty slot"):
        take_slot(small_run(5), 2, "pacing")
