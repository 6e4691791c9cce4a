"""Damaged and oversized files only ever give our own input error."""

import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crowdopt.instances import read, write
from crowdopt.models import InputError
from crowdopt.models.common import limits
from support.stored import STORED

SCRAPS = [b"", b"-", b'"', b",", b"\n", b"\0", b"\xff", b"1e999", b"9" * 30, b"null", b"[]", b"-1"]
SCRAPS += [b"{}", b"true", b'"x"', b"0.5", b"NaN", b"0"]
PROBLEMS = ["gap", "office", "slot", "once", "poc", "pstasker", "sparse"]
FORMS = ["x.json", "folder", "x.xlsx"]


def reads_or_refuses(path):
    try:
        return read(path).problem in PROBLEMS
    except InputError as error:
        return path.name in str(error)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """One folder for all examples, with a sound copy of each problem in each form."""
    folder = tmp_path_factory.mktemp("damaged")
    for problem in PROBLEMS:
        (folder / problem).mkdir()
        for form in FORMS:
            write(read(STORED / f"{problem}.json"), folder / problem / form)
    return folder


@settings(max_examples=300)
@given(st.sampled_from(PROBLEMS), st.sampled_from(FORMS), st.data())
def test_damaged_bytes(scratch, problem, form, data):
    path = scratch / problem / form
    file = data.draw(st.sampled_from(sorted(path.iterdir()))) if path.is_dir() else path
    whole = file.read_bytes()
    start = len(whole) * data.draw(st.integers(0, 10_000)) // 10_000
    end = start + data.draw(st.sampled_from([0, 1, 3, 20, len(whole)]))
    file.write_bytes(whole[:start] + data.draw(st.sampled_from(SCRAPS)) + whole[end:])
    try:
        assert reads_or_refuses(path)
    finally:
        file.write_bytes(whole)


@settings(max_examples=600)
@given(st.sampled_from(PROBLEMS), st.data())
def test_any_json_value_in_any_place(scratch, problem, data):
    document = json.loads((STORED / f"{problem}.json").read_text(encoding="utf-8"))
    holder, key = document, data.draw(st.sampled_from(["tables", "tables", *document]))
    while isinstance(holder[key], dict | list) and holder[key] and data.draw(st.integers(0, 9)):
        holder = holder[key]
        keys = list(holder) if isinstance(holder, dict) else range(len(holder))
        key = data.draw(st.sampled_from(keys))
    values = [None, True, -1, 0, 0.5, 1e300, 10**400, 10**12, "", "x", [], [[1]], {}, {"a": 1}]
    holder[key] = data.draw(st.sampled_from(values))
    path = scratch / "x.json"
    path.write_text(json.dumps(document))
    assert reads_or_refuses(path)


def too_many_slots(path):
    document = json.loads((STORED / "once.json").read_text(encoding="utf-8"))
    document["parameters"]["slots"] = 10**12
    path.write_text(json.dumps(document))


def too_many_bytes(path):
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)


def too_many_pairs(path):
    many, at = range(6000), {"x": 0, "y": 0}
    tables = {
        "workers": [{"worker": k, "budget": 1, "range": 0, **at} for k in many],
        "skills": [{"worker": k, "type": "a", "expertise": 1, "cost": 1} for k in many],
        "tasks": [{"task": k, "type": "a", "value": 1, **at} for k in many],
    }
    path.write_text(json.dumps({"problem": "office", "tables": tables}))


OVERSIZED = {
    "bytes.json": too_many_bytes,
    "depth.json": lambda path: path.write_text("[" * 100_000),
    "slots.json": too_many_slots,
    "pairs.json": too_many_pairs,
    "pairs.txt": lambda path: path.write_text("100000 100000\n1 2 3"),
}
SOLVE_EACH = """
import json, sys
from typer.testing import CliRunner
from crowdopt.cli.app import app

for name in sys.argv[1:]:
    sense = ["--set", "sense=min"] if name.endswith(".txt") else []
    ran = CliRunner().invoke(app, ["solve", name, "-m", "greedy", *sense], catch_exceptions=False)
    print(json.dumps([ran.exit_code, ran.stderr]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit")
def test_oversized_inputs_are_refused_under_a_memory_cap(tmp_path):
    for name, make in OVERSIZED.items():
        make(tmp_path / name)
    command = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", sys.executable, "-c", SOLVE_EACH]
    done = subprocess.run([*command, *OVERSIZED], cwd=tmp_path, capture_output=True, check=True)
    endings = [json.loads(line) for line in done.stdout.splitlines()]
    assert [code for code, _ in endings] == [2] * len(OVERSIZED), endings
    assert all("over the limit" in said or "at most" in said for _, said in endings), endings
