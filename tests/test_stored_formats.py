"""What format 1 stored still opens, whole."""

import json
import shutil

import pytest

from crowdopt.benchmarks import load_results, report
from crowdopt.instances import read, read_solution
from crowdopt.models import evaluate
from support.same import assert_same
from support.stored import STORED


@pytest.mark.parametrize("problem", ["gap", "office", "slot", "once", "poc", "pstasker", "sparse"])
def test_an_instance_and_its_solution_give_the_stored_objective(problem):
    instance, path = read(STORED / f"{problem}.json"), STORED / f"{problem}.solution.json"
    stored = json.loads(path.read_text(encoding="utf-8"))["result"]["objective"]
    evaluation = evaluate(instance, read_solution(instance, path))
    assert evaluation.feasible and evaluation.objective == pytest.approx(stored)


@pytest.mark.parametrize("form", ["office", "office.xlsx"])
def test_a_folder_and_a_workbook(form):
    assert_same(read(STORED / form), read(STORED / "office.json"))


def test_a_results_folder(tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    results = load_results(folder).set_index("method")
    assert results["status"].to_dict() == {"exact": "optimal", "greedy": "feasible"}
    optimum = json.loads((STORED / "gap.solution.json").read_text())["result"]["objective"]
    assert results.loc["exact", "objective"] == optimum
    assert "greedy" in report(folder).read_text(encoding="utf-8")
