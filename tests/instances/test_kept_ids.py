"""An id comes back from a file as it was, or the file is not written."""

import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from crowdopt.instances import from_tables, read, read_solution, write, write_solution
from crowdopt.models import InputError
from crowdopt.models.core.labels import label_key

SAMPLE = Path(__file__).parents[1] / "samples" / "files" / "text-ids.json"
PIECES = ["_x", "_X", "_", "000D", "005F", "1024", "00", "_x0041_", "\r", "\n", "\t", " ", "\xa0"]
PIECES += [
    "\0",
    "\x1a",
    "\x1f",
    "\x85",
    "\uffff",
    "\ufeff",
    "😀",
    "'",
    '"',
    "=",
    ",",
    "1",
    "a",
    "&lt;",
]
TEXTS = st.lists(st.sampled_from(PIECES) | st.characters(), min_size=1, max_size=6).map("".join)
IDS = st.lists(TEXTS.filter(str.strip), min_size=1, max_size=4, unique_by=label_key)


def instance_of(ids):
    return from_tables(
        "gap", {"agents": [(a, 1) for a in ids], "pairs": [(a, a, 1, 1) for a in ids]}
    )


def is_written(save, path):
    try:
        save(path)
    except InputError as error:
        assert "the id" in str(error) and "write JSON" in str(error) and not path.exists()
        return False
    return True


@given(IDS)
@example(["_x1024_", "a\rb", "\ta", " b", "c ", "_x0041\r", "_x005F_x000D_"])
@example(["a,b\nc"])
@example(["\ud800"])
def test_ids_are_kept_or_refused(tmp_path_factory, ids):
    folder, instance = tmp_path_factory.mktemp("ids"), instance_of(ids)
    valid = not any("\ud800" <= character <= "\udfff" for character in "".join(ids))
    for name in ("a.json", "a.xlsx", "a"):
        if is_written(lambda path: write(instance, path), folder / name):
            back = read(folder / name)
            assert back.ids("agent") == back.ids("job") == ids
        else:
            assert name == "a" or (name == "a.xlsx" and not valid)
    pairs = [(a, a) for a in ids]
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        if is_written(lambda path: write_solution(instance, pairs, path), folder / name):
            assert read_solution(instance, folder / name)["job"].tolist() == ids
        else:
            assert name == "plan.csv" or (name == "plan.xlsx" and not valid)


@pytest.mark.parametrize("plan", ["plan.xlsx", "plan.csv"])
def test_the_sample_is_solved_and_checked(crowdopt, plan):
    (solved,) = crowdopt("solve", SAMPLE, "-o", plan, "--json").records
    (checked,) = crowdopt("check", SAMPLE, plan, "--json").records
    assert (checked["status"], checked["objective"]) == ("feasible", solved["objective"])


@pytest.mark.parametrize("name", ["a.xlsx", "a"])
def test_the_sample_is_kept_as_an_instance(tmp_path, name):
    write(read(SAMPLE), tmp_path / name)
    assert read(tmp_path / name).ids("agent") == read(SAMPLE).ids("agent")


def test_text_that_is_too_long_for_a_cell_is_refused_before_the_solve(crowdopt):
    write(instance_of(["x" * 32_767]), "full.xlsx")
    assert read("full.xlsx").ids("agent") == ["x" * 32_767]
    for text in ("x" * 32_768, "😀" * 16_384):
        write(instance_of([text]), "long.json")
        ran = crowdopt("solve", "long.json", "-o", "plan.xlsx")
        assert (ran.code, ran.out) == (2, "") and text[:9] in ran.err and "write JSON" in ran.err
        assert not is_written(lambda path: write(read("long.json"), path), Path("long.xlsx"))
    assert not is_written(lambda path: write(instance_of(["x" * 140_000]), path), Path("long"))


def test_a_workbook_uses_the_formats_own_escapes(tmp_path):
    write(instance_of(["a\rb", "_x1024_"]), tmp_path / "a.xlsx")
    sheet = zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet2.xml")
    assert b">a_x000D_b<" in sheet and b">_x005F_x1024_<" in sheet


def test_spaces_are_trimmed_once_a_person_has_saved_the_workbook(tmp_path):
    write(instance_of(["Ann "]), path := tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(path)
    book.properties.lastModifiedBy = "Bob"
    book.save(path)
    assert read(path).ids("agent") == ["Ann"]
