"""Users' problems in sweeps, reports and installed packages."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crowdopt.benchmarks import bench, load_results, report
from crowdopt.benchmarks.sweeps.planning import plan
from crowdopt.benchmarks.sweeps.suite import read_suite
from crowdopt.instances import generate, write
from crowdopt.models import Gap, InputError, Sparse
from crowdopt.models.registry import find_problem

EXAMPLES = Path(__file__).parents[2] / "examples"
PICK = """
import pyomo.environ as pyo
from crowdopt.models import Problem, Table, amount, ids

class Pick(Problem):
    sense = "max"
    tables = (Table("items", (ids("item"), amount("value")), key=("item",)),)
    solution = Table("solution", (ids("item"),))
    methods = {"first": lambda instance: {"item": ["i0"]}}

    def model(self, instance):
        from HELPER import MOST
        value, m = instance.lookup("items", "value"), pyo.ConcreteModel()
        m.take = pyo.Var(list(value), domain=pyo.Binary)
        m.worth = pyo.Objective(expr=sum(value[i] * m.take[i] for i in value), sense="maximize")
        m.few = pyo.Constraint(expr=sum(m.take.values()) <= MOST)
        return m

    def decisions(self, instance, model):
        return model.take

    def generate(self, rng, values=(1, 2, 4)):
        return {"items": [(f"i{k}", value) for k, value in enumerate(values)]}
"""
BOTH = """
problem = "pick.py"
[[group]]
files = ["items.json"]
[[group]]
generate = "pick"
set = { values = [1, 8, 16] }
"""


def project(folder, helper="pick_limits"):
    folder.mkdir(exist_ok=True)
    (folder / "pick.py").write_text(PICK.replace("HELPER", helper))
    (folder / f"{helper}.py").write_text("MOST = 1")
    write(generate(folder / "pick.py"), folder / "items.json")
    return folder


def suite(folder, text):
    (folder / "suite.toml").write_text(text)
    return folder / "suite.toml"


def planned(folder, text, problem=None):
    return plan(read_suite(suite(folder, text)), problem)


def test_an_edit_is_run_again_and_the_report_needs_no_source(tmp_path):
    folder, out = project(tmp_path / "study"), tmp_path / "out"
    assert bench(suite(folder, BOTH), out, jobs=1)["bound"].tolist() == [4, 16]
    (folder / "pick_limits.py").write_text("MOST = 2")
    assert bench(folder / "suite.toml", out, jobs=1)["bound"].tolist() == [6, 24]
    shutil.rmtree(folder)
    results = load_results(out)
    assert results["scored_by"].tolist() == ["model", "model"]
    page = report(results[:1], tmp_path / "page.html").read_text()
    assert "Solutions of pick are scored by the model" in page


def test_every_way_to_name_a_problem_gives_the_same_runs_wherever_it_lies(tmp_path):
    here, there = project(tmp_path / "here"), project(tmp_path / "there")
    keys = [*planned(here, 'generate = "pick.py"').tasks]
    for text, default in [
        ('generate = "pick.py:Pick"', None),
        ('generate = "pick"\nproblem = "pick.py"', EXAMPLES / "balance.py"),
        ('generate = "pick"', there / "pick.py"),
        ('generate = "pick"', find_problem(there / "pick.py").kind),
    ]:
        assert [*planned(there, text, default).tasks] == keys
    (there / "pick.py").write_text((there / "pick.py").read_text().replace("i0", "i1"))
    assert not planned(there, 'generate = "pick.py"').tasks.keys() & keys


def test_a_built_in_instance_keeps_its_released_key(tmp_path):
    (row, *_) = planned(tmp_path, 'generate = "office"', EXAMPLES / "shifts.py").rows
    assert row["instance_key"] == "5f506ed36e0c040b0dc5a101"


def test_own_methods_get_every_seed_and_no_presets(tmp_path):
    presets = Sparse.methods["random"].presets
    arguments = ", ".join(f"{name}=None" for name in presets)
    (tmp_path / "mine.py").write_text(
        "from crowdopt.models import Sparse\n"
        "class Mine(Sparse):\n"
        f"    methods = {{'own': lambda instance, {arguments}: []}}"
    )
    tasks = planned(tmp_path, 'generate = "mine.py"\nseeds = 2').tasks.values()
    own = [(t.settings.seed, t.options) for t in tasks if t.algorithm.name == "own"]
    assert own == [(0, {}), (1, {})]
    assert any(task.options.keys() & presets for task in tasks)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('files = ["items.json"]', "--problem"),
        ('generate = "pik"\nproblem = "pick.py"', "also given: pick"),
        ('generate = "pick.py:Other"', "Other"),
        ('generate = "gone.py"', "no such file"),
        ('generate = "gap"\nproblem = 3', "problem must be text"),
        ('generate = "pick.py"\nmethods = ["other/m.py:f"]', "modules called 'pick_limits'"),
    ],
)
def test_a_wrong_suite_is_refused(tmp_path, crowdopt, text, message):
    (project(tmp_path) / "other").mkdir()
    (tmp_path / "other" / "pick_limits.py").write_text("MOST = 3")
    (tmp_path / "other" / "m.py").write_text("def f(instance):\n import pick_limits")
    printed = crowdopt("bench", suite(tmp_path, text), "--out", "out")
    assert printed.code == 2 and message in printed.err


@pytest.mark.parametrize("module", ["__main__", __name__])
def test_a_class_that_workers_cannot_import_is_refused(tmp_path, module):
    kind = type("Local", (Gap,), {"__module__": module})
    with pytest.raises(InputError, match=r"Local cannot be sent.*a file of its own"):
        bench(suite(tmp_path, 'generate = "local"'), tmp_path / "out", problem=kind)


def test_dask_workers_need_none_of_the_files(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    folder = project(tmp_path / "study", helper="coverage_limits")
    shutil.copy(EXAMPLES / "coverage.py", folder)
    (folder / "m.py").write_text(
        "def last(instance):\n from coverage import by_density\n import numba\n"
        " return {'item': ['i2']}"
    )
    path = suite(folder, 'methods = ["first", "m.py:last"]' + BOTH)
    submit = distributed.Client.submit

    def without_files(*arguments, **options):
        shutil.rmtree(folder, ignore_errors=True)
        return submit(*arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", without_files)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        with subprocess.Popen(start, cwd=tmp_path) as worker:
            try:
                results = bench(path, tmp_path / "out", scheduler=cluster.scheduler_address)
            finally:
                worker.kill()
    assert results["objective"].tolist() == [1, 4, 1, 16]
    assert results["bound"].tolist() == [4, 4, 16, 16]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """An installed package with one sound problem and three broken ones."""
    site = tmp_path / "site-packages"
    (package := site / "lab_problems").mkdir(parents=True)
    (package / "__init__.py").write_text("")
    (package / "limits.py").write_text("MOST = 2")
    (package / "pick.py").write_text(PICK.replace("HELPER", ".limits"))
    (package / "broken.py").write_text("1 / 0")
    (info := site / "lab_problems-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-problems\nVersion: 1.0\n")
    (info / "RECORD").write_text("lab_problems/__init__.py,,\n")
    (info / "entry_points.txt").write_text(
        "[crowdopt.problems]\npick = lab_problems.pick:Pick\nbroken = lab_problems.broken:Broken\n"
        "misnamed = lab_problems.pick:Pick\nnumber = lab_problems.limits:MOST\n"
    )
    monkeypatch.syspath_prepend(site)
    yield site
    for name in [name for name in sys.modules if name.startswith("lab_problems")]:
        del sys.modules[name]


def test_an_installed_problem_needs_only_its_name(site, tmp_path, crowdopt):
    assert crowdopt("generate", "pick", "-o", "items.json").code == 0
    assert crowdopt("solve", "items.json", "--json").records[0]["objective"] == 6
    text = BOTH.replace('problem = "pick.py"', "")
    swept = crowdopt("bench", suite(tmp_path, text), "--out", "out", "--jobs", 1, "--json")
    assert [record["bound"] for record in swept.records] == [6, 24]
    before, about = planned(tmp_path, text).tasks, site / "lab_problems-1.0.dist-info" / "METADATA"
    about.write_text(about.read_text().replace("1.0", "1.1"))
    assert not planned(tmp_path, text).tasks.keys() & before


def test_a_broken_installed_problem_spoils_no_other(site, crowdopt):
    listed = crowdopt("methods")
    assert listed.code == 0 and "pick" in listed.out and "broken.py, line 1" in listed.err
    causes = {"broken": "ZeroDivisionError", "misnamed": "one name for both", "number": "Problem"}
    for name, cause in causes.items():
        printed = crowdopt("generate", name, "-o", "x.json")
        assert printed.code == 2 and cause in printed.err


@pytest.mark.parametrize("name", ["evil", "evil.py", "evil.py:Evil", "evil:Evil"])
def test_reading_a_file_runs_no_code(tmp_path, crowdopt, name):
    (tmp_path / "evil.py").write_text("open('ran', 'w').close()")
    (tmp_path / "x.json").write_text(f'{{"format": 1, "problem": "{name}", "tables": {{}}}}')
    path = suite(tmp_path, 'files = ["x.json"]')
    for printed in (crowdopt("solve", "x.json"), crowdopt("bench", path, "--out", "out")):
        assert printed.code == 2 and "--problem" in printed.err
    assert not (tmp_path / "ran").exists()
