"""Every route of `exact` against brute force and the plain model.

CROWDOPT_DIFFERENTIAL=5000 runs that many instances of each size instead of a few.
"""

import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from crowdopt.instances import generate, read, write
from crowdopt.solvers import solve
from crowdopt.solvers.assignment import portfolio, reduced_milp
from crowdopt.solvers.assignment.bundles import packing
from crowdopt.solvers.assignment.lagrangian import table, tuning
from crowdopt.solvers.assignment.lagrangian.core import make_core
from crowdopt.solvers.assignment.lagrangian.root import solve_root
from crowdopt.solvers.assignment.lagrangian.subproblem import NONE, Subproblem
from crowdopt.solvers.assignment.pieces import Reduced
from crowdopt.solvers.core.method import Run
from support.assignment import brute_force, gap, knapsack
from support.cases import assert_proves, cut_short

COUNT = int(os.environ.get("CROWDOPT_DIFFERENTIAL", 120))
ROUTES = ["auto", "bundles", "tree", "milp"]
HARD = generate("gap", agents=20, jobs=200, type="d", sense="min", assign="exactly_once")


def random_gap(seed, agents, jobs):
    rng = np.random.default_rng(seed)
    shape = agents, jobs = rng.integers(1, agents + 1), rng.integers(1, jobs + 1)
    weight = [
        rng.integers(0, 9, shape),
        rng.uniform(0.1, 9, shape),
        rng.integers(1, 90, shape) / 10,
        rng.integers(10**11, 10**12, shape),
        np.tile(rng.integers(1, 4, jobs), (agents, 1)),
    ][rng.integers(5)]
    value = [
        rng.integers(-3, 20, shape),
        rng.uniform(-1, 9, shape) * 10.0 ** rng.integers(-7, 8),
        np.round(weight / max(weight.max(), 1) * 50 + rng.uniform(0, 9, shape), 2),
        rng.integers(1, 4, shape) * 10**9 + rng.integers(0, 9, shape),
        np.outer(rng.uniform(0.5, 1, agents), rng.integers(1, 3, jobs)),
    ][rng.integers(5)]
    allowed = rng.random(shape) < rng.choice([0.4, 0.8, 1])
    if rng.random() < 0.2:
        allowed &= np.equal.outer(np.arange(agents) % 2, np.arange(jobs) % 2)
    capacity = weight.sum(axis=1) / agents * rng.uniform(0.4, 1.6, agents)
    capacity = np.ceil(capacity) if rng.random() < 0.5 else capacity
    pairs = [(a, j, value[a, j], weight[a, j]) for a, j in np.argwhere(allowed)]
    sense, assign = rng.choice(["max", "max", "min"]), rng.choice(["at_most_once", "exactly_once"])
    return gap(capacity, pairs, sense=sense, assign=assign)


def check_every_route(instance, optimum):
    exactly = 0 if instance.whole_objective else 1e-8
    for route in ROUTES:
        assert_proves(solve(instance, route=route, time_limit=60), optimum, rel=exactly)
    bound, found = solve(instance, "bound"), solve(instance, "local-search", effort=0.2)
    if optimum is None:
        assert found.status == "unknown"
        return
    sign, noise = 1 if instance.sense == "max" else -1, 1e-9 * abs(optimum)
    assert sign * bound.bound >= sign * optimum - noise
    if found.objective is None:  # Only where every job must be placed may a heuristic fail.
        assert (found.status, instance.parameters["assign"]) == ("unknown", "exactly_once")
    else:
        assert sign * found.objective <= sign * optimum + noise


@pytest.mark.parametrize("first", range(0, COUNT, 20))
def test_small_instances_against_brute_force(first, monkeypatch):
    if first % 40:  # The heuristic then gets its turn even here.
        monkeypatch.setattr(tuning, "HEAD_START", 0)
    for seed in range(first, first + 20):
        instance = random_gap(seed, 3, 7)
        check_every_route(instance, brute_force(instance))


@pytest.mark.parametrize("seed", range(COUNT // 5))
def test_larger_instances_against_the_plain_model(seed):
    instance = random_gap(seed, 6, 22)
    if seed % 3 == 0:
        scale = 1 + seed % 2
        instance = generate("office", seed=seed, workers=8, tasks=24, regions=9, budget_scale=scale)
    # The routes are the second opinion here.
    plain = solve(instance, "milp", backend=("highs", "cpsat")[seed % 2], confirm="never")
    assert plain.status in ("optimal", "infeasible")
    check_every_route(instance, plain.objective)


@pytest.mark.parametrize("seed", range(COUNT // 20))
def test_odd_cycles_are_settled_by_cuts_or_by_the_milp(seed, monkeypatch):
    instance = generate("office", seed=seed, workers=60, tasks=150, regions=50)
    optimum = solve(instance, "milp", confirm="never").objective
    assert_proves(solve(instance), optimum, rel=1e-8)
    monkeypatch.setattr(packing, "_CUT_ROUNDS", 0)
    assert_proves(solve(instance, route="bundles"), optimum, rel=1e-8)


@pytest.mark.parametrize("seed", range(COUNT // 20))
def test_a_tree_that_is_split_at_every_node_loses_no_branch(seed, monkeypatch):
    instance = generate(
        "gap", seed=seed, agents=4, jobs=20, type="d", sense="min", assign="exactly_once"
    )
    monkeypatch.setattr(tuning, "SLICE", 1)
    monkeypatch.setattr(tuning, "HEAD_START", 0)
    monkeypatch.setattr(portfolio.Improver, "dive", lambda self: None)
    monkeypatch.setattr(portfolio.Improver, "move", lambda self: 10**12)
    monkeypatch.setattr("crowdopt.solvers.assignment.methods._SECONDS_ALONE", 0)
    found = solve(instance, route="tree", threads=1 + seed % 3)
    assert_proves(found, solve(instance, "milp", backend="cpsat", confirm="never").objective, rel=0)


@given(st.integers(0, 10**6), st.booleans())
def test_the_reduced_milps_keep_an_optimum(seed, by_bundles):
    instance = random_gap(seed, 3, 7)
    reduced, optimum = Reduced.of(instance.pairs), brute_force(instance)
    assume(len(reduced.position) and optimum is not None)
    incumbent = reduced.whole_piece().incumbent
    root = solve_root(incumbent, np.zeros(1, dtype=np.int64))
    if not by_bundles:
        reduced_milp.solve_pairs(incumbent, root.affordable(incumbent.target), Run())
    elif not incumbent.closed:
        assert reduced_milp.solve_near_bundles(incumbent, root, Run())
    assert incumbent.cost * reduced.worth == pytest.approx(optimum, rel=1e-8, abs=1e-13)
    assert incumbent.proved_bound == pytest.approx(incumbent.cost, rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("cells", [0, 200, table._CELLS], ids=["lists", "mixed", "table"])
def test_bounds_and_penalties_against_every_subset(cells, monkeypatch):
    monkeypatch.setattr(table, "_CELLS", cells)
    agents, jobs = 3, 9
    agent, job = np.divmod(np.arange(agents * jobs), jobs)
    subsets = (np.arange(2**jobs)[:, None] >> np.arange(jobs) & 1).astype(bool)
    for seed in range(COUNT):
        rng = np.random.default_rng(seed)
        weight = rng.integers(0, rng.choice([3, 20, 300]), (agents, jobs)).astype(float)
        cost = rng.integers(0, 9, weight.shape) - weight * (seed % 2)
        room = np.maximum(weight.sum(axis=1) * rng.random(agents), weight.max(axis=1))
        core, _ = make_core(agent, job, cost.ravel(), weight.ravel(), np.append(room, 0))
        part = Subproblem(
            core, np.arange(len(job)), NONE, np.zeros(jobs), 1.0, np.zeros(1, np.int64)
        )
        # One part for all prices, since each knapsack starts from the last one's rate.
        for cap in (0.0, 0.5, 3.0, np.inf):
            part.dual.price[:] = price = rng.normal(4, 4, jobs).round(seed % 3)
            earned = np.where(subsets @ weight.T <= room, subsets @ (price - cost).T, -np.inf)
            best = earned.max(axis=0)
            assert part.bound() == pytest.approx(price.sum() - best.sum(), abs=1e-8)
            forced_in = np.array([best - earned[held].max(axis=0) for held in subsets.T]).T
            forced_out = np.array([best - earned[~held].max(axis=0) for held in subsets.T]).T
            true = (forced_in - forced_out + forced_out.sum(axis=0)).ravel()
            pairs, penalty = part.penalties(cap)
            assert (penalty <= true[pairs] + 1e-8).all()
            if cells > 200:
                assert (penalty >= np.minimum(true[pairs], cap) - 1e-8).all()


def test_the_route_follows_the_structure():
    dense = generate("gap", agents=3, jobs=60)
    rows = dense.tables["pairs"].to_numpy()
    twice = [(3 * k + int(a[1:]), f"{j}/{k}", v, w) for k in (0, 1) for a, j, v, w in rows]
    parts = solve(gap(dense.pairs.capacity.tolist() * 2, twice))
    assert parts.route == "2 independent parts: Lagrangian branch and bound"
    assert_proves(parts, 2 * solve(dense, "milp").objective)
    assert solve(generate("office")).route == "bundle LP with cuts"
    assert solve(knapsack(range(1, 60), range(2, 61), 500)).route == "knapsack branch and bound"


@pytest.mark.parametrize("name", ["b10200", "c20200", "d05100", "e20200", "c10400", "d20100"])
def test_no_result_contradicts_the_published_value(data, name):
    published = pd.read_csv(data / "gap" / "known_values.csv").set_index("name")["best_value"][name]
    instance = read(data / "gap" / name, sense="min")
    quick, found = solve(instance, "bound").bound, solve(instance, "local-search", effort=0.2)
    *_, result = cut_short(
        lambda seconds: solve(instance, time_limit=seconds),
        until=lambda result: result.objective is not None and result.bound >= quick,
        first=0.75,
    )
    assert 0.997 * published < quick <= result.bound <= published <= result.objective
    assert published <= found.objective < 1.01 * published


@pytest.mark.parametrize("limit", [0, 0.05, 0.5])
def test_a_time_out_gives_a_solution_and_a_valid_bound(limit):
    start = solve(HARD, "greedy")
    result = solve(HARD, time_limit=limit, warm_start=start)
    assert result.status == "feasible" and result.bound < result.objective <= start.objective


@pytest.mark.parametrize("method", ["exact", "milp"])
def test_ctrl_c_hands_back_the_best_so_far(method, tmp_path):
    write(HARD, tmp_path / "hard.json")
    talkative = (
        "from crowdopt.cli import main, session as s; "
        "s._QUIET_SECONDS = s._SECONDS_BETWEEN_LINES = 0.3; main()"
    )
    command = [sys.executable, "-c", talkative, "solve", tmp_path / "hard.json", "-m", method]
    with subprocess.Popen(
        [*command, "--time-limit", "100"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        assert any("best" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out = process.stdout.read()
    assert process.returncode == 0 and "feasible (stopped by Ctrl-C)" in out and "bound" in out


def test_local_search_is_repeatable_and_beats_oca():
    instance = generate("office", workers=60, budget_scale=2)
    first, again = (solve(instance, "local-search", effort=0.2, seed=4) for _ in range(2))
    assert first.solution.equals(again.solution)
    assert first.objective > max(
        solve(instance, "oca").objective, 0.995 * solve(instance).objective
    )
