"""Results and tables say whether a method was online or had hindsight."""

import json
from functools import partial, wraps

import pandas as pd
import pytest

from crowdopt.benchmarks import bench, compare, load_results, report, summarise
from crowdopt.benchmarks.comparison import for_summaries
from crowdopt.benchmarks.reports.look import Look
from crowdopt.benchmarks.reports.section import Section
from crowdopt.instances import generate, write
from crowdopt.models.registry import BUILT_IN
from crowdopt.solvers import online, solve
from crowdopt.solvers.core.registry import find_method

RUN = generate("poc", phones=2, slots=5)
MINE = """
from crowdopt.solvers import online

@online
def policy(state, share=1.0):
    return {"purchased": share * state.arrays.offered}

@online
def fails(state):
    raise KeyError("no")

def plain(instance):
    return []
"""
SUITE = """
[[group]]
name = "small"
generate = "poc"
reference = "none"
set = { phones = 2, slots = 5 }
methods = ["mine.py:policy", "mine.py:fails", "mine.py:plain"]
"""


@online
def idle(state, unused=1):
    return None


@online
def fails(state):
    raise KeyError("no")


def plain(instance):
    return []


@pytest.mark.parametrize(
    ("problem", "method", "options", "knew"),
    [
        *((p, m, {}, "hindsight") for p in ("once", "poc") for m in ("exact", "milp", "bound")),
        ("once", "ocp", {}, "online"),
        ("poc", "poc", {"V": 5}, "online"),
        ("sparse", "exact", {}, "hindsight"),
        ("sparse", "gpr", {"count": "3"}, "online"),
        ("sparse", "gpr", {"count": "best"}, "hindsight"),
        ("sparse", "oo-ta", {}, "online"),
        ("sparse", "oo-ta", {"quality": "oracle"}, "hindsight"),
        ("slot", "ocp", {}, None),
        ("gap", "exact", {}, None),
    ],
)
def test_what_our_methods_know(problem, method, options, knew):
    assert find_method(BUILT_IN[problem], method).knew(BUILT_IN[problem], options) == knew


def test_the_mark_survives_partial_but_not_a_wrapper_that_sees_the_run():
    wrapper = wraps(idle)(lambda instance, **options: idle(instance, **options))
    methods = (idle, partial(idle, unused=2), plain, partial(plain), wrapper)
    assert [solve(RUN, m).knew for m in methods] == ["online"] * 2 + ["hindsight"] * 3


def test_summaries_and_reports_keep_the_two_apart(tmp_path):
    table = compare(RUN, [idle, plain, fails])
    assert table["knew"].tolist() == ["online", "hindsight", "online"]
    table = table.assign(method=["same", "same", "fails"], parameters=[{"V": 1}] * 3)
    assert summarise(table)["knew"].tolist() == ["online", "hindsight", "online"]
    page = report(table, tmp_path / "page.html").read_text()
    for cells in ("same</td><td>online", "same</td><td>hindsight", "fails</td><td>online"):
        assert f"<td>{cells}</td>" in page
    assert ">same (hindsight)</th>" in page
    draws = [table.assign(instance=f"i{k}", draw=k) for k in range(6)]
    runs = for_summaries(pd.concat(draws).assign(gap=[0.5, 0.1, None] * 6))
    cells = Section(1, "g", runs, {}, {}, Look()).paper().data
    assert cells.loc[cells["bold"], "method"].tolist() == ["same"]


@pytest.mark.parametrize("blank", [lambda t: t.drop(columns="knew"), lambda t: t.assign(knew=None)])
def test_a_table_that_does_not_say_is_still_summarised(blank):
    summary = summarise(blank(compare(RUN, [idle, plain])))
    assert summary["method"].tolist() == ["idle", "plain"] and summary["knew"].isna().all()


def test_the_commands_say_it(crowdopt, tmp_path):
    write(RUN, tmp_path / "run.json")
    (tmp_path / "mine.py").write_text(MINE)
    solving = ("solve", "run.json", "-m", "mine.py:policy")
    assert json.loads(crowdopt(*solving, "--json").out)["knew"] == "online"
    assert ["knew", "online"] in [line.split() for line in crowdopt(*solving).out.splitlines()]
    printed = crowdopt("compare", "run.json", "run.json", "-m", "mine.py:policy,mine.py:plain").out
    starts = [line.split()[:2] for line in printed.splitlines()]
    # Two comparisons, and their summary.
    for start in (["method", "knew"], ["mine.py:policy", "online"], ["mine.py:plain", "hindsight"]):
        assert starts.count(start) == 3


def test_a_sweep_says_it_also_of_failed_runs(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "suite.toml").write_text(SUITE)
    results = bench(tmp_path / "suite.toml", tmp_path / "out", jobs=1)
    assert results["error"].tolist() == [False, True, False]
    for table in (load_results(tmp_path / "out"), pd.read_csv(tmp_path / "out" / "results.csv")):
        assert table["knew"].tolist() == ["online", "online", "hindsight"]
