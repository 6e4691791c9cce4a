"""Which tables are cost matrices, and which of their edges hold labels."""

import datetime as dt
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crowdopt.instances import read
from crowdopt.instances.formats.table_sets import NoInstanceError, NoSenseError
from crowdopt.models import InputError

SAMPLES = Path(__file__).parents[1] / "samples" / "files" / "matrix-no-row-labels"
COSTS = [[14, 5, 8], [2, 12, 6], [7, 8, 3]]


def saved(folder, rows, name="costs.csv", delimiter=","):
    path = folder / name
    if isinstance(rows, str):
        path.write_text(rows.replace("|", "\n"))
    elif path.suffix == ".xlsx":
        pd.DataFrame(rows).to_excel(path, header=False, index=False)
    else:
        path.write_text("".join(delimiter.join(map(str, row)) + "\n" for row in rows))
    return path


def cells(instance):
    values = instance.lookup("pairs", "value")
    return [[values[agent, job] for job in instance.ids("job")] for agent in instance.ids("agent")]


def labelled(corner, across, down, costs=COSTS):
    return [[corner, *across], *([name, *row] for name, row in zip(down, costs, strict=True))]


def refusal(path):
    with pytest.raises(NoInstanceError) as error:
        read(path, sense="min")
    return str(error.value), re.findall(r"--set matrix_labels=(\w+)", str(error.value))


@pytest.mark.parametrize("name", ["costs.csv", "costs_twin.csv"])
def test_the_sample_keeps_its_first_column(crowdopt, name):
    (result,) = crowdopt("solve", SAMPLES / name, "--json").records
    assert (result["status"], result["objective"]) == ("optimal", 10)


SERIES = [
    "Task 1,Task 2,Task 3",
    "Job1,Job2,Job3",
    "Worker A,Worker B,Worker C",
    "task_0,task_1,task_2",
    "T1,T2,T3",
    "cost_a,cost_b,cost_c",
    "A,B,C",
    "Task (1),Task (2),Task (3)",
    "Task 1: paint,Task 2: weld,Task 3: sand",
    "Job no 1,Job no 2,Job no 3",
    "TaskOne,TaskTwo,TaskThree",
    "Task 1,Task 2,Spare",
    "Tâche 1,Tâche 2,Tâche 3",
    "任务1,任务2,任务3",
]


@pytest.mark.parametrize(
    "form", [("costs.csv", ","), ("costs.csv", ", "), ("costs.txt", "\t"), ("costs.xlsx",)]
)
@pytest.mark.parametrize("series", SERIES)
def test_a_corner_that_is_one_of_a_series_labels_costs(tmp_path, series, form):
    names = series.split(",")
    on_top = read(saved(tmp_path, [names, *COSTS], *form))
    assert (cells(on_top), on_top.ids("job"), on_top.ids("agent")) == (COSTS, names, [1, 2, 3])
    aside = read(saved(tmp_path, labelled("", "", names)[1:], *form))
    assert (cells(aside), aside.ids("agent"), aside.ids("job")) == (COSTS, names, [1, 2, 3])


def test_such_a_matrix_may_have_forbidden_pairs_capacities_and_decimal_commas(tmp_path):
    instance = read(saved(tmp_path, "Week 3||T1,T2,capacity|,5,1|2.5,inf,2"))
    assert instance.lookup("pairs", "value") == {(1, "T2"): 5, (2, "T1"): 2.5}
    assert instance.lookup("agents", "capacity") == {1: 1, 2: 2}
    assert cells(read(saved(tmp_path, "T1;T2|1,5;2,5|4,5;3,5"))) == [[1.5, 2.5], [4.5, 3.5]]


CORNERS = [
    "",
    "agent",
    "id",
    "Worker ID",
    "employee_no",
    "from/to",
    "Van\\Site",
    "Cost (€)",
    "Task",
]


@pytest.mark.parametrize("name", ["costs.csv", "costs.xlsx"])
@pytest.mark.parametrize("numbers", [[1, 2, 3], [7, 3, 9]])
@pytest.mark.parametrize("corner", [*CORNERS, "Unnamed: 0", "Task name", "machine"])
def test_numbers_under_a_corner_that_names_them_are_labels(tmp_path, corner, numbers, name):
    tasks = ["Task 1", "Task 2", "Task 3"]
    for across, down in ((tasks, numbers), (numbers, tasks), (numbers, numbers)):
        instance = read(saved(tmp_path, labelled(corner, across, down), name))
        assert cells(instance) == COSTS
        assert list(map(str, instance.ids("agent"))) == list(map(str, down))


@pytest.mark.parametrize(
    "rows",
    [
        labelled("Fahrer", [1, 2, 3], "ABC"),
        labelled("Time (min)", ["Paint", "Weld", "Sand"], ["Ann", "Bob", "Cy"]),
        labelled("name", ["Sales", "Marketing", "Finance"], ["Ann", "Bob", "Cy"]),
        labelled("Worker", "xyz", "ABC"),
        labelled("name", "XYZ", "ABC"),
        labelled("-", [1, 2, 3], "ABC"),
        labelled("", ["Price check", "Stock count", "Cleaning"], "ABC"),
        labelled("", "RST", "ABC"),
        labelled("", ["08:00", "12:00", "16:00"], "ABC"),
        labelled("nurse", ["Mon", "Tue", "Wed"], ["May", "June", "Ann"]),
        labelled("student id", ["Loading area", "Weld", "Sand"], [20210517, 20200101, 20190303]),
        labelled("name", ["cost_a", "cost_b", "cost_c"], "ABC"),
        [["T1", "T2", "T3"], *labelled("", "", [1, 2, 3])[1:]],
    ],
)
def test_a_matrix_is_not_mistaken_for_another_table(tmp_path, rows, caplog):
    assert cells(read(saved(tmp_path, rows, "week.csv"), sense="min")) == COSTS
    assert "matrix_labels" not in caplog.text


def test_a_likely_guess_is_announced(tmp_path, caplog):
    path = saved(tmp_path, labelled("Fahrer", [101, 205, 307], ["Ann", "Bob", "Cy"]))
    assert cells(read(path)) == COSTS and "--set matrix_labels=side" in caplog.text
    assert len(cells(read(path, matrix_labels="side"))) == 4


@pytest.mark.parametrize(
    ("text", "ways"),
    [
        ("Bridge,Depot,Mill|14,5,8|2,12,6|7,8,3", ["both", "top"]),
        ("Paint job,Weld,Sand|14,5,8|2,12,6|7,8,3", ["both", "top"]),
        ("Costa,Lee,Kim|14,5,8|2,12,6|7,8,3", ["both", "top"]),
        ("Task,Task 2,Task 3|14,5,8|2,12,6|7,8,3", ["both", "top"]),
        ("Task 1,Task 2,Task 3|1,5,8|2,12,6|3,8,3", ["both", "top"]),
        ("Column1,Column2,Column3|101,5,8|205,12,6|307,8,3", ["both", "top"]),
        ("Task 1,Task 2,Task 3|A,5,8|B,12,6|C,8,3", ["both"]),
        ("Driver,Cook,Cleaner|9,2,7|6,4,3|5,8,1", ["both", "top"]),
        ("Fix code,Write docs,Run tests|9,2,7|6,4,3|5,8,1", ["both", "top"]),
        ("Driver,9,2,7|Cook,6,4,3|Cleaner,5,8,1", ["both", "side"]),
        ("cost_center,cost_paint,cost_weld|12,9,2|7,6,4|31,5,8", ["both", "top"]),
        ("paint_cost,weld_cost,sand_cost|12,9,2|7,6,4|31,5,8", ["both", "top"]),
        ("Bridge,Depot|4,5|4,6", ["top"]),
        ("Ann,14,5,8|Bob,2,12,6|Cy,7,8,3", ["both", "side"]),
        ("Ann,1,2,3|Bob,4,5,6|Cy,7,8,9", ["both", "side"]),
        ("14,5,8|2,12,6|7,8,3", ["both", "top", "side", "none"]),
        ("14 5 8|2 12 6|7 8 3", ["none"]),
    ],
)
def test_labels_in_doubt_are_settled_by_the_option_that_is_named(tmp_path, text, ways):
    path, rows = (
        saved(tmp_path, text),
        [re.split("[,]| (?=.* |\\d+$)", r) for r in text.split("|")[1:]],
    )
    assert refusal(path)[1] == ways
    for way in ways:
        found = cells(read(path, matrix_labels=way, capacity=3))
        side = way in ("both", "side")
        assert found[-len(rows) :] == [list(map(float, row[side:])) for row in rows]
        assert len(found) == len(rows) + (way in ("side", "none"))


def test_a_blank_diagonal_is_not_taken_for_a_corner(crowdopt, tmp_path):
    path = saved(tmp_path, ",12,7|6,,3|5,8,")
    assert "none" in refusal(path)[1]
    assert (
        crowdopt("solve", path, "--set", "matrix_labels=none", "--json").records[0]["objective"]
        == 20
    )
    assert read(saved(tmp_path, ",12,7|12,,3|7,8,")).sizes["pairs"] == 2


LONG = "|".join(f"n{k},{k % 7},{k % 5}" for k in range(150))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,age,income|1,30,40|2,45,52", "list of records"),
        ("name,cost,weight|a,3,4|b,5,6", "list of records"),
        ("item,value,weight|1,60,10|2,100,20|3,120,30", "list of records"),
        (",Height (cm),Weight (kg)|0,180,80|1,170,60", "list of records"),
        ("Id,SepalLengthCm,SepalWidthCm|1,5.1,3.5|2,4.9,3.0", "list of records"),
        ("name,Bridge,cost|a,3,4|b,5,6", "list of records"),
        ("name,score|a,3|b,5", "list of records"),
        (f"name,foo,bar|{LONG}", "list of 150 records"),
        ("Land,Einwohner,Alter|A,83000,45|B,9000,43", "not one quantity"),
        (",gdp,life_exp|0,41000,81|1,9000,72", "not one quantity"),
        ("u1,1621238400,40.7|u2,1621238460,40.8", "column 2 holds times"),
        ("station,pm10,pm25|a,20,11|b,30,12", "readings"),
        ("task,start,end|a,1,4|b,2,6", "list of records"),
        ("worker,x,y|a,1,5|b,2,6", "positions"),
        ("id,X (m),Y (m),Z (m)|a,1,5,1|b,2,6,1|c,0,0,0", "positions"),
        ("name,lat,lon|a,50.1,8.2|b,50.2,8.3", "positions"),
        ("hour,s1,s2|0,3,4|1,5,6", "times down the side"),
        (",s1,s2|2021-05-17 08:00,3,4|2021-05-17 09:00,5,6", "times down the side"),
        ("Tag,s1,s2|17.05.2021,3,4|18.05.2021,5,6", "times down the side"),
        (",s1,s2|08:00,3,4|09:00,5,6", "times down the side"),
        (",s1,s2|1621238400,3,4|1621238460,5,6", "times down the side"),
        ("station,2021-05-17,2021-05-18|a,3,4|b,5,6", "dates across the top"),
        (",17 May 2021,18 May 2021|a,3,4|b,5,6", "dates across the top"),
        ("country,2019,2020|a,3,4|b,5,6", "years or months"),
    ],
)
def test_a_table_that_is_no_matrix_is_not_solved_unless_it_is_said_to_be(
    crowdopt, tmp_path, text, cause
):
    path = saved(tmp_path, text, "table.csv")
    said, ways = refusal(path)
    assert cause in said and crowdopt("solve", path, "--set", "sense=min").code == 2
    for way in ways:
        instance = read(path, sense="min", matrix_labels=way, capacity=9)
        assert instance.file_layout == "cost matrix"
    assert "both" in ways


@pytest.mark.parametrize(
    "text",
    [
        "worker,task,cost|1,2,5|2,1,3",
        "user,time,x,y|a,0,1,2|a,60,2,3",
        "id,age,town|1,30,Rome|2,40,Bonn",
        "user,t,v|a,0,1|a,1,2",
    ],
)
def test_no_option_is_offered_that_cannot_work(tmp_path, text):
    with pytest.raises(InputError) as error:
        read(saved(tmp_path, text), sense="min")
    assert "matrix_labels" not in str(error.value)


def test_a_workbooks_dates_are_dates(tmp_path):
    days = [dt.datetime(2021, 5, day) for day in (17, 18, 19)]
    for across, down in ((days, "ABC"), ("ABC", days)):
        assert "no cost matrix" in refusal(saved(tmp_path, labelled("", across, down), "a.xlsx"))[0]


def test_jobs_of_one_series_may_differ_in_size_and_a_penalty_is_no_other_quantity(tmp_path):
    costs = [[1, 5000, 3], [2, 6000, 4], [3, 7000, 5]]
    assert cells(read(saved(tmp_path, labelled("name", ["J1", "J2", "J3"], "ABC", costs)))) == costs
    costs = [[1, 9999, 3], [2, 9999, 4], [3, 9999, 5]]
    rows = labelled("name", ["Paint", "Weld", "Sand"], "ABC", costs)
    assert cells(read(saved(tmp_path, rows))) == costs


def test_only_a_matrix_is_said_to_lack_its_sense(tmp_path):
    with pytest.raises(NoSenseError):
        read(saved(tmp_path, [["T1", "T2", "T3"], *COSTS], "week.csv"))
    with pytest.raises(NoInstanceError):
        read(saved(tmp_path, "id,age,income|1,30,40|2,45,52", "week.csv"))


@pytest.mark.parametrize(
    "stem", ["j", "a_job_with_a_name_so_long_that_the_header_fills_a_megabyte_"]
)
def test_a_matrix_keeps_to_the_limit_on_columns(tmp_path, stem):
    rows = labelled("", [f"{stem}{k}" for k in range(30_000)], "A", [[1] * 30_000])
    with pytest.raises(InputError, match="columns: 30,001 is over the limit of 20,000"):
        read(saved(tmp_path, rows), capacity=30_000)


def test_no_spelling_of_the_labels_gives_other_costs_in_silence(tmp_path, caplog):
    rng, read_some = np.random.default_rng(0), 0
    names = [series.split(",") for series in (*SERIES, "Ann,Bob,Cy", "Paint job,Weld,Sand")]
    for _ in range(300):
        costs = rng.integers(0, rng.choice([4, 30, 1000]), (3, 3)).tolist()
        across, down = (names[k] for k in rng.integers(len(names), size=2))
        rows = labelled(rng.choice(CORNERS), across, down, costs)
        top, side = rng.integers(2, size=2)
        caplog.clear()
        with suppress(NoInstanceError):
            found = cells(read(saved(tmp_path, [row[1 - side :] for row in rows[1 - top :]])))
            assert found == costs or "matrix_labels" in caplog.text, rows
            read_some += 1
    assert read_some > 150
