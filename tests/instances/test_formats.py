"""Instances and solutions in each file format."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdopt.instances import from_tables, read, read_all, read_solution, write, write_solution
from crowdopt.models import InputError
from support import assignment, online, pstasker, sparse
from support.cases import case
from support.same import assert_same

FORMS = ["instance.json", "folder", "book.xlsx"]
AWKWARD_IDS = [
    "007",
    "NA",
    "Zoë",
    "=1+1",
    "'=x",
    "-1",
    "a,b",
    'say "hi"',
    "1e5",
    "<b>",
    "東京",
    "nan",
]


INSTANCES = st.one_of(
    assignment.instances,
    online.slot_instances(),
    online.once_instances(),
    online.poc_instances(),
    pstasker.instances(),
    sparse.instances(),
)


@given(INSTANCES, st.sampled_from(FORMS))
def test_instances_survive_each_format(tmp_path_factory, instance, form):
    path = tmp_path_factory.mktemp("written") / form
    write(instance, path)
    assert_same(instance, read(path))


@pytest.mark.parametrize("form", FORMS)
def test_awkward_ids_survive(form, tmp_path):
    agents = [(label, 1) for label in AWKWARD_IDS]
    instance = from_tables("gap", {"agents": agents, "pairs": [(a, a, 1, 1) for a in AWKWARD_IDS]})
    write(instance, tmp_path / form)
    assert read(tmp_path / form).tables["pairs"]["job"].tolist() == AWKWARD_IDS
    solution = tmp_path / f"solution{(tmp_path / form).suffix or '.csv'}"
    write_solution(instance, [(a, a) for a in AWKWARD_IDS], solution)
    assert read_solution(instance, solution)["agent"].tolist() == AWKWARD_IDS


def test_a_spreadsheet_runs_nothing_that_we_write(tmp_path):
    write(from_tables("gap", {"agents": [("=1+1", 1)], "pairs": []}), tmp_path / "folder")
    assert (tmp_path / "folder" / "agents.csv").read_text().splitlines()[1] == "'=1+1,1.0"


def test_the_problem_is_inferred_from_a_folder_without_parameters(tmp_path):
    write(case("office-1"), tmp_path / "folder")
    (tmp_path / "folder" / "parameters.csv").unlink()
    assert_same(read(tmp_path / "folder"), case("office-1"))


def test_a_folder_with_other_files_is_not_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="holds other files"):
        write(case("office-1"), tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["thesis.tex"]


def test_settings_replace_a_files_parameters():
    assert case("gap-tolerance", sense="min").sense == "min"
    with pytest.raises(InputError, match="Did you mean 'sense'"):
        case("gap-tolerance", sence="min")


ONE = "2 3\n1 2 3 4\n5 6\n7 8 9\n10 11 12\n20 30\n"


def test_or_library_text_is_read_by_token(tmp_path):
    (tmp_path / "one").write_text(ONE)
    (tmp_path / "two.txt").write_text(f"2\n{ONE}{ONE}")
    instance = read(tmp_path / "one", sense="min")
    assert instance.parameters == {"sense": "min", "assign": "exactly_once"}
    assert instance.tables["pairs"].iloc[3].tolist() == [2, 1, 4, 10]
    assert [one.name for one in read_all(tmp_path / "two.txt", sense="max")] == ["two#1", "two#2"]
    assert read(f"{tmp_path}/two.txt#2", sense="max").name == "two#2"
    with pytest.raises(InputError, match="holds 2 instances"):
        read(tmp_path / "two.txt", sense="max")
    with pytest.raises(InputError, match="--set sense=min"):
        read(tmp_path / "one")


def document(**changes):
    return json.dumps(
        {"format": 1, "problem": "gap", "tables": {"agents": [], "pairs": []}} | changes
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", ONE[:-4], "a.txt, row 6: the file is cut short"),
        ("a.txt", ONE + "5", "row 7: 1 numbers are left"),
        ("a.txt", ONE.replace("8", "x"), "row 4: 'x' is not a number"),
        ("a.txt", ONE.replace("8", "-8"), "row 4: weight must be at least 0"),
        ("a.txt", "", "is empty"),
        ("a.csv", "agent,capacity\n", "not an instance"),
        ("a.json", '{"format": 1,\n"problem"', "a.json, row 2: this is not valid JSON"),
        ("a.json", "[]", "expected a JSON object"),
        ("a.json", document(format=2), "format 2 is newer"),
        ("a.json", document(problem="tsp"), "unknown problem 'tsp'"),
        ("a.json", document(tables={"agents": []}), "a.json: the table 'pairs' is missing"),
        ("a.json", document(tables=[]), "'tables' must be an object"),
        ("a.json", document(parameters={"assign": 2}), "assign must be one of"),
        ("a.json", '{"problem": "gap", "problem": "office"}', "'problem' appears twice"),
        ("a.xlsx", "not a workbook", "damaged"),
    ],
)
def test_bad_files_are_refused_with_file_row_and_cause(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError) as error:
        read(tmp_path / name, sense="max")
    assert message in str(error.value) and name in str(error.value)
