"""The options that say how to read the location-aware paper's greedy and baselines."""

import pytest

from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError
from crowdopt.solvers import solve


def gap(capacities, pairs, **parameters):
    agents = [{"agent": agent, "capacity": room} for agent, room in enumerate(capacities)]
    rows = [dict(zip(("agent", "job", "value", "weight"), row, strict=True)) for row in pairs]
    return from_tables("gap", {"agents": agents, "pairs": rows}, **parameters)


def one_queue(count):
    """One worker, who earns 1.5 a slot, and tasks that cost 1 and arrive in the first slot."""
    tables = {
        "workers": [("w", 1.5, 9, 1)],
        "skills": [("w", "a", 1, 1)],
        "queues": [("a", 0, 0, 1, count)],
        "positions": [(slot, "w", 0, 0) for slot in range(4)],
        "arrivals": [(0, "a", 0, 0, count)],
    }
    return from_tables("once", tables, slots=4)


def test_starting_from_pairs_escapes_the_dense_small_job():
    instance = gap([20], [(0, "small", 2, 1), (0, "a", 10, 10), (0, "b", 10, 10)])
    values = [solve(instance, "oca-greedy", enumerate=size).objective for size in range(4)]
    assert values == [12, 12, 20, 20]


@pytest.mark.parametrize("seed", range(5))
def test_enumeration_is_oca_where_three_tasks_fill_any_budget(seed):
    instance = generate("office", workers=8, regions=9, tasks=25, seed=seed)
    enumerated = solve(instance, "oca-greedy", enumerate=3).objective
    assert enumerated == pytest.approx(solve(instance, "oca").objective)


def test_blind_agents_waste_their_room_on_one_job():
    instance = gap([1, 1], [(0, "a", 3, 1), (1, "a", 5, 1)])
    assert solve(instance, "random").objective == 3
    for method, options in (("greedy-blind", {}), ("random", {"blind": True})):
        assert solve(instance, method, **options).objective == 5
        assert solve(instance, method, keeper="first", **options).objective == 3


def test_blind_agents_cannot_assign_every_job():
    with pytest.raises(InputError, match="at_most_once"):
        solve(gap([1], [(0, "a", 1, 1)], assign="exactly_once"), "random", blind=True)


@pytest.mark.parametrize("method", ["greedy", "random"])
def test_a_slots_budget_is_not_saved(method):
    done = [solve(one_queue(9), method, spend=s).metrics["tasks_done"] for s in ("savings", "slot")]
    assert done == [6, 3]


@pytest.mark.parametrize("method", ["greedy", "random"])
def test_a_head_start_counts_for_the_papers_score_alone(method):
    result = solve(one_queue(1), method, head_start=30)
    assert (result.metrics["paper_objective"], result.objective) == (6 / 4, 1 / 4)
