"""The routes for agents that see the jobs alike, each on its own against brute force."""

import math
from itertools import combinations

import numpy as np
import pytest

from crowdopt.instances import generate
from crowdopt.instances.generators.gap import STRUCTURES
from crowdopt.solvers import solve
from crowdopt.solvers.assignment import portfolio, trials
from crowdopt.solvers.assignment.alike import (
    Bins,
    cannot_hold_all,
    find_patterns,
    fullest_subset,
    solve_pooled,
    usable_capacity,
)
from crowdopt.solvers.assignment.pieces import Reduced
from crowdopt.solvers.assignment.reduced_milp import solve_whole
from crowdopt.solvers.core.method import Run
from differential.assignment import case_of
from support.assignment import gap
from support.cases import assert_proves


def alike(capacities, values, weights, **parameters):
    jobs = list(enumerate(zip(values, weights, strict=True)))
    pairs = [(a, j, v, w) for a in range(len(capacities)) for j, (v, w) in jobs]
    return gap(capacities, pairs, **parameters)


def packing(capacities, weights):
    return alike(capacities, np.ones(len(weights)), weights, assign="exactly_once")


def is_ruled_out(instance):
    return cannot_hold_all(Bins.of(Reduced.of(instance.pairs).whole_piece().core))


@pytest.mark.parametrize("seed", range(10))
def test_subset_sums_equal_enumeration(seed):
    rng = np.random.default_rng(seed)
    weight, capacity = rng.integers(0, 60, 8).astype(float), float(rng.integers(0, 200))
    sums = (sum(s) for size in range(9) for s in combinations(weight, size))
    best = max(total for total in sums if total <= capacity)
    taken = fullest_subset(weight, capacity)
    assert len(set(taken)) == len(taken)
    assert weight[taken].sum() == usable_capacity(weight, capacity) == best
    rounded = (weight * math.pi)[fullest_subset(weight * math.pi, (capacity + 0.5) * math.pi)]
    assert rounded.sum() == pytest.approx(best * math.pi)


@pytest.mark.parametrize(
    ("capacities", "weights"),
    [
        ([100] * 3, [34, 35, 36, 37, 38, 39, 40, 1, 2]),
        ([100] * 3, [80, 81, 21, 22, 23, 24, 25]),
        ([21, 21, 21], [4, 4, 6, 6, 8, 8, 12, 14, 0]),
    ],
    ids=["too many", "too bulky", "too wasteful"],
)
def test_each_bin_packing_bound_sees_what_the_total_weight_hides(capacities, weights):
    instance = packing(capacities, weights)
    assert sum(weights) <= sum(capacities) and case_of(instance).optimum is None
    assert is_ruled_out(instance)


def test_no_packing_that_exists_is_ruled_out():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(120):
        weight = rng.integers(1, 30, 7) * rng.choice([1, 0.1, math.pi])
        capacity = np.maximum(np.bincount(rng.permutation(7) % 3, weight), weight.max())
        instance = packing(np.maximum(capacity - rng.integers(0, 2, 3), weight.max()), weight)
        verdicts.append((is_ruled_out(instance), case_of(instance).optimum is None))
    assert (True, False) not in verdicts
    assert {(True, True), (False, False)} <= set(verdicts)


def test_the_pooled_knapsack_brackets_the_optimum():
    rng, closed = np.random.default_rng(1), 0
    for _ in range(40):
        weight = rng.integers(1, 20, 9) * rng.choice([1, math.e])
        value = (weight, rng.integers(1, 30, 9), rng.random(9))[rng.integers(3)]
        instance = alike(rng.uniform(0.1, 0.3, 3) * weight.sum(), value, weight)
        piece = Reduced.of(instance.pairs).whole_piece()
        incumbent, optimum = piece.incumbent, case_of(instance).optimum
        solve_pooled(incumbent, Bins.of(piece.core), Run())
        found = instance.definition.score(instance, instance.decisions_from(piece.chosen()))
        assert found.feasible and incumbent.bound * piece.worth >= optimum * (1 - 1e-12)
        assert not incumbent.closed or found.objective == pytest.approx(optimum)
        closed += incumbent.closed
    assert closed > 10


@pytest.mark.parametrize("assign", ["at_most_once", "exactly_once"])
@pytest.mark.parametrize("seed", range(5))
def test_merged_agents_and_merged_jobs_keep_the_optimum(seed, assign):
    rng = np.random.default_rng(seed)
    value, weight = rng.integers(5, 20, (2, 4))[:, rng.integers(0, 4, 9)]
    room = math.ceil(weight.sum() / 4) + 2
    pairs = [(a, j, value[j] + a % 2 * j % 2, weight[j]) for a, j in np.ndindex(4, 9)]
    instance = gap([room, room + 3] * 2, pairs, assign=assign)
    optimum, reduced = case_of(instance).optimum, Reduced.of(instance.pairs)
    patterns = find_patterns(reduced.whole_piece().core)
    for model in (patterns.solve, solve_whole):
        incumbent = reduced.whole_piece().incumbent
        model(incumbent, Run())
        assert incumbent.closed
        assert (None if incumbent.best is None else incumbent.cost * reduced.worth) == optimum


def test_the_plain_model_takes_over_from_a_tree_that_gets_nowhere(monkeypatch):
    instance = generate("gap", agents=3, jobs=20, type="d", sense="min", assign="exactly_once")
    optimum = solve(instance).objective
    monkeypatch.setattr(trials, "_FIRST_LOOK", 0)
    monkeypatch.setattr(trials, "_FULL_SHARE", math.inf)
    monkeypatch.setattr(portfolio.Improver, "dive", lambda self: None)
    monkeypatch.setattr(portfolio.Improver, "move", lambda self: 1)
    monkeypatch.setattr(portfolio.Proof, "advance", lambda self: 10**12)
    result = solve(instance, threads=1, confirm="never")
    assert_proves(result, optimum, rel=0)
    assert "plain model" in result.route


@pytest.mark.parametrize("structure", ["knapsacks", "correlated-knapsacks", "subset-sums"])
def test_multiple_knapsacks_are_pooled(structure):
    result = solve(generate("gap", structure=structure, agents=5, jobs=80))
    assert (result.status, result.route) == ("optimal", "pooled knapsack")


def test_one_job_too_many_is_counted():
    result = solve(generate("gap", structure="one-too-many", agents=30, jobs=100))
    assert (result.status, result.route) == ("infeasible", "bin-packing bound")


@pytest.mark.parametrize("structure", STRUCTURES)
def test_every_structure_is_solved_as_brute_force_solves_it(structure):
    instance = generate("gap", structure=structure, agents=4, jobs=10)
    for route in ("auto", "merged"):
        assert_proves(solve(instance, route=route, confirm="never"), case_of(instance).optimum)
