"""The built-in models keep their released names, and stay true under a variant's changes."""

import pickle
from itertools import product
from typing import Any

import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from crowdopt.instances import from_tables, generate
from crowdopt.models import Gap, Office, Pstasker, Table, build_model, ids
from crowdopt.models.core.modelling import pyo
from crowdopt.solvers.core.clock import Clock
from crowdopt.solvers.milp.matrix import MatrixForm

ONCE = {"workers": 2, "slots": 3}
ONCE_ROWS = "within_slot:2 within_budget:1 queue_dynamics:4"
# Each name with the number of labels in its index: variables in order, constraints, the objective.
RELEASED = [
    ("gap", {}, "assign:2 within_capacity:1 assigned_once:1 total_value:0"),
    ("office", {}, "assign:2 within_capacity:1 assigned_once:1 total_value:0"),
    ("slot", {}, "serve:4 within_slot:1 within_backlog:3 regulated_value:0"),
    ("once", ONCE, f"serve:5 left:4 {ONCE_ROWS} utility:0"),
    (
        "once",
        ONCE | {"utility": "fairness"},
        f"serve:5 left:4 mean_value:3 term:3 {ONCE_ROWS} yields:3 under_tangents:1 utility:0",
    ),
    (
        "poc",
        {"phones": 2, "slots": 3},
        "dispatch:3 purchase:2 allocate:3 requests_left:3 seconds_left:2 "
        "admission:2 request_queues:3 time_queues:2 profit:0",
    ),
    (
        "pstasker",
        {"participants": 40, "tasks": 3, "subareas": 2, "cycles": 2},
        "assign:2 met:3 effective:3 within_bandwidth:1 only_what_is_sampled:3 "
        "minimum_threshold:3 maximum_threshold:3 utility:0",
    ),
    (
        "sparse",
        {"cells": 4, "cycles": 2},
        "sense:2 good:1 group:1 inference:1 error_below_epsilon:1 enough_good_cycles:0 tasks:0",
    ),
]


def optimum(model: Any) -> float | None:
    p = MatrixForm(model, Clock(None)).program
    sign = -1 if p.maximise else 1
    rows = LinearConstraint(p.matrix, p.row_lower, p.row_upper)
    bounds = Bounds(p.lower, p.upper)
    found = milp(sign * p.cost, integrality=p.integer, bounds=bounds, constraints=rows)
    return sign * found.fun + p.offset if found.success else None


@pytest.mark.parametrize(("problem", "options", "released"), RELEASED)
def test_released_names_and_index_shapes_stay(problem, options, released):
    model = pickle.loads(pickle.dumps(build_model(generate(problem, seed=0, **options))))
    shapes = [
        f"{part.name}:{part.dim()}"
        for kind in (pyo.Var, pyo.Constraint, pyo.Objective)
        for part in model.component_objects(kind)
        if len(part) and part.name not in ("done", "counts")
    ]
    assert shapes == released.split()


def test_a_user_may_take_the_name_of_a_set():
    model = build_model(generate("office", seed=0))
    pairs = list(model.assign)
    model.pairs = pairs[:1]
    model.tasks = pyo.Constraint(expr=sum(model.assign.values()) <= 0)
    model.add_component("workers", pyo.Var(bounds=(0, 1)))
    assert list(model.assign) == pairs
    assert optimum(model) == 0
    assert model.within_capacity.as_built
    assert not hasattr(model.tasks, "as_built")


def test_a_job_without_a_pair_cannot_be_assigned_exactly_once():
    class Declared(Gap):
        tables = (Table("jobs", (ids("job"),), key=("job",)),)

    tables = {
        "agents": {"agent": ["a"], "capacity": [5]},
        "jobs": {"job": ["j", "k"]},
        "pairs": {"agent": ["a"], "job": ["j"], "value": [3], "weight": [1]},
    }
    instance = from_tables(Declared, tables)
    assert optimum(build_model(instance)) == 3
    assert optimum(build_model(instance.replace(assign="exactly_once"))) is None


def test_the_objective_follows_a_variants_sense():
    class Least(Office):
        sense = "min"

    instance = from_tables(Least, generate("office", seed=0).tables)
    assert build_model(instance).total_value.is_minimizing()


class Sampling(Pstasker):
    """Each participant gives one sample; the third has no bandwidth, and the cell no weight."""


def sampling_model(least: float, most: float) -> Any:
    people = ["a", "b", "c"]
    tables = {
        "tasks": {"task": ["t"], "weight": [1], "min_samples": [least], "max_samples": [most]},
        "participants": {"participant": people, "bandwidth": [1, 1, 0]},
        "pairs": {"participant": people, "task": ["t"] * 3},
        "visits": [{"participant": u, "subarea": "s", "cycle": "c", "rate": 64} for u in people],
        "cells": {"task": ["t"], "subarea": ["s"], "cycle": ["c"], "weight": [0]},
    }
    return build_model(from_tables(Sampling, tables))


@pytest.mark.parametrize(("least", "most"), [(0, 1.5), (2, 2.5), (3, 3), (4, 5)])
def test_a_variants_met_and_effective_are_eq_1_under_any_objective(least, most):
    model = sampling_model(least, most)
    model.within_bandwidth.deactivate()
    for samples, sense in product(range(4), (pyo.minimize, pyo.maximize)):
        for k, assign in enumerate(model.assign.values()):
            assign.fix(int(k < samples))
        model.utility.sense, met = sense, samples >= least
        for variable, truth in ((model.met, met), (model.effective, met * min(samples, most))):
            model.utility.expr = variable["t", "s", "c"]
            assert optimum(model) == pytest.approx(float(truth), abs=1e-6)
