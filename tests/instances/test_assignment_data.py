"""Cost matrices, knapsack text and the jobs table."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from crowdopt.instances import from_cost_matrix, from_tables, generate, read, write
from crowdopt.models import Gap, InputError, Table, amount, count, evaluate, ids
from crowdopt.solvers import solve

PAIRS = {("A", "x"): 4.5, ("A", "z"): 3, ("B", "x"): 2, ("B", "y"): 0, ("C", "z"): -1}
MATRIX = ",x,y,z\nA,4.5,,3\nB,2,0,inf\nC,NaN,,-1\n"
KNAPSACK = "3 10\n6 5\n5.5 5\n9 6\n"


def saved(folder, name, text):
    (folder / name).write_bytes(text.encode())
    return folder / name


@pytest.mark.parametrize(
    "text",
    [
        MATRIX,
        MATRIX.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        MATRIX.replace(",", "\t"),
        MATRIX[1:],
        "agent" + MATRIX.replace("inf", "∞").replace("NaN", "#N/A"),
        "Week 3, north\n\n" + MATRIX + ",,,\n",
        "".join(f",{line},\n" for line in MATRIX.splitlines()),
    ],
)
def test_a_matrix_is_read_as_people_save_it(tmp_path, text):
    instance = read(saved(tmp_path, "costs.csv", text))
    assert instance.lookup("pairs", "value") == PAIRS
    assert dict(instance.parameters) == {"sense": "min", "assign": "exactly_once"}


def test_a_workbook_and_a_frame_give_the_same(tmp_path):
    frame = pd.read_csv(saved(tmp_path, "costs.csv", MATRIX), index_col=0)
    frame.to_excel(tmp_path / "week.xlsx", sheet_name="Costs", startrow=2, startcol=1)
    for instance in (read(tmp_path / "week.xlsx"), from_cost_matrix(frame)):
        assert instance.lookup("pairs", "value") == PAIRS


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("shape", [(4, 4), (5, 3), (3, 5)])
def test_the_optimum_is_that_of_the_hungarian_method(shape, sense):
    costs = np.random.default_rng(0).integers(-9, 50, shape)
    agents_in = "rows" if shape[0] >= shape[1] else "columns"
    result = solve(from_cost_matrix(costs, sense=sense, agents_in=agents_in))
    assert result.objective == costs[linear_sum_assignment(costs, sense == "max")].sum()


def test_capacities_come_from_an_option_or_a_column(tmp_path):
    path = saved(tmp_path, "costs.csv", ",x,y,z,Capacity\nA,1,2,3,2\nB,5,5,5,1\n")
    assert read(path).lookup("agents", "capacity") == {"A": 2, "B": 1}
    assert read(path).ids("job") == ["x", "y", "z"]
    assert solve(read(path, capacity=3)).objective == 6
    for capacity in ([2, 1], {1: 1, 0: 2}, pd.Series({1: 1, 0: 2})):
        instance = from_cost_matrix([[1, 2, 3], [5, 5, None]], capacity=capacity)
        assert solve(instance).objective == 9


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("week.csv", MATRIX, "sense=min"),
        ("cost savings.csv", MATRIX, "sense=max"),
        ("costs.csv", ",x,y\nA,1,2\n", "room for 1 of 2 jobs"),
        ("costs.csv", ",x,y\nA,1,2\nB,3\n", "row 3: the row ends at cell 2"),
        ("costs.csv", ",x,y\nA,1,2\nB,3,4,5\n", "row 3: the cell '5' has no label"),
        ("costs.csv", ",x,y\nA,1,2\nB,3,soon\n", "row 3: the cell 'soon' is not a number"),
        ("costs.csv", ",x,y\nA,1,2\nA,3,4\n", "row 3: two rows"),
        ("costs.csv", ",x,x\nA,1,2\nB,3,4\n", "row 1: two columns"),
        ("costs.csv", ",x,y\nA,1,2\nB,3,4\nTotal,4,6\n", "row 4: the row 'Total'"),
        ("costs.csv", ",x,y\nA,1,-inf\nB,3,4\n", "row 2: a cost of -inf"),
        ("costs.csv", "1,2,3\n4,5,6\n7,8,9\n", "needs labels"),
        ("costs.csv", "up,down\n4,5\n7,8\n", "needs labels"),
        ("costs.csv", "agent,job,cost\na,1,5\nb,2,6\n", "a list of pairs"),
        ("costs.csv", "site,x,y\na,1,5\nb,2,6\n", "a table of positions"),
        ("k.txt", "4" + KNAPSACK[1:], "row 4: the file is cut short: it has 3 of a knapsack's 4"),
        ("k.txt", KNAPSACK + "7 7\n", "row 5: only a solution"),
        ("k.txt", KNAPSACK.replace("9 6", "9"), "row 4: item 3 of 3"),
        ("k.txt", KNAPSACK.replace("9 6", "9 -6"), "row 4: weight must be at least 0"),
        ("k.txt", "2 1\n3 4\n1 1\n1 0\n", "read_as=knapsack"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, name, text))


def test_only_a_matrix_takes_a_capacity(crowdopt, tmp_path):
    saved(tmp_path, "costs.csv", MATRIX)
    run = crowdopt("solve", "costs.csv", "--set", "capacity=2", "--json")
    assert run.records[0]["objective"] == 1 and "assign=exactly_once" in run.err
    write(read("costs.csv"), "costs.json")
    assert crowdopt("solve", "costs.json", "--set", "capacity=2").code == 2


@pytest.mark.parametrize("ending", ["", "\n0 0 1\n", "1 1 1"])
def test_a_knapsack_is_solved_without_its_solution_line(tmp_path, ending):
    instance = read(saved(tmp_path, "knapPI_1_3", (KNAPSACK + ending).replace("\n", "\r\n")))
    assert solve(instance).objective == 11.5


def test_orlib_text_in_lines_of_two_is_no_knapsack(tmp_path):
    instance = read(saved(tmp_path, "a.txt", "2 2\n1 2\n3 4\n1 1\n1 1\n1 1\n"), sense="min")
    assert instance.sizes == {"agents": 2, "pairs": 4}
    either = saved(tmp_path, "b.txt", "2 1\n3 4\n1 1\n1 0\n")
    assert read(either, read_as="knapsack").sizes["agents"] == 1
    assert read(either, read_as="orlib", sense="min").sizes["agents"] == 2


@pytest.mark.parametrize("costs", [[[1, np.inf], [2, np.nan]], [[np.inf]]])
def test_a_job_that_nobody_can_do_leaves_no_solution(costs):
    instance = from_cost_matrix(costs)
    for backend in ("highs", "cpsat", "scip"):
        for method in ("exact", "milp", "bound"):
            assert solve(instance, method, backend=backend).status == "infeasible"
    for method in ("greedy", "random", "local-search"):
        assert solve(instance, method).solution is None
    assert not evaluate(instance, []).feasible
    optional = instance.replace(assign="at_most_once", sense="max")
    assert solve(optional).objective == 2 * (len(costs) - 1)


@pytest.mark.parametrize("name", ["a.json", "a.xlsx", "a"])
def test_such_a_job_survives_every_format(tmp_path, name):
    write(from_cost_matrix([[1, None], [2, None]]), tmp_path / name)
    assert read(tmp_path / name).sizes == {"agents": 2, "pairs": 2, "jobs": 2}


@pytest.mark.parametrize(
    "jobs",
    [Table("jobs", (ids("job"), amount("due")), key=("job",)), Table("jobs", (amount("due"),))],
)
def test_a_variant_that_declares_jobs_needs_them(jobs):
    class Due(Gap):
        tables = (jobs,)

    tables = dict(from_cost_matrix([[1]]).tables)
    assert list(tables) == ["agents", "pairs"]
    with pytest.raises(InputError, match="'jobs' is missing"):
        from_tables(Due, tables)
    assert from_tables(Due, tables | {"jobs": [(0, 7)]}).lookup("jobs", "due") == {0: 7}


def test_a_variant_may_still_call_a_parameter_jobs():
    class Few(Gap):
        parameters = (count("jobs", 2),)

    assert from_tables(Few, from_cost_matrix([[1]]).tables).parameters["jobs"] == 2


def test_an_optimal_empty_solution_is_warned_of(caplog):
    usual = generate("gap")
    generate("gap", sense="min", assign="exactly_once")
    from_cost_matrix([[1, -1]], assign="at_most_once")
    assert not caplog.text
    generate("gap", sense="min")
    from_tables("gap", usual.tables, sense="min")
    usual.replace(sense="min")
    assert caplog.text.count("the empty solution is optimal") == 3
