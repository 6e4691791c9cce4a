"""`sparse`: optima against brute force, and online methods that cannot peek."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.neighbors import KNeighborsRegressor

from crowdopt.benchmarks import compare
from crowdopt.instances import from_tables, generate
from crowdopt.models import InputError, evaluate
from crowdopt.models.sparse.evaluator import cycle_error
from crowdopt.models.sparse.inference import infer
from crowdopt.solvers import solve
from crowdopt.solvers.sparse import minima
from crowdopt.solvers.sparse.estimators import estimator_for
from support import rational
from support.cases import BACKENDS, INSTALLED, OPTIMA, assert_proves, case, cases_of
from support.sparse import instances

KINDS = ["knn", "idw", "ridge", "svr"]
ONLINE = ["oo-ta", "qbc", "ernd", "gpr", "uns", "random"]
FIELD = generate("sparse", cells=9, cycles=20, missing=0.1)


def plain_estimate(instance, sensed, truth, cell):
    kind, points = instance.parameters["inference"], instance.positions
    if kind not in ("knn", "idw"):
        return infer(instance, np.array(sensed), truth[list(sensed)])[cell]
    near = sorted((math.dist(points[cell], points[other]), other) for other in sensed)
    near = near[: instance.parameters["neighbours"]]
    weights = [1 if kind == "knn" else (d == 0) if near[0][0] == 0 else 1 / d for d, _ in near]
    return sum(w * truth[other] for w, (_, other) in zip(weights, near, strict=True)) / sum(weights)


def smallest_sizes(instance):
    for truth in instance.readings:
        cells = np.flatnonzero(~np.isnan(truth)).tolist()
        for sensed in (s for size in range(1, len(cells) + 1) for s in combinations(cells, size)):
            misses = [
                abs(plain_estimate(instance, sensed, truth, c) - truth[c])
                for c in cells
                if c not in sensed
            ]
            if sum(misses) / len(cells) < instance.parameters["epsilon"] - 1e-10:
                yield len(sensed)
                break


def brute_force(instance):
    sizes, wanted = (
        sorted(smallest_sizes(instance)),
        math.ceil(instance.parameters["p"] * len(instance.readings)),
    )
    return sum(sizes[:wanted]) if len(sizes) >= wanted else None


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("name", cases_of("sparse"))
def test_known_optima_are_proved(name, backend):
    # SCIP takes 7 s on each of these plain models; the differential test gives it small ones.
    for method in ("exact",) if backend == "scip" else ("exact", "milp"):
        found = solve(case(name), method, backend=backend, confirm="never")
        assert_proves(found, OPTIMA[name], rel=0)


@given(instances(["knn", "idw"]))
def test_exact_and_milp_equal_brute_force(instance):
    optimum = brute_force(instance)
    assert_proves(exact := solve(instance), optimum, rel=0)
    assert_proves(solve(instance, "milp"), optimum, rel=0)
    if optimum is not None:
        assert solve(instance, "bound").bound <= optimum
        assert_proves(solve(instance, "milp", backend="cpsat", warm_start=exact), optimum, rel=0)


@pytest.mark.parametrize("kind", ["ridge", "svr", KNeighborsRegressor(2)])
def test_the_search_equals_brute_force_for_regressors(kind, monkeypatch):
    monkeypatch.setattr(minima, "_WORTH_A_GREEDY_PASS", 0)
    instance = generate("sparse", cells=6, cycles=4, missing=0.1, inference=kind, epsilon=0.2)
    assert_proves(solve(instance), brute_force(instance), rel=0)
    with pytest.raises(InputError, match="covers knn and idw"):
        solve(instance, "milp")


@pytest.mark.parametrize("seed", range(40))
def test_offsets_and_mixed_scales_agree_with_fractions(seed, monkeypatch):
    instance = rational.awkward_sparse(seed)
    for cycle, errors in rational.sparse_errors(instance).items():
        for sensed, error in errors.items():
            found = cycle_error(instance, cycle, np.array(sensed))
            assert (found < instance.threshold) == rational.is_good(instance, error)
    optimum = rational.sparse_optimum(instance)
    assert solve(instance, "bound").bound == optimum
    monkeypatch.setattr(minima, "_WORTH_A_GREEDY_PASS", 0)
    assert_proves(solve(instance), optimum, rel=0)
    if instance.parameters["inference"] != "ridge":
        backend = INSTALLED[seed % len(INSTALLED)]
        assert_proves(solve(instance, "milp", backend=backend), optimum, rel=0)


def on_a_line(x, values, y=0, **parameters):
    cells = pd.DataFrame({"cell": range(len(x)), "x": x, "y": y})
    readings = [(0, cell, value) for cell, value in enumerate(values)]
    return from_tables("sparse", {"cells": cells, "readings": readings}, **parameters)


@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize(
    ("values", "epsilon", "optimum"),
    [
        ([1000000000.1, 1000000000.3], 0.1, 2),
        ([1000000000.1, 1000000000.4], 0.15000001, 1),
        ([0, 1.999999998], 1, 2),
        ([0, 1.999999997999999], 1, 1),
        ([-1e30, 0.3, 1e30], 0.1, 3),
        ([-1e30, 0.3, 1e30], 0.1000001, 2),
    ],
)
def test_an_error_beside_epsilon_falls_on_its_true_side(values, epsilon, optimum, method):
    instance = on_a_line(range(len(values)), values, epsilon=epsilon)
    assert_proves(solve(instance, method), optimum, rel=0)


@pytest.mark.parametrize(
    ("x", "y", "nearest"),
    [
        ([0, 3, 2, 1e15], 0, 2),
        ([0, 1e9, 1e9], [0, 1, 0], 2),
        ([1e12 + 0.02, 1e12, 1e12 + 0.03], 0, 2),
        ([1000000000.2, 1000000000.1, 1000000000.3], 0, 1),
        ([0.2, 0.1 * 3, 0.1], 0, 1),
        ([1e9 + 2 / 3, 1e9 + 1 / 3, 1e9 + 1], 0, 1),
    ],
)
def test_only_equal_or_rounded_distances_tie(x, y, nearest):
    instance = on_a_line(x, range(len(x)), y, epsilon=1, neighbours=1)
    assert infer(instance, np.array([1, 2]), np.array([1.0, 2.0]))[0] == nearest


def shifted(offset, **parameters):
    tables = dict(FIELD.tables)
    tables["readings"]["value"] = [float(f"{offset + v:.2f}") for v in tables["readings"]["value"]]
    for axis in "xy":
        tables["cells"][axis] = [float(f"{offset + v:.1f}") for v in tables["cells"][axis]]
    return from_tables("sparse", tables, **(FIELD.parameters | parameters))


@pytest.mark.parametrize("kind", KINDS)
def test_the_size_of_an_offset_changes_nothing(kind):
    near, far = (shifted(offset, inference=kind) for offset in (1e7, 1e12))
    for method in ("exact", "oo-ta", "qbc", "gpr"):
        one, other = solve(near, method), solve(far, method)
        assert one.solution.equals(other.solution) and one.metrics == pytest.approx(other.metrics)
    assert_proves(solve(far), solve(shifted(0, inference=kind)).objective, rel=0)


@given(st.sampled_from(KINDS), st.sets(st.integers(0, 8), min_size=1), st.integers(0, 99))
def test_the_fast_estimators_equal_the_definitions(kind, cells, seed):
    instance, sensed = FIELD.replace(inference=kind), np.array(sorted(cells))
    truth = np.random.default_rng(seed).normal(500, 100, 9)
    expected, fast = infer(instance, sensed, truth[sensed]), estimator_for(instance)
    assert fast.estimate(sensed, truth) == pytest.approx(expected, rel=1e-11)
    assert fast.error_sums(sensed[None], truth[None])[0, 0] == pytest.approx(
        np.abs(expected - truth).sum()
    )


@pytest.mark.parametrize("method", ONLINE)
@pytest.mark.parametrize("kind", ["knn", "svr"])
def test_a_method_reads_a_cell_only_by_sensing_it(method, kind):
    instance = generate("sparse", cells=6, cycles=12, missing=0.1).replace(inference=kind)
    sensed, tables = solve(instance, method).solution, dict(instance.tables)
    unsensed = tables["readings"].merge(sensed, how="left", indicator=True)["_merge"] == "left_only"
    tables["readings"].loc[unsensed, "value"] = np.arange(unsensed.sum()) * 100.0
    assert unsensed.any() and solve(
        from_tables("sparse", tables, **instance.parameters), method
    ).solution.equals(sensed)


def test_the_oracle_is_labelled():
    result = solve(FIELD, "oo-ta", quality="oracle")
    assert "oracle" in result.route and result.metrics["quality"] == "oracle"


def test_oo_ta_senses_more_when_the_quality_is_harder():
    easy, hard = (solve(FIELD.replace(epsilon=e), "oo-ta").metrics["TC"] for e in (5, 0.02))
    assert easy < 4 and hard > 7


@pytest.mark.parametrize("method", ONLINE[1:])
def test_the_best_count_is_the_least_that_works(method):
    best = solve(FIELD, method, count="best")
    fewer = solve(FIELD, method, count=best.metrics["count"] - 1)
    assert (best.status, fewer.status) == ("feasible", "invalid") and fewer.metrics["DQ"] < 0.8


def test_metrics_follow_equations_8_to_11():
    cells = {"cell": ["a", "b", "c"], "x": [0, 1, 2], "y": [0, 0, 0]}
    readings = [(0, "a", 1), (0, "b", 1), (0, "c", 4), (1, "a", 2), (1, "b", 2), (1, "c", None)]
    instance = from_tables("sparse", {"cells": cells, "readings": readings}, epsilon=1, p=1)
    result = solve(instance, lambda _: [(0, "a"), (1, "a")])
    assert result.status == "invalid"  # The first error is ε itself, which is not below ε.
    published = {"IE": 0.5, "DQ": 0.5, "TC": 1, "AE": 0.5, "AE_unproved_cycles": 0}
    # The set {a, c} takes three readings, and the best count all five.
    regret = {"set_regret": -0.5, "count_regret": -1.5, "set_unproved_cells": 0}
    assert result.metrics == published | regret
    assert evaluate(instance, [(1, "c")]).violations[0].constraint == "reading"


def test_cut_short_it_has_a_solution_and_a_bound():
    hard = generate("sparse", cells=60, cycles=30, epsilon=0.15)
    for limit in (0, 0.3):
        result = solve(hard, time_limit=limit)
        assert result.status == "feasible" and 24 <= result.bound < result.objective


@pytest.mark.parametrize(
    ("kind", "epsilon", "optimum"), [("knn", 100, 165), *((k, 180, 80) for k in KINDS)]
)
def test_piemonte_optima(data, kind, epsilon, optimum):
    instance = generate("sparse", source=data / "piemonte", epsilon=epsilon, inference=kind)
    assert_proves(solve(instance, time_limit=60), optimum, rel=0)


def test_three_or_four_random_cells_do_on_piemonte(data):
    table = compare(generate("sparse", source=data / "piemonte"), "random")
    assert len(table) == 5 and 3 <= np.median([m["TC"] for m in table["metrics"]]) <= 4
