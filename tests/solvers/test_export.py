"""Exported files, as four solvers read them."""

import json
import re
import shutil
import subprocess
from importlib.util import find_spec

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
    return model.getObjVal()


def by_cbc(path):
    answer = path.with_suffix(".cbc")
    log = subprocess.check_output(["cbc", path, "-solve", "-solution", answer], text=True)
    assert "###" not in log, log
    return float(re.match(r"Optimal - objective value (\S+)", answer.read_text())[1])


def by_glpk(path):
    answer, form = path.with_suffix(".glpk"), "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.check_output(["glpsol", form, path, "--write", answer])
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
    with pytest.raises(InputError, match="expected a Pyomo model"):
        export(instance, path, model="model")
    assert list(path.parent.iterdir()) == []


@pytest.mark.parametrize("minimise", [False, True])
def test_the_command_mentions_the_flag_for_a_maximisation_as_mps(minimise, path):
    words = ["export", str(CASES / "office-1.json"), "-o", str(path), "--json"]
    result = CliRunner().invoke(app, words + ["--minimise"] * minimise)
    assert json.loads(result.stdout)["negated"] == minimise
    assert ("--minimise" in result.stderr) == (path.suffix == ".mps" and not minimise)
    assert by_highs(path) == pytest.approx(OPTIMA["office-1"] * (-1 if minimise else 1))
