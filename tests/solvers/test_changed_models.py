"""Models that users have changed or written: solved to their true optimum, or refused by name."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import gdp

from crowdopt.instances import from_tables
from crowdopt.models import InputError, build_model
from crowdopt.solvers import solve, solve_model
from crowdopt.solvers.core.clock import Clock
from crowdopt.solvers.core.method import Run
from crowdopt.solvers.milp import certify
from crowdopt.solvers.milp.matrix import MatrixForm
from crowdopt.solvers.milp.program import MilpResult
from support.assignment import knapsack
from support.cases import BACKENDS, assert_proves

JOBS = knapsack([3, 2, 1], [4, 4, 4], 12)
every_backend = pytest.mark.parametrize("backend", BACKENDS)


def changed(change, *arguments):
    model = build_model(JOBS)
    model.on = pyo.Var(domain=pyo.Binary)
    model.own = pyo.ConstraintList()
    for row in change(model, list(model.assign.values()), *arguments) or ():
        model.own.add(row)
    return model


def outcome_of(model, backend="highs"):
    form = MatrixForm(model, Clock())
    outcome = certify.solve_program(form.program, Run(backend=backend))
    if outcome.x is not None:
        form.load(outcome.x)
    return outcome


def assert_optimum(model, backend, optimum):
    outcome = outcome_of(model, backend)
    assert (outcome.objective, outcome.bound) == pytest.approx((optimum, optimum), rel=1e-6)
    assert pyo.value(model.goal) == pytest.approx(optimum, rel=1e-6)


# In each of these, any work needs the switch, and the switch excludes the best job.
def share(model, jobs, big):
    model.share = pyo.Var(bounds=(0, 1))
    return 3 * model.share >= sum(jobs), model.share <= big * model.on


def loose_amount(model, jobs, big):
    model.amount = pyo.Var(bounds=(0, big))
    return model.amount >= 4 * sum(jobs), model.amount <= big * model.on


def free_negative_amount(model, jobs, big):
    model.amount = pyo.Var()
    return model.amount == -0.3 * sum(jobs), model.amount >= -big * model.on


def whole_amount(model, jobs, big):
    model.amount = pyo.Var(domain=pyo.NonNegativeIntegers)
    return model.amount >= sum(jobs), model.amount <= big * model.on


def equality_link(model, jobs, big):
    model.amount, model.spare = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
    return model.amount >= sum(jobs), model.amount + model.spare == big * model.on


def chain(model, jobs, big):
    model.a, model.b = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
    return sum(jobs) <= big * model.a, model.a <= big * model.b, model.b <= big * model.on


def integers_only(model, jobs, big):
    model.off = pyo.Var(domain=pyo.Binary)
    return model.on + model.off == 1, sum(jobs) + big * model.off <= big


@every_backend
@pytest.mark.parametrize("big", [1e6, 1e9, 1e12, 1e15])
@pytest.mark.parametrize(
    "link",
    [share, loose_amount, free_negative_amount, whole_amount, equality_link, chain, integers_only],
)
def test_a_big_constant_does_not_let_work_past_its_switch(link, big, backend):
    model = changed(link, big)
    model.own.add(model.on + model.assign[0, 0] <= 1)
    assert_proves(solve_model(JOBS, model, backend=backend), 3)
    assert (model.on.value, model.assign[0, 0].value) == (1, 0)
    model.own.add(model.assign[0, 0] == 1)
    assert_proves(solve_model(JOBS, model, backend=backend), None)


@every_backend
@pytest.mark.parametrize("big", [1e9, 1e15])
@pytest.mark.parametrize("steps", [(0, 1), (-1, 2)])
def test_a_decimal_beside_a_big_constant_keeps_its_digits(steps, big, backend):
    model = pyo.ConcreteModel()
    model.on, model.x = pyo.Var(domain=pyo.Integers, bounds=steps), pyo.Var(bounds=(0, 9))
    model.capped = pyo.Constraint(expr=model.x <= 0.3 + big * (1 - model.on))
    model.goal = pyo.Objective(expr=model.x + 10 * model.on, sense=pyo.maximize)
    assert_optimum(model, backend, 10.3)


@every_backend
@pytest.mark.parametrize("big", [100, 1e12])
def test_a_schedule_whose_times_have_no_upper_bound(big, backend):
    length, ready, tail = np.random.default_rng(1).integers(1, 90, (3, 4)) / 10
    model, jobs = pyo.ConcreteModel(), range(4)
    model.start = pyo.Var(jobs, bounds=lambda _, j: (ready[j], None))
    model.makespan = pyo.Var(domain=pyo.NonNegativeReals)
    model.before = pyo.Var(list(itertools.combinations(jobs, 2)), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    for (i, j), before in model.before.items():
        model.rows.add(model.start[i] + length[i] <= model.start[j] + big * (1 - before))
        model.rows.add(model.start[j] + length[j] <= model.start[i] + big * before)
    for j in jobs:
        model.rows.add(model.makespan >= model.start[j] + length[j] + tail[j])
    model.goal = pyo.Objective(expr=model.makespan)

    def makespan(order):
        now, ends = 0, []
        for j in order:
            now = max(now, ready[j]) + length[j]
            ends.append(now + tail[j])
        return max(ends)

    assert_optimum(model, backend, min(map(makespan, itertools.permutations(jobs))))


@every_backend
def test_an_amount_that_really_reaches_its_big_constant(backend):
    model = pyo.ConcreteModel()
    model.on, model.x = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeReals)
    model.link = pyo.Constraint(expr=model.x <= 1e12 * model.on)
    model.goal = pyo.Objective(expr=model.x - 4e11 * model.on, sense=pyo.maximize)
    assert_optimum(model, backend, 6e11)


@every_backend
@pytest.mark.parametrize("miss", [0.01, 6])
def test_a_row_whose_only_entry_is_a_big_constant(miss, backend):
    model = changed(lambda _, jobs: [miss <= 1e12 * (1 - jobs[0])])
    assert_proves(solve_model(JOBS, model, backend=backend), 3)


@every_backend
def test_big_constants_between_continuous_variables(backend):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(domain=pyo.NonNegativeReals)
    model.on, model.rows = pyo.Var(domain=pyo.Binary), pyo.ConstraintList()
    model.rows.add(model.y <= 1e9 * model.x)
    model.rows.add(model.x <= 1e9 * model.y)
    model.rows.add(model.x - model.y <= 6 + 1e9 * (1 - model.on))
    model.goal = pyo.Objective(expr=6 * model.x - model.y - 1.1 * model.on)
    assert_optimum(model, backend, 58.9 - 1e10)


@every_backend
@pytest.mark.parametrize(
    ("domain", "bounds", "per_job", "optimum"),
    [
        (lambda: pyo.RangeSet(0, 4, 2), None, 1, 5),
        (lambda: pyo.RangeSet(0, None, 2), None, 1, 5),
        (lambda: pyo.RangeSet(0, 1, 0.2), None, 0.1, 5),
        (lambda: pyo.RangeSet(0.5, 3.5), None, 0.25, 5),
        (lambda: pyo.RangeSet(10, 0, -3), None, 1, 3),
        (lambda: pyo.Set(initialize=[0, 1, 7, 1e12]), None, 1, 3),
        (lambda: pyo.Set(initialize=[0.1, 0.2, 0.31]), None, 0.1, 5),
        (lambda: pyo.Set(initialize=[4, 5.5]), None, 1, None),
        (lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(1.5, 2.5, 0), None, 1, 5),
        (lambda: pyo.RangeSet(0, 4, 2), (0.5, 1.5), 1, None),
        (lambda: pyo.Integers, (0.5, 2.9), 1, 5),
        (lambda: pyo.Integers, (0, 0.3 / 0.1), 1, 6),
        (lambda: pyo.Integers, (1.2, 1.8), 1, None),
    ],
)
def test_a_domain_is_modelled_exactly(domain, bounds, per_job, optimum, backend):
    def count(model, jobs):
        model.count = pyo.Var(domain=domain(), bounds=bounds)
        return [per_job * sum(jobs) == model.count]

    model = changed(count)
    assert_proves(solve_model(JOBS, model, backend=backend), optimum)
    assert optimum is None or model.count.value in model.count.domain


def blank_limit(model, _):
    model.limit = pyo.Param(mutable=True, initialize=math.nan)
    model.bad = pyo.Constraint(expr=model.on <= model.limit)


def unset_parameter(model, _):
    model.weight = pyo.Param(mutable=True)
    model.bad = pyo.Constraint(expr=model.weight * model.on <= 1)


def blank_bound(model, _):
    model.bad = pyo.Var(bounds=(0, math.nan))


def fixed_at(value, **declared):
    def change(model, _):
        model.bad = pyo.Var(**declared)
        model.bad.fix(value, skip_validation=True)

    return change


def with_row(row):
    return lambda model, jobs: model.add_component("bad", pyo.Constraint(expr=row(*jobs)))


def with_domain(domain):
    return lambda model, _: model.add_component("bad", pyo.Var(domain=domain()))


def ordered_set(model, _):
    model.bad = pyo.SOSConstraint(var=model.assign, sos=1)


def disjunction(model, jobs):
    model.bad = gdp.Disjunction(expr=[[jobs[0] == 0], [jobs[1] + jobs[2] == 0]])


def logic(model, jobs):
    model.truth = pyo.BooleanVar(range(2))
    for k in range(2):
        model.truth[k].associate_binary_var(jobs[k])
    model.bad = pyo.LogicalConstraint(expr=pyo.lnot(pyo.land(model.truth[0], model.truth[1])))


def piecewise(model, jobs, form="SOS2"):
    model.x, model.y = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(None, 1))
    shape = {"pw_pts": [0, 1, 2, 3], "f_rule": [0, 1, 5, 2], "pw_constr_type": "EQ"}
    model.bad = pyo.Piecewise(model.y, model.x, pw_repn=form, **shape)
    return [model.x == sum(jobs)]


@pytest.mark.parametrize(
    "change",
    [
        with_row(lambda x, y, z: x + math.nan * y + z <= 1),
        with_row(lambda x, y, z: x + math.inf * y <= 1),
        with_row(lambda x, y, z: x + math.nan <= y),
        with_row(lambda x, y, z: x * y <= z),
        with_row(lambda x, y, z: abs(x - y) <= z),
        fixed_at(None),
        fixed_at(math.nan),
        fixed_at(3, bounds=(0, 2)),
        fixed_at(0.5, domain=pyo.Binary),
        with_domain(lambda: pyo.Set(initialize=["low", "high"])),
        with_domain(lambda: pyo.RangeSet(0, 0) | pyo.RangeSet(5, None, 0)),
        *(blank_limit, unset_parameter, blank_bound, ordered_set, disjunction, logic, piecewise),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(change):
    with pytest.raises(InputError, match="bad"):
        MatrixForm(changed(change), Clock())


@pytest.mark.parametrize(
    ("model", "words"), [("model.lp", "got a str"), (pyo.AbstractModel(), "create_instance")]
)
def test_only_a_concrete_model_is_taken(model, words):
    with pytest.raises(InputError, match=words):
        MatrixForm(model, Clock())


@every_backend
def test_the_remedies_for_refused_parts_work(backend):
    either = changed(disjunction)
    pyo.TransformationFactory("gdp.bigm").apply_to(either)
    for model in (either, changed(piecewise, "INC")):
        assert_proves(solve_model(JOBS, model, backend=backend), 3)


@every_backend
def test_a_deactivated_block_lends_its_variables_and_nothing_else(backend):
    def borrow(model, jobs):
        model.old = pyo.Block()
        model.old.used, model.old.unused = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(1, 0))
        model.old.row = pyo.Constraint(expr=model.old.used <= 0)
        model.old.deactivate()
        return [sum(jobs) <= model.old.used]

    assert_proves(solve_model(JOBS, changed(borrow), backend=backend), 5)


@every_backend
def test_idle_variables_trivial_rows_and_a_constant_objective(backend):
    model = pyo.ConcreteModel()
    model.free, model.count = pyo.Var(), pyo.Var(domain=pyo.PositiveIntegers)
    rules = [pyo.Constraint.Feasible, pyo.Constraint.Skip]
    model.trivial = pyo.Constraint(range(2), rule=lambda _, k: rules[k])
    model.goal = pyo.Objective(expr=7)
    assert_optimum(model, backend, 7)
    assert model.count.value >= 1
    model.never = pyo.Constraint(rule=lambda _: pyo.Constraint.Infeasible)
    outcome = outcome_of(model, backend)
    assert (outcome.infeasible, outcome.backend) == (True, "")


@every_backend
@pytest.mark.parametrize("gain", [1, 1e-12])
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_an_unbounded_model_is_neither_optimal_nor_infeasible(domain, gain, backend):
    model = pyo.ConcreteModel()
    model.on, model.x = pyo.Var(domain=pyo.Binary), pyo.Var(range(2), domain=domain)
    model.row = pyo.Constraint(expr=model.x[0] - model.x[1] == 2 * model.on)
    model.goal = pyo.Objective(expr=gain * model.x[0] + model.on, sense=pyo.maximize)
    outcome = outcome_of(model, backend)
    assert (outcome.bound, outcome.infeasible) == (math.inf, False)
    assert "unbounded" in outcome.message


def test_cp_sat_refuses_a_variable_for_which_no_bound_follows():
    items = knapsack([1] * 4, [1] * 4, 2)
    model = build_model(items)
    model.x = pyo.Var(range(2))
    model.differ = pyo.Constraint(expr=model.x[0] - model.x[1] == model.assign[0, 0])
    with pytest.raises(InputError, match="finite bounds"):
        solve_model(items, model, backend="cpsat")


def test_a_forbidden_solution_is_neither_returned_nor_called_optimal(monkeypatch):
    def takes_everything(program, run, start, strict):
        return MilpResult([program.upper], program.lowest_cost(), message="Planted: Optimal")

    monkeypatch.setattr(certify, "load_backend", lambda _: takes_everything)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, 1))
    model.row = pyo.Constraint(expr=model.x[0] + model.x[1] <= 1.9999999)
    model.goal = pyo.Objective(expr=model.x[0] + model.x[1] - 1.9999998, sense=pyo.maximize)
    outcome = outcome_of(model)
    assert outcome.x.sum() <= 1.9999999 + 1e-12
    assert outcome.message == "Planted: stopped short of a proof"


@every_backend
@pytest.mark.parametrize("unit", [1e-9, 1e-14])
def test_tiny_offers_beside_whole_requests(unit, backend):
    offers = [(0, "p", 63), (0, "q", 18), (1, "p", 58), (2, "q", 91), (3, "q", 69), (4, "p", 11)]
    tables = {
        "types": [{"type": "a", "utility": 1, "rate": 2, "max_arrivals": 5}],
        "phones": [("p",), ("q",)],
        "arrivals": [(0, "a", 5), (1, "a", 2), (3, "a", 3)],
        "offers": [(slot, phone, seconds * unit) for slot, phone, seconds in offers],
    }
    run = from_tables("poc", tables, slots=5, price=1, p_max=1)
    assert_proves(solve(run, "milp", backend=backend), 59.8 * unit)
