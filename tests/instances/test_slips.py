"""Typing errors that leave an instance valid, but change its optimum."""

import pytest

from crowdopt.instances import from_tables, generate, read, write
from crowdopt.models import InputError


def gap(agents, pairs):
    tables = {"agents": [(a, 1) for a in agents], "pairs": [(a, j, 1, 1) for a, j in pairs]}
    return from_tables("gap", tables)


@pytest.mark.parametrize("other", ["st. anne 1", "St Anne 1", "St.Anne1", "Ｓｔ. Anne １"])
def test_ids_that_hardly_differ_are_named(caplog, other):
    gap(["a"], [("a", "St. Anne 1"), ("a", other)])
    gap(["St. Anne 1", other], [])
    assert caplog.text.count("is not the same as 'St. Anne 1'") == 2
    with pytest.raises(InputError, match=r"did you mean 'St\. Anne 1'"):
        gap(["St. Anne 1", "St. Anne 2"], [(other, "j")])


def test_other_numbers_are_other_ids(caplog):
    gap(["a"], [("a", job) for job in ("1.1", "11", "1 1", "j1.12", "j11.2")])
    assert not caplog.text
    with pytest.raises(InputError, match=r"agents table$"):
        gap(["worker1"], [("worker2", "j")])


def test_error_marks_that_become_defaults_are_counted(tmp_path, caplog):
    write(generate("office", workers=4), tmp_path / "a")
    workers = read(tmp_path / "a").tables["workers"].assign(range=[2, "#N/A", "", "#DIV/0!"])
    workers.to_csv(tmp_path / "a" / "workers.csv", index=False)
    assert read(tmp_path / "a").tables["workers"]["range"].tolist() == [2, 1, 1, 1]
    assert "row 3: range '#N/A' is read as the default, 1 (2 such cells)" in caplog.text


@pytest.mark.parametrize(("problem", "table"), [("office", "tasks"), ("slot", "queues")])
def test_a_type_that_no_worker_has_is_named(caplog, problem, table):
    tables = dict(generate(problem).tables)
    first = tables[table]["type"][0]
    for name in (table, "skills"):
        tables[name] = tables[name].replace({"type": {first: "noise"}})
    tables[table].loc[0, "type"] = "niose"
    from_tables(problem, tables)
    assert "no worker has the type 'niose', so 1 of" in caplog.text
    assert "did you mean 'noise'?" in caplog.text


def test_a_task_that_nobody_can_do_is_named(caplog):
    tables = dict(generate("pstasker").tables)
    task = tables["tasks"]["task"][0]
    from_tables("pstasker", tables | {"pairs": tables["pairs"].query("task != @task")})
    assert f"nobody can do the task '{task}'" in caplog.text


@pytest.mark.parametrize("problem", ["gap", "office", "slot", "once", "poc", "pstasker", "sparse"])
def test_generated_instances_are_quiet(tmp_path, caplog, problem):
    write(generate(problem), tmp_path / "a.json")
    assert read(tmp_path / "a.json").problem == problem and not caplog.text
