"""Small instances whose optima were found by enumeration."""

import csv
from importlib.util import find_spec
from pathlib import Path

import pytest

from crowdopt.instances import read

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
with (CASES / "optima.csv").open() as _file:
    OPTIMA = {Path(row["file"]).stem: float(row["optimum"]) for row in csv.DictReader(_file)}

INSTALLED = ["highs", "cpsat", "scip"] if find_spec("pyscipopt") else ["highs", "cpsat"]
BACKENDS = [
    pytest.param(name, marks=pytest.mark.skipif(name not in INSTALLED, reason="not installed"))
    for name in ("highs", "cpsat", "scip")
]


def case(name, **parameters):
    return read(CASES / f"{name}.json", **parameters)


def cases_of(*problems):
    return [name for name in OPTIMA if name.split("-")[0] in problems]


def assert_proves(result, optimum, rel=1e-6):
    """`optimum` is None for an infeasible instance."""
    if optimum is None:
        assert (result.status, result.objective, result.bound) == ("infeasible", None, None)
        return
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(optimum, rel=rel, abs=0 if optimum else 1e-13)
    assert result.bound == pytest.approx(optimum, rel=rel, abs=0 if optimum else 1e-13)


def cut_short(run, until, first=0.03):
    """The results of `run(seconds)` at doubling time limits, up to the first that `until` accepts.

    With one fixed limit, a busy machine would stop before there is anything to check.
    """
    results, seconds = [run(first)], first
    while not until(results[-1]):
        seconds *= 2
        assert seconds < 100, f"no time limit is long enough: {results[-1]}"
        results.append(run(seconds))
    return results
