"""An output that cannot be written is refused before the work, and a full disk loses nothing."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from crowdopt.models import InputError
from crowdopt.models.common.output import require_writable
from support.cases import CASES

OFFICE = CASES / "office-1.json"
SUITE = 'generate = "gap"\nmethods = ["greedy"]\nreference = "none"\nset = { agents = 2, jobs = 4 }'
STRESS = ["stress", "gap", "-m", "greedy"]
# The arguments before the output, its suffix, and the function that does the work.
COMMANDS = [
    (["solve", OFFICE, "-o"], ".csv", "solvers.core.solving.run_method"),
    (["solve", OFFICE, "--plot"], ".png", "solvers.core.solving.run_method"),
    (["compare", OFFICE, "--report"], ".html", "benchmarks.comparison.ComparisonPlan.run"),
    (["demo", "--report"], ".html", "benchmarks.demo.run_demo"),
    (["diff", OFFICE, "oca", "--plot"], ".svg", "benchmarks.differences.difference"),
    ([*STRESS, "-o"], ".json", "benchmarks.worst_case.stress"),
    ([*STRESS, "--table"], ".md", "benchmarks.worst_case.stress"),
    (["selftest", "gap", "-o"], ".xlsx", "benchmarks.selftesting.selftest"),
    (["generate", "gap", "-o"], ".json", "instances.generators.generating.generate_with"),
    (["generate", "gap", "-o"], "", "instances.generators.generating.generate_with"),
    (["export", OFFICE, "-o"], ".lp", "solvers.milp.own_model.build_model"),
    (["inspect", OFFICE, "--plot"], ".pdf", "instances.inspect.inspect_source"),
    (["claims", "oca-ratio", "--witnesses"], "", "benchmarks.audit._rows"),
    (["bench", "suite.toml", "--out"], "", "benchmarks.sweeps.running.plan"),
]


def failing(number):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    return fail


def contents():
    return sorted(Path().rglob("*"))


@pytest.mark.parametrize("fault", ["parent", "kind", "long", "EACCES", "EROFS", "ENOSPC"])
@pytest.mark.parametrize(("arguments", "suffix", "work"), COMMANDS)
def test_an_output_is_refused_before_the_work(
    crowdopt, monkeypatch, arguments, suffix, work, fault
):
    monkeypatch.setattr(f"crowdopt.{work}", lambda *_, **__: pytest.fail("the work has begun"))
    Path("suite.toml").write_text(SUITE)
    output, cause = f"new/out{suffix}", os.strerror(getattr(errno, fault, 0)).lower()
    if fault == "parent":
        output, cause = f"suite.toml/{output}", "suite.toml is a file"
    elif fault == "long":
        output, cause = f"new/{'x' * 300}{suffix}", "too long"
    elif fault == "kind":
        Path(output if suffix else "new").mkdir(parents=True)
        Path(output, "notes.txt" if suffix else "").touch()
        cause = "folder"
    else:
        # Permissions would not stop the superuser, who may run these tests.
        monkeypatch.setattr(Path, "write_bytes", failing(getattr(errno, fault)))
    before, ran = contents(), crowdopt(*arguments, output)
    assert (ran.code, ran.out, contents()) == (2, "", before)
    (line,) = ran.err.splitlines()
    assert line.startswith(f"error: cannot write {output}: ") and cause in line


def test_the_check_leaves_nothing_behind(crowdopt):
    Path("old.csv").write_text("old")
    for path in ("old.csv", "new.csv", "a/b/new.csv"):
        require_writable(path)
    for path in (".", "a/b"):
        require_writable(path, folder=True)
    assert contents() == [Path("old.csv")] and Path("old.csv").read_text() == "old"


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and pipes")
def test_links_are_followed_and_pipes_refused(crowdopt):
    Path("link.csv").symlink_to("elsewhere/plan.csv")
    assert crowdopt("solve", OFFICE, "-o", "link.csv").code == 0
    assert Path("link.csv").is_symlink() and Path("elsewhere/plan.csv").is_file()
    Path("loop.csv").symlink_to("loop.csv")
    os.mkfifo("pipe.csv")
    for name in ("loop.csv", "pipe.csv", "a\0.csv"):
        with pytest.raises(InputError, match="cannot write"):
            require_writable(name)


def test_a_report_checks_its_page_and_its_folder(crowdopt, monkeypatch):
    Path("suite.toml").write_text(SUITE)
    assert crowdopt("bench", "suite.toml", "--out", "out", "--jobs", 1).code == 0
    monkeypatch.setattr("crowdopt.benchmarks.reports.writing.write_report", pytest.fail)
    assert "suite.toml is a file" in crowdopt("report", "out", "-o", "suite.toml/a.html").err
    Path("out/report").touch()
    assert "cannot write out/report: it is a file" in crowdopt("report", "out").err


def test_a_full_folder_of_temporary_files_gives_one_line(crowdopt, monkeypatch):
    monkeypatch.setattr("tempfile.NamedTemporaryFile", failing(errno.ENOSPC))
    Path("suite.toml").write_text(SUITE)
    ran = crowdopt("bench", "suite.toml", "--out", "out", "--jobs", 1)
    assert ran.code == 2 and "no space left" in ran.err.splitlines()[-1]


RUN_WITH_LITTLE_ROOM = """
import gc, json, resource, sys
import matplotlib.font_manager
from crowdopt.cli.app import app

sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
for arguments in json.loads(sys.argv[1]):
    assert app(arguments, standalone_mode=False) == 2, arguments
    gc.collect()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
def test_a_full_disk_gives_one_line_and_keeps_the_old_file(crowdopt):
    solve = ["solve", str(OFFICE), "-m", "random"]
    commands = [["generate", "gap", "-o", name] for name in ("a.json", "a.xlsx", "a")]
    commands += [[*solve, "-o", name] for name in ("b.json", "b.xlsx")]
    commands += [[*solve, "--plot", name] for name in ("c.png", "c.svg", "c.pdf")]
    commands += [["export", str(OFFICE), "-o", name] for name in ("d.lp", "d.mps")]
    assert crowdopt(*solve).code == 0
    Path("a").mkdir()
    old = [Path(c[-1] if "." in c[-1] else "a/pairs.csv") for c in commands]
    for file in old:
        file.write_text("old")
    before = contents()
    program = [sys.executable, "-c", RUN_WITH_LITTLE_ROOM, json.dumps(commands)]
    ran = subprocess.run(program, capture_output=True, text=True, check=False)
    assert ran.stderr.splitlines() == [
        f"error: cannot write {c[-1]}: file too large" for c in commands
    ]
    assert contents() == before and {file.read_text() for file in old} == {"old"}
