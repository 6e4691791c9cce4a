"""Exported files, as four solvers read them."""

import json
import re
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

from crowdopt.cli.app import app
from crowdopt.models import InputError, build_model
from crowdopt.solvers import export, solve_model
from support.assignment import gap, knapsack
from support.cases import CASES, OPTIMA, assert_proves, case, cases_of
from support.model_files import by_highs


def by_scip(path):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return None if model.getStatus() == "infeasible" else model.getObjVal()


def by_cbc(path):
    answer = path.with_suffix(".cbc")
    log = subprocess.check_output(["cbc", path, "-solve", "-solution", answer], text=True)
    assert "###" not in log, log
    if re.match("(Integer i|I)nfeasible", answer.read_text()):
        return None
    return float(re.match(r"Optimal - objective value (\S+)", answer.read_text())[1])


def by_glpk(path):
    answer, form = path.with_suffix(".glpk"), "--lp" if path.suffix == ".lp" else "--freemps"
    log = subprocess.check_output(["glpsol", form, path, "--write", answer], text=True)
    if re.search("HAS NO .*FEASIBLE SOLUTION", log):
        return None
    return float(re.search(r"^s .* (?:o|f f) (\S+)$", answer.read_text(), re.M)[1])


def reader(function, present):
    return pytest.param(function, marks=pytest.mark.skipif(not present, reason="not installed"))


every_reader = pytest.mark.parametrize(
    "read",
    [
        by_highs,
        reader(by_scip, find_spec("pyscipopt")),
        reader(by_cbc, shutil.which("cbc")),
        reader(by_glpk, shutil.which("glpsol")),
    ],
)


@pytest.fixture(params=[".mps", ".lp"])
def path(request, tmp_path):
    return tmp_path / f"model{request.param}"


@every_reader
@pytest.mark.parametrize("problem", ["office", "slot", "once", "poc", "pstasker"])
def test_every_reader_finds_the_optimum(problem, read, path):
    instance = case(name := cases_of(problem)[0])
    export(instance, path, minimise=True)
    sign = -1 if instance.sense == "max" else 1
    assert sign * read(path) == pytest.approx(OPTIMA[name])
    assert ("objective is negated" in path.read_text()) == (sign < 0)


@every_reader
@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_constants_short_names_and_missing_bounds_survive(sense, read, path):
    model = pyo.ConcreteModel(name="my model")
    model.x = pyo.Var(domain=pyo.Integers)
    model.y = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.z = pyo.Var(bounds=(None, -0.25))
    model.w = pyo.Var(domain=pyo.Integers, bounds=(-9, -2))
    model.f = pyo.Var(initialize=2)
    model.f.fix()
    model.a = pyo.Constraint(expr=pyo.inequality(-7.5, model.x, 3))
    model.b = pyo.Constraint(expr=2 * model.y <= 11)
    gain = -model.x + model.y + model.z + model.w + model.f + 100.5
    model.o = pyo.Objective(expr=gain if sense == pyo.maximize else -gain, sense=sense)
    export(knapsack([1], [1], 1), path, model=model, minimise=True)
    assert read(path) == -(7 + 5 - 0.25 - 2 + 2 + 100.5)
    assert ("objective is negated" in path.read_text()) == (sense == pyo.maximize)


@every_reader
def test_awkward_labels_and_an_empty_model_are_read(read, path):
    jobs = ["a b", "a_b", "a\nENDATA", "Zoë", "x) + 9 y(", "e1", "z" * 300, "z" * 301, "*"]
    export(gap([8], [(0, job, k + 1, 1) for k, job in enumerate(jobs)]), path, minimise=True)
    assert read(path) == -sum(range(2, 10))
    export(gap([1], []), path, minimise=True)
    assert read(path) == 0


def test_the_users_model_is_left_as_it_was(path):
    instance = knapsack([3, 4], [1, 1], 1)
    model = build_model(instance)
    export(instance, path, model=model, minimise=True)
    assert_proves(solve_model(instance, model), 4)


def test_a_model_that_cannot_be_written_is_refused(path):
    instance = knapsack([3, 4], [1, 1], 1)
    model = build_model(instance)
    model.curve = pyo.Constraint(expr=pyo.exp(model.assign[0, 0]) <= 2)
    with pytest.raises(InputError, match="curve"):
        export(instance, path, model=model, minimise=True)
    model.total_value.deactivate()
    with pytest.raises(InputError, match="one active objective"):
        export(instance, path, model=model)
    with pytest.raises(InputError, match="expected a Pyomo ConcreteModel"):
        export(instance, path, model="model")
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("minimise", [False, True])
def test_the_command_mentions_the_flag_for_a_maximisation_as_mps(minimise, path):
    words = ["export", str(CASES / "office-1.json"), "-o", str(path), "--json"]
    result = CliRunner().invoke(app, words + ["--minimise"] * minimise)
    assert json.loads(result.stdout)["negated"] == minimise
    assert ("--minimise" in result.stderr) == (path.suffix == ".mps" and not minimise)
    assert by_highs(path) == pytest.approx(OPTIMA["office-1"] * (-1 if minimise else 1))


EXPORTS = Path(__file__).with_name("exports")
ANY = knapsack([1], [1], 1)


@every_reader
@pytest.mark.parametrize(("problem", "optimum"), [("stepped", 5), ("listed", 2), ("end", 8)])
def test_a_users_problem_keeps_its_optimum(problem, optimum, read, path):
    words = ["export", EXPORTS / "data", "--problem", EXPORTS / f"{problem}.py", "-o", path]
    assert CliRunner().invoke(app, [*map(str, words), "--minimise"]).exit_code == 0
    assert read(path) == pytest.approx(-optimum)


def one_variable(**declared):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(**({"bounds": (0, 1)} | declared))
    model.o = pyo.Objective(expr=-model.x)
    return model


@every_reader
@pytest.mark.parametrize(
    "declared",
    [
        {"bounds": (3, 2)},
        {"bounds": (0, -1)},
        {"bounds": (0.2, 0.8), "domain": pyo.Integers},
        {"bounds": (1, 4), "domain": [0, 5, 20]},
    ],
)
def test_an_unused_variable_without_a_value_is_infeasible(declared, read, path):
    model = one_variable()
    model.unused = pyo.Var(**declared)
    export(ANY, path, model=model)
    assert read(path) is None


@every_reader
@pytest.mark.parametrize(("limit", "optimum"), [(2, -1), (1, None)])
def test_a_row_without_variables_still_counts(limit, optimum, read, path):
    model = one_variable()
    model.fixed = pyo.Var(initialize=2)
    model.fixed.fix()
    model.row = pyo.Constraint(expr=model.fixed <= limit)
    export(ANY, path, model=model)
    assert read(path) == optimum


NAMES = """end End max MIN maximize minimise st s.t. st. subject to such that inf infinity inflow
nan nanny e e1 E12 free bin binary gen general int integers semi sos bound bounds BOUND RHS NAME
ROWS RANGES ENDATA MARKER 'MARKER' OBJSENSE QSECTION 1 2x .5 0x1 _end ONE_VAR_CONSTANT ë
a:b a+b c_u_r0_""".split()  # noqa: SIM905


@every_reader
@pytest.mark.parametrize("goal", ["cost", "minimum", "rhs", "7"])
def test_names_like_keywords_and_numbers_are_read(goal, read, path):
    model, total = pyo.ConcreteModel(name="a\nENDATA *\\ ë"), 0.5
    for k, name in enumerate([*NAMES, "y" * 300, "y" * 301]):
        model.add_component(name, x := pyo.Var(domain=pyo.Integers, bounds=(-1, k + 1)))
        model.add_component(f"r{k}", pyo.Constraint(expr=x <= k + 0.5))
        total += x
    model.add_component(goal, pyo.Objective(expr=total, sense=pyo.maximize))
    export(ANY, path, model=model, minimise=True)
    assert read(path) == -0.5 - sum(range(len(NAMES) + 2))


def test_legal_names_are_kept_and_labels_that_print_alike_stay_apart(path):
    export(gap([2], [(0, "t 7", 1, 1), (0, "end", 1, 1)]), path)
    assert {"assign(0,t%207)", "assign(0,end)"} <= set(path.read_text().split())
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, "1"], bounds=(0, 1))
    model.o = pyo.Objective(expr=model.x[1] - model.x["1"])
    export(ANY, path, model=model)
    assert by_highs(path) == -1


def with_numbers(cost=1.0, bound=1.0, coefficient=1.0, limit=1.0):
    model = one_variable(bounds=(0, bound))
    model.o.expr = cost * model.x
    model.row = pyo.Constraint(expr=coefficient * model.x <= limit)
    return model


def test_every_digit_is_written(path, caplog):
    numbers = 0.1 + 0.2, 1e19 / 3, 1e-8 / 3, 2.0**53 - 1
    export(ANY, path, model=with_numbers(*numbers))
    assert set(numbers) <= set(map(float, re.findall(r"\d[\d.e+-]*", path.read_text())))
    assert not caplog.records


@pytest.mark.parametrize(
    ("kind", "number"),
    [
        ("cost", -1e20),
        ("cost", 1e-9),
        ("bound", 1e20),
        ("limit", 1e100),
        ("coefficient", 1e15),
        ("coefficient", -1e-250),
    ],
)
def test_a_number_that_solvers_misread_is_written_with_a_warning(kind, number, path, caplog):
    export(ANY, path, model=with_numbers(**{kind: number}))
    note, _, rest = path.read_text().partition("\n")
    assert f"has the {kind} {number:g}," in note and note[2:] in caplog.text
    assert str(number if number != 1e15 else 10**15) in rest


def test_a_huge_constant_draws_a_warning(path, caplog):
    model = one_variable()
    model.o.expr = 1e18 - model.x
    export(ANY, path, model=model)
    assert "constant, 1e+18, rounds small costs away" in caplog.text
