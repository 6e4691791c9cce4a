"""Files that could pass for something else are read rightly, warned of, or refused."""

import datetime as dt
import json

import openpyxl
import pandas as pd
import pytest

from crowdopt.instances import from_tables, generate, read, read_solution, write
from crowdopt.models import InputError
from support.same import assert_same

AGENTS = "agent,capacity\na,5\n"
PAIRS = "agent,job,value,weight\na,1,3,2\na,2,4,1\n"


def folder_of(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def with_notes(*notes):
    rows = (f"a,{job},1,1,{note}\n" for job, note in enumerate(notes))
    return "agent,job,value,weight,note\n" + "".join(rows)


@pytest.mark.parametrize("notes", [('"rush', "", ""), ('"', '"', ""), ('"rush', "", '"late"')])
def test_a_stray_quote_does_not_swallow_rows(notes, tmp_path):
    with pytest.raises(InputError, match=r"pairs\.csv, row 2: .*is a quote open"):
        read(folder_of(tmp_path, agents=AGENTS, pairs=with_notes(*notes)))


def test_a_note_may_have_several_lines(tmp_path):
    pairs = with_notes('"first, this\nthen, that"', '5" nail')
    assert read(folder_of(tmp_path, agents=AGENTS, pairs=pairs)).sizes["pairs"] == 2


def test_an_address_may_have_several_lines(tmp_path):
    agents = 'agent,address,capacity\na,"12 High St, Flat 2\nLeeds, UK",5\n'
    assert read(folder_of(tmp_path, agents=agents, pairs=PAIRS)).sizes["agents"] == 1


def test_a_solution_is_the_sheet_of_that_name_or_the_only_one_that_fits(tmp_path):
    instance = read(folder_of(tmp_path, agents=AGENTS, pairs=PAIRS))

    def sheets(*names):
        with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
            for job, name in enumerate(names, start=1):
                pd.DataFrame({"agent": ["a"], "job": [job]}).to_excel(book, sheet_name=name)
        return read_solution(instance, tmp_path / "s.xlsx")["job"].astype(int).tolist()

    assert sheets("draft", "Solution") == [2]
    with pytest.raises(InputError, match="both sheets 'draft' and 'final' fit"):
        sheets("draft", "final")


def test_ids_that_differ_only_in_case_are_warned_of(caplog):
    tables = dict(generate("office", workers=2).tables)
    tables["skills"] = tables["skills"].assign(type=tables["skills"]["type"].str.upper())
    from_tables("office", tables)
    assert "is not the same as" in caplog.text


def test_thousands_commas_leave_the_points_of_another_table_alone(tmp_path):
    pairs = PAIRS.replace(",", "\t").replace("\t3\t", "\t1,000.5\t")
    folder_of(tmp_path, agents="agent\tcapacity\na\t1.125\n", pairs=pairs)
    assert read(tmp_path).tables["agents"]["capacity"].tolist() == [1.125]


def test_decimal_commas_in_one_table_put_the_points_of_another_in_doubt(tmp_path):
    pairs = PAIRS.replace(",", "\t").replace("\t3\t", "\t3,5\t")
    folder_of(tmp_path, agents="agent\tcapacity\na\t1.500\n", pairs=pairs)
    with pytest.raises(InputError, match=r"agents\.csv, row 2: .*--set decimal="):
        read(tmp_path)
    assert read(tmp_path, decimal="comma").tables["agents"]["capacity"].tolist() == [1500]


def test_a_unit_in_a_header_is_taken_off_aloud(tmp_path, caplog):
    instance = read(folder_of(tmp_path, agents="agent,Capacity (kg)\na,5\n", pairs=PAIRS))
    assert instance.tables["agents"]["capacity"].tolist() == [5]
    assert "'Capacity (kg)' is read as capacity" in caplog.text


@pytest.mark.parametrize("name", ["parameter", "Settings"])
def test_misnamed_parameters_are_warned_of(name, tmp_path, caplog):
    read(folder_of(tmp_path, agents=AGENTS, pairs=PAIRS, **{name: "name,value\nsense,min\n"}))
    assert f"{name}.csv is passed over" in caplog.text


@pytest.mark.parametrize("key", ["sense", "params", "Parameters"])
def test_misplaced_parameters_in_json_are_refused(key, tmp_path):
    path = tmp_path / "a.json"
    path.write_text(json.dumps({"problem": "gap", key: "min", "comment": "", "tables": {}}))
    with pytest.raises(InputError, match=f"'{key}' is not read"):
        read(path)


@pytest.mark.parametrize("form", ["frame", "rows", "file"])
def test_a_misspelt_optional_column_is_warned_of(form, tmp_path, caplog):
    tables = dict(generate("office", workers=2).tables)
    workers = tables["workers"].rename(columns={"range": "rnage"})
    tables["workers"] = workers.to_dict("records") if form == "rows" else workers
    if form == "file":
        read(folder_of(tmp_path, **{name: t.to_csv(index=False) for name, t in tables.items()}))
    else:
        from_tables("office", tables)
    assert caplog.text.count("'rnage' is passed over, and range is 1") == 1


@pytest.mark.parametrize("cell", ["#REF!", "=1+1"])
def test_a_workbook_cell_without_a_value_is_warned_of(cell, tmp_path, caplog):
    write(generate("office", workers=2), path := tmp_path / "a.xlsx")
    read(path)
    assert not caplog.text
    book = openpyxl.load_workbook(path)
    book["workers"]["E2"] = cell
    book.save(path)
    read(path)
    assert "cell E2 holds an error, or a formula" in caplog.text


def test_columns_as_pandas_writes_them_by_default():
    instance = generate("gap", agents=2, jobs=3)
    tables = {name: table.to_dict() for name, table in instance.tables.items()}
    assert_same(from_tables("gap", tables, **instance.parameters), instance)


def trace_folder(folder, header, workbook=False):
    folder.mkdir()
    for user in range(2):
        rows = [(30 * k, 40.7 + k * user / 300, -74 + k / 300) for k in range(6)]
        trace = pd.DataFrame(rows, columns=header)
        if workbook and user:
            trace.to_excel(folder / f"{user}.xlsx", index=False)
        else:
            trace.to_csv(folder / f"{user}.csv", index=False)
    return generate("office", source=folder, workers=2)


def test_trace_files_with_units_in_headers_and_as_workbooks(tmp_path):
    clean = trace_folder(tmp_path / "clean", ["time", "lat", "lon"])
    assert_same(trace_folder(tmp_path / "x", ["time (s)", "latitude", "longitude"], True), clean)


@pytest.mark.parametrize("header", [["elapsed", "lat", "lon"], ["Zeit", "Breite", "Laenge"]])
def test_a_trace_header_is_not_taken_for_a_title(header, tmp_path):
    with pytest.raises(InputError, match=r"0\.csv, row 1: .*time"):
        trace_folder(tmp_path / "x", header)


@pytest.mark.parametrize("mark", [" ", "\t"])
def test_a_trace_header_as_numpy_writes_it(mark, tmp_path):
    def load(header):
        (tmp_path / "a.txt").write_text(f"{header}0 1 2\n30 400 2\n".replace(" ", mark))
        return generate("office", source=tmp_path, workers=1)

    assert_same(load("#t x y\n"), load(""))
    with pytest.raises(InputError, match="row 1: a header must name"):
        load("time lat_deg lon_deg\n")


TIMES = [dt.datetime(2012, 4, 2, 9) + dt.timedelta(hours=25 * k) for k in range(30)]


def log_with(**columns):
    rows = pd.DataFrame({"place": [k % 3 for k in range(30)], **columns})
    return generate("pstasker", source=rows, tasks=2)


def spelled(form):
    return [time.strftime(form) for time in TIMES]


@pytest.mark.parametrize(
    "times",
    [
        {"time": spelled("%Y%m%d%H")},
        {"time": spelled("%Y%m%d%H%M")},
        {"date": spelled("%Y-%m-%d"), "time": spelled("%H:%M")},
    ],
)
def test_times_without_marks_or_in_two_columns(times):
    users = ["ann", "bo"] * 15
    assert_same(log_with(user=users, **times), log_with(user=users, time=TIMES))


def test_row_numbers_do_not_pass_for_users(caplog):
    named = log_with(id=range(30), time=TIMES, **{"User Name": ["ann", "bo"] * 15})
    assert named.sizes["participants"] == 2
    log_with(id=range(30), time=TIMES)
    assert "every row has a user of its own" in caplog.text
