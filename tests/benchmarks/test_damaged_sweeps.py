"""The advice on a damaged sweep works, and loses no results."""

import json
import shutil
from pathlib import Path

import pytest

from crowdopt.benchmarks import bench, load_results

SUITE = 'generate = "gap"\nmethods = ["greedy", "random"]\nreference = "none"\nset = { jobs = 4 }'
BENCH = ("bench", "suite.toml", "--out", "out", "--jobs", 1)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    (folder / "suite.toml").write_text(SUITE)
    bench(folder / "suite.toml", folder / "out", jobs=1)
    return folder


@pytest.fixture
def plan(finished, tmp_path):
    """In a copy of the sweep, which lacks its hidden files as a copy often does."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*"))
    return tmp_path / "out" / "sweep.json"


def runs():
    return {file: file.read_bytes() for file in Path("out/runs").iterdir()}


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: bytes(len(data)),
        lambda data: b"\xff" + data,
        lambda data: b"[]",
        lambda data: b"[" * 100_000,
        lambda data: data.replace(b'"rows"', b'"rowz"'),
        lambda data: data.replace(b'"reference_run"', b'"reference_rum"'),
        lambda data: data.replace(b'"swept"', b'"swepd"'),
    ],
)
def test_the_advice_on_a_damaged_plan_keeps_every_run(crowdopt, plan, damage):
    stored, results = runs(), load_results("out")
    plan.write_bytes(damage(plan.read_bytes()))
    for ran in (crowdopt("report", "out"), crowdopt(*BENCH)):
        assert ran.code == 2 and "sweep.json is damaged" in ran.err
        assert "Move it out of the folder and run the same `crowdopt bench` command" in ran.err
    plan.rename("damaged.json")
    Path("out/.lock").unlink()
    assert "is missing; run the same `crowdopt bench` command" in crowdopt("report", "out").err
    assert "0 runs to do, 2 already stored" in crowdopt(*BENCH).err
    assert runs() == stored and load_results("out").equals(results)


def test_a_later_releases_plan_is_not_called_damaged(crowdopt, plan):
    plan.write_text('{"format": 2}')
    ran = crowdopt(*BENCH)
    assert "upgrade crowdopt" in ran.err and "damaged" not in ran.err


def test_a_run_that_lacks_a_part_is_run_again(crowdopt, plan):
    file = next(iter(runs()))
    file.write_text(json.dumps(json.loads(file.read_text()) | {"result": {}}))
    assert len(load_results("out")) == 1
    assert "1 run to do, 1 already stored" in crowdopt(*BENCH).err
    assert len(load_results("out")) == 2
