"""OO-TA's weight updates and quality checks, against values worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import from_tables, generate
from crowdopt.solvers import solve
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.sparse.estimators import estimator_for
from crowdopt.solvers.sparse.field import Cycle
from crowdopt.solvers.sparse.oo_ta import CountWeights, QualityCheck


def losses(update, drawn, needed):
    """Those of four counts with equal weights, less that of the last."""
    weights = CountWeights(4, 0.8, Run(options={"update": update, "rate": 4, "eta": 0.2}))
    weights.update(drawn, needed)
    return np.log(weights.shares[-1] / weights.shares)


@pytest.mark.parametrize(
    ("update", "drawn", "needed", "expected"),
    [
        ("quantile", 3, 2, [0.4, -0.4, -0.2, 0]),
        ("quantile", 2, 3, [1.6, 0.8, 0, 0]),
        ("absolute", 3, 2, [-1, -2, -1, 0]),
        ("exp3-dom", 2, 3, [2, 1 / 0.8, 0, 0]),
    ],
)
def test_each_update_has_its_loss(update, drawn, needed, expected):
    assert losses(update, drawn, needed) == pytest.approx(expected)


def test_exp3_dom_estimates_every_loss_without_bias():
    chances = [0.2, 0.2, 0.2, 0.4]
    mean = sum(p * losses("exp3-dom", k, 1) for k, p in enumerate(chances, start=1))
    assert mean == pytest.approx(losses("absolute", 4, 1))


# Cells 0 and 1 miss each other by 2, and their mean misses cell 2 by 6 and cell 3 by 20.
@pytest.mark.parametrize(
    ("kind", "error"), [("estimate", 1), ("unscaled", 2), ("held-out", 3), ("oracle", 6.5)]
)
def test_each_check_has_its_error(kind, error):
    cells = {"cell": range(4), "x": range(4), "y": [0] * 4}
    tables = {"cells": cells, "readings": [(0, k, v) for k, v in enumerate([0, 2, 7, 21])]}
    for epsilon in (error - 0.01, error + 0.01):
        instance = from_tables("sparse", tables, epsilon=epsilon)
        (cycle := Cycle(instance.readings[0])).sense(np.arange(3))
        check = QualityCheck(instance, estimator_for(instance), kind)
        assert check.passes(0, cycle, np.arange(2)) == (epsilon > error)


@pytest.mark.parametrize("quality", ["unscaled", "held-out"])
@pytest.mark.parametrize("update", ["absolute", "exp3-dom"])
def test_no_reading_of_the_paper_peeks(quality, update):
    field = generate("sparse", cells=7, cycles=12, missing=0.2)
    sensed, tables = (
        solve(field, "oo-ta", quality=quality, update=update).solution,
        {**field.tables},
    )
    unsensed = tables["readings"].merge(sensed, how="left", indicator=True)["_merge"] == "left_only"
    tables["readings"].loc[unsensed, "value"] *= 50
    other = from_tables("sparse", tables, **field.parameters)
    assert solve(other, "oo-ta", quality=quality, update=update).solution.equals(sensed)


def test_each_seed_can_have_its_own_period():
    rows = [(day, f"s{k}", k, k * k, day + k) for day in range(12) for k in range(3)]
    table = pd.DataFrame(rows, columns=["cycle", "cell", "x", "y", "value"])
    shifted = generate("sparse", source=table, cycles=3, skip_cycles=1, skip_per_seed=3, seed=2)
    assert shifted.readings[:, 0].tolist() == [7, 8, 9]
