"""`diff`: what it says adds up, and its optimum is the nearest by brute force."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest

from crowdopt.benchmarks import diff
from crowdopt.instances import from_tables, generate, read, write, write_solution
from crowdopt.models import InputError, evaluate
from crowdopt.solvers import solve
from support.cases import ROOT

CASES = Path(__file__).parents[1] / "cases"


def knapsack():
    pairs = [("van", "anvil", 5, 6), ("van", "bolt", 4, 4), ("van", "cable", 4, 4)]
    return from_tables("gap", {"agents": [("van", 8)], "pairs": pairs})


def test_it_says_what_differs_what_is_lost_and_what_is_left():
    found = diff(knapsack(), [("van", "anvil")])
    assert found.lost == 3 and found.nearest
    assert dict(found.decisions[["job", "only_in"]].to_numpy()) == {
        "anvil": "a",
        "bolt": "b",
        "cable": "b",
    }
    lost = {(by, name): lost for by, name, *_, lost in found.losses.to_numpy()}
    assert lost == {
        ("job", "bolt"): 4,
        ("job", "cable"): 4,
        ("job", "anvil"): -5,
        ("agent", "van"): 3,
    }
    assert found.limits.iloc[0].tolist() == ["within_capacity", "van", 8, 2, 0]


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_the_one_nearest_to_a(seed):
    rng, jobs = np.random.default_rng(seed), range(5)
    pairs = [(a, j, int(rng.integers(1, 3)), 1) for a in "ab" for j in jobs]
    instance = from_tables("gap", {"agents": [("a", 2), ("b", 2)], "pairs": pairs})
    plans = [{(a, j) for j, a in enumerate(p) if a} for p in product(("a", "b", ""), repeat=5)]
    scores = [evaluate(instance, sorted(plan)) for plan in plans]
    valid = [(plan, s.objective) for plan, s in zip(plans, scores, strict=True) if s.feasible]
    mine, best = valid[rng.integers(len(valid))][0], max(value for _, value in valid)
    found = diff(instance, sorted(mine))
    assert (found.b.status, found.b.objective, found.nearest) == ("optimal", best, True)
    assert len(found.decisions) == min(len(mine ^ plan) for plan, value in valid if value == best)


@pytest.mark.parametrize(
    ("case", "method"),
    [(f"{p}-1", "random") for p in ("office", "poc", "pstasker")]
    + [(f"{p}-1", lambda _: []) for p in ("slot", "once")],
)
def test_the_losses_add_up_on_every_problem(case, method):
    instance = read(CASES / f"{case}.json")
    found = diff(instance, method)
    assert found.b.objective == pytest.approx(solve(instance).objective) and found.lost > 0
    by_kind = found.losses.groupby("by")["lost"].sum()
    of_ids = by_kind[by_kind.index.isin([c.name for c in instance.solution_schema.columns])]
    assert by_kind.drop(of_ids.index).sum() + of_ids[:1].sum() == pytest.approx(found.lost)


def test_a_users_problem_that_is_minimised():
    instance = generate(str(ROOT / "examples/balance.py"), workers=2, tasks=6, seed=3)
    found = diff(instance, "fastest-worker")
    assert found.lost == found.a.objective - found.b.objective == found.losses["lost"].sum() > 0
    assert (found.limits["a_slack"] == 0).sum() <= 1 < len(found.decisions)


def test_an_invalid_solution_shows_its_broken_limit():
    found = diff(knapsack(), [("van", "anvil"), ("van", "bolt")])
    assert (found.a.status, found.lost, found.limits["a_slack"].min()) == ("invalid", None, -2)


def test_a_model_that_is_too_large_leaves_the_decisions_and_metrics(crowdopt):
    write(generate("poc", phones=20, slots=1000), "large.json")
    shown = crowdopt("diff", "large.json", "greedy", "poc").out
    assert "Decisions that differ" in shown and "Metrics that differ" in shown
    assert "which was not built" in shown and "The objective by" not in shown


def test_there_is_nothing_to_compare_on_an_infeasible_instance():
    with pytest.raises(InputError, match=r"is infeasible.*can go only to van"):
        diff(knapsack().replace(assign="exactly_once"), [])


def test_the_command_takes_files_and_methods(crowdopt):
    campus = ROOT / "examples/campus.json"
    write_solution(read(campus), solve(read(campus), "oca").solution, "oca.csv")
    (same,) = crowdopt("diff", campus, "oca.csv", "oca", "--json").records
    assert (same["lost"], same["decisions"], same["nearest"]) == (0, [], None)
    shown = crowdopt("diff", campus, "oca.csv", "--plot", "both.pdf")
    assert "A is worse by 3.2" in shown.out and "What is left of within_capacity" in shown.out
    assert b"/Type3" not in Path("both.pdf").read_bytes()
    write(knapsack(), "k.json")
    for wrong, cause in [
        ("none.csv", "none.csv"),
        ("ocaa", "Did you mean"),
        ("bound", "no solution"),
    ]:
        refused = crowdopt("diff", "k.json", wrong)
        assert refused.code == 2 and cause in refused.err
