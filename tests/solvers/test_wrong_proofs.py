"""Instances that invite a wrong or missing proof, on every back end."""

import pytest

from crowdopt.solvers import solve
from support import online, rational
from support.cases import BACKENDS, assert_proves, case

TRUTHS = {
    "bigcost-4x9": 30,
    "once-fairness": 74.9165311,
    "poc-tiny": 5.98e-8,
    "pstasker-cpsat": 0.8571429,
    "pstasker-exact-cpsat": 0.6345108,
    "pstasker-highs": 0.9866056,
    "sparse-offset-1": 3,
    "sparse-offset-2": 13,
    "tiny-weights": 3.4e91,
}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize("name", TRUTHS)
def test_the_true_value_is_proved(name, method, backend):
    assert_proves(solve(case(f"wrong/{name}"), method, backend=backend), TRUTHS[name])


@pytest.mark.parametrize(
    ("name", "enumerated"),
    [
        ("once-fairness", online.once_optimum),
        ("sparse-offset-1", rational.sparse_optimum),
        ("sparse-offset-2", rational.sparse_optimum),
    ],
)
def test_enumeration_gives_the_same_value(name, enumerated):
    assert enumerated(case(f"wrong/{name}")) == pytest.approx(TRUTHS[name], rel=1e-9)
