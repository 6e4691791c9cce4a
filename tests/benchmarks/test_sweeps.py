"""Sweeps: resuming, failures, executors and reports."""

import errno
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from crowdopt.benchmarks import bench, load_results, report
from crowdopt.benchmarks.sweeps.executors import on_this_machine
from crowdopt.benchmarks.sweeps.planning import plan
from crowdopt.benchmarks.sweeps.store import Store
from crowdopt.benchmarks.sweeps.suite import built_in_suites, read_suite
from crowdopt.instances import generate, write
from crowdopt.models import InputError

MINE = """
import os, time
from helper import FIRST

def one_pair(instance, pause=0.0):
    time.sleep(pause)
    return instance.tables["pairs"].iloc[[FIRST]]

def raises(instance):
    raise KeyError("no")

def hangs(instance):
    while True:
        pass

def dies(instance):
    os._exit(7)

def hoards(instance):
    os.environ["HOARDED"] = "yes"
    raise MemoryError

def needs_memory(instance):
    if "HOARDED" in os.environ:
        raise MemoryError
    return []
"""
SUITE = """
[[group]]
name = "files"
files = ["*.json"]
methods = ["exact", "greedy", "mine.py:one_pair"]

[[group]]
name = "grid"
generate = "gap"
instance_seeds = 3
seeds = 2
set = { agents = 2, pause = 0.1 }
grid = { jobs = [4, 6] }
methods = [
    "random",
    { method = "mine.py:one_pair", label = "<b>=1+1 a_b% $x^$" },
    { method = "greedy", label = "=1+1" },
]
"""
SAME = ["group", "instance", "method", "seed", "status", "objective", "bound"]


def project(folder, suite=SUITE):
    (folder / "mine.py").write_text(MINE)
    (folder / "helper.py").write_text("FIRST = 0\n")
    (folder / "suite.toml").write_text(suite)
    write(generate("gap", agents=2, jobs=5), folder / "a.json")
    return folder / "suite.toml"


def command(suite, out, *more):
    return [sys.executable, "-m", "crowdopt.cli", "bench", suite, "--out", out, *more]


def stamps(out):
    return {file.name: file.stat().st_mtime_ns for file in (out / "runs").glob("[!.]*.json")}


def wait_for_runs(out, count, process):
    while len(stamps(out)) < count:
        assert process.poll() is None
        time.sleep(0.01)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    subprocess.run(command(project(folder), folder / "out", "--jobs", "1"), check=True)
    return folder / "out"


def test_each_run_is_stored_with_its_solution_and_environment(unbroken, crowdopt):
    results = load_results(unbroken)
    assert len(results) == len(pd.read_csv(unbroken / "results.csv")) == 3 + 6 * 5
    assert set(results["reference"]) == {"optimum"} and len(stamps(unbroken)) == 3 + 6 * 6
    checked = crowdopt(
        "check", unbroken.parent / "a.json", unbroken / results["solution_file"][0], "--json"
    )
    assert checked.records[0]["objective"] == results["objective"][0]
    stored = Store(unbroken).read_run(next(iter(stamps(unbroken))).removesuffix(".json"))
    assert (
        stored["environment"]["versions"]["highspy"] and stored["environment"]["hardware"]["cores"]
    )


def test_a_killed_sweep_resumes_and_redoes_only_what_changed(unbroken, tmp_path):
    suite, out = project(tmp_path), tmp_path / "out"
    with subprocess.Popen(command(suite, out, "--jobs", "2")) as first:
        wait_for_runs(out, 8, first)
        with pytest.raises(InputError, match="another sweep is running"), Store(out).locked():
            pass
        first.kill()
    before = stamps(out)
    assert len(before) < 39 and "partial" in report(out).read_text()
    subprocess.run(command(suite, out, "--jobs", "2"), check=True)
    assert before.items() <= stamps(out).items()
    assert load_results(out)[SAME].equals(load_results(unbroken)[SAME])

    (tmp_path / "helper.py").write_text("FIRST = 0 + 1\n")
    write(generate("gap", agents=2, jobs=5, seed=9), tmp_path / "a.json")
    with subprocess.Popen(command(suite, out), stderr=subprocess.PIPE, text=True) as third:
        assert any("15 runs to do, 24 already stored" in line for line in third.stderr)
        third.kill()


def test_failures_are_recorded_and_retried_and_end_nothing(tmp_path):
    methods = '["mine.py:raises", "mine.py:dies", "mine.py:hangs", "greedy"]'
    suite = project(
        tmp_path, f'files = "a.json"\nwatchdog = 0.5\nreference = "none"\nmethods = {methods}'
    )
    results = bench(suite, tmp_path / "out")
    assert results["error"].tolist() == [True, True, True, False]
    causes = ["KeyError", "died with code 7", "watchdog stopped it after 0.5 s"]
    assert all(cause in message for cause, message in zip(causes, results["message"], strict=False))
    suite.write_text(suite.read_text().replace('"mine.py:dies", "mine.py:hangs", ', ""))
    before = stamps(tmp_path / "out")
    bench(suite, tmp_path / "out")
    assert len(stamps(tmp_path / "out").items() - before.items()) == 1


def test_a_worker_that_ran_out_of_memory_is_not_used_again(tmp_path):
    methods = '["mine.py:hoards", "mine.py:needs_memory"]'
    suite = project(tmp_path, f'files = "a.json"\nreference = "none"\nmethods = {methods}')
    runs = on_this_machine(plan(read_suite(suite)).tasks.values(), jobs=1)
    records = {task.algorithm.name: record for task, record in runs}
    assert "MemoryError" in records["mine.py:hoards"]["error"]
    assert "result" in records["mine.py:needs_memory"]


def test_a_full_disk_is_a_clear_error_and_loses_nothing(tmp_path, monkeypatch):
    suite, flush, writes = project(tmp_path), os.fsync, iter(range(99))

    def filling_up(descriptor):
        if next(writes) > 10:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(descriptor)

    monkeypatch.setattr(os, "fsync", filling_up)
    with pytest.raises(InputError, match=r"cannot write .*no space left"):
        bench(suite, tmp_path / "out", jobs=1)
    assert len(load_results(tmp_path / "out")) >= 3 and not list(tmp_path.rglob(".partial*"))


def test_dask_gives_the_same_results_though_a_worker_is_killed(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed")
    suite, out, elsewhere = project(tmp_path), tmp_path / "out", tmp_path / "elsewhere"
    elsewhere.mkdir()
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [subprocess.Popen(start, cwd=elsewhere) for _ in range(2)]
        try:
            cluster.wait_for_workers(2)
            with subprocess.Popen(
                command(suite, out, "--scheduler", cluster.scheduler_address)
            ) as sweep:
                wait_for_runs(out, 1, sweep)
                for shared in ("mine.py", "helper.py"):
                    (tmp_path / shared).unlink()
                wait_for_runs(out, 8, sweep)
                workers[0].kill()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert sweep.returncode == 0 and load_results(out)[SAME].equals(load_results(unbroken)[SAME])


def test_names_stay_text_in_every_output(unbroken):
    page, files = report(unbroken).read_text(), unbroken / "report"
    assert (
        "<b>" not in page
        and "&lt;b&gt;=1+1 a_b%" in page
        and "http" not in page.replace("http-equiv", "")
    )
    latex = (files / "2-grid-gaps.tex").read_text()
    for word in (r"\textless{}b\textgreater{}=1+1", r"a\_b\%", r"\$x\textasciicircum{}\$"):
        assert word in latex
    assert r"\<b\>=1+1 a\_b%" in (files / "2-grid-gaps.md").read_text()
    assert all(
        "'=1+1," in file.read_text()
        for file in (files / "2-grid-gaps.csv", unbroken / "results.csv")
    )
    for figure in ("curve1-gap", "gaps", "profile-quality", "profile-time"):
        assert all(
            (files / f"2-grid-{figure}.{end}").stat().st_size for end in ("svg", "pdf", "png")
        )


@pytest.mark.parametrize("name", built_in_suites())
def test_the_built_in_suites_can_be_planned(name, request):
    if name not in ("smoke", "poc", "pstasker", "scale"):
        request.getfixturevalue("data")
    assert plan(read_suite(name)).tasks


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("generate = ", "not valid TOML"),
        ('generate = "gap"\nmethod = ["oca"]', "Did you mean 'methods'"),
        ('generate = "gap"\ngrid = { job = [1] }', "unknown setting 'job'"),
        ('generate = "gap"\ngrid = { jobs = 3 }', "grid.jobs must be a list"),
        ('generate = "gap"\nset = { jobs = -1 }', "jobs must be at least 1"),
        ('files = ["none*.json"]', "no file matches"),
        ("seeds = 2", "give either files or generate"),
    ],
)
def test_a_bad_suite_is_refused_before_anything_is_written(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        bench(tmp_path / "s.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_compare_writes_a_report(crowdopt):
    crowdopt("generate", "gap", "-o", "g.json")
    assert crowdopt("compare", "g.json", "--report", "page.html").code == 0
    assert "1 with a proved optimum" in Path("page.html").read_text()


def test_one_method_under_two_settings_gets_two_labels(tmp_path):
    entries = ", ".join(f'{{ method = "local-search", set.effort = {k} }}' for k in (1, 2))
    rows = plan(read_suite(project(tmp_path, f'generate = "gap"\nmethods = [{entries}]'))).rows
    assert [row["method"] for row in rows] == ["local-search effort=1", "local-search effort=2"]
    with pytest.raises(InputError, match="two methods are called 'oca'"):
        read_suite(project(tmp_path, 'generate = "gap"\nmethods = ["oca", "oca"]'))


def test_each_run_gets_its_own_number_of_threads(tmp_path):
    entries = [f'{{ method = "m.py:f", label = "on {n}", threads = {n} }}' for n in (1, 2)]
    suite = project(
        tmp_path, f'files = "a.json"\nreference = "none"\nmethods = [{",".join(entries)}]'
    )
    (tmp_path / "m.py").write_text(
        "import os\ndef f(instance):\n    raise KeyError('OMP=' + os.environ['OMP_NUM_THREADS'])"
    )
    runs = on_this_machine(plan(read_suite(suite)).tasks.values(), jobs=1)
    assert [f"OMP={t.settings.threads}" in record["error"] for t, record in runs] == [True, True]


def test_solutions_that_are_asked_for_later_are_stored(tmp_path):
    text = 'files = "a.json"\nreference = "none"\nmethods = ["mine.py:one_pair"]\nsolutions = '
    suite, out = project(tmp_path, text + "false"), tmp_path / "out"
    assert bench(suite, out)["solution_file"].isna().all()
    suite.write_text(text + "true")
    assert (out / bench(suite, out)["solution_file"][0]).is_file()
    before = stamps(out)
    for again in ("true", "false"):
        suite.write_text(text + again)
        bench(suite, out)
    assert stamps(out) == before
