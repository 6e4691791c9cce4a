"""OR-Library's assignment files, Pisinger's knapsacks, and the files of other problems."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from crowdopt.instances import read, read_all
from crowdopt.models import InputError
from crowdopt.solvers import solve

SAMPLES = Path(__file__).parents[1] / "samples" / "files"
PISINGER = SAMPLES / "pisinger" / "made_4_100.csv"


def saved(folder, text):
    (folder / "a.txt").write_bytes(text.replace("|", "\n").encode())
    return folder / "a.txt"


def wrapped(numbers, width):
    numbers = list(np.ravel(numbers))
    lines = (numbers[k : k + width] for k in range(0, len(numbers), width))
    return "".join(f" {' '.join(map(str, line))}\n" for line in lines)


def in_lines(*parts, width=12):
    return "".join(wrapped(part, width) for part in parts)


def refusal(path, **settings):
    with pytest.raises(InputError) as error:
        read_all(path, sense="min", **settings)
    return str(error.value)


def test_the_samples_give_their_optima(crowdopt):
    dense = SAMPLES / "orlib-other" / "assign4.txt"
    assert crowdopt("solve", dense, "--set", "sense=min", "--json").records[0]["objective"] == 72
    assert "--set sense=min" in crowdopt("solve", dense).err
    assert [r["objective"] for r in crowdopt("solve", PISINGER, "--json").records] == [131, 75]
    (second,) = crowdopt("solve", f"{PISINGER}#2", "--json").records
    assert (second["instance"], second["objective"]) == ("made_4_100#2", 75)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6, 13])
@pytest.mark.parametrize("width", [1, 2, 3, 5, 13, 1000])
def test_costs_may_be_wrapped_in_any_way(tmp_path, size, width):
    costs = np.random.default_rng(size).integers(20, 100, (size, size))
    texts = [in_lines([size], costs, width=width), in_lines([size], *costs, width=width)]
    for text in (*texts, wrapped([size, *costs.ravel()], width)):
        try:
            instance = read(path := saved(tmp_path, text), sense="min")
        except InputError as error:
            assert text not in texts and "--set read_as=assignment" in str(error)
            instance = read(path, sense="min", read_as="assignment")
        assert instance.columns("pairs")["value"].tolist() == costs.ravel().tolist()
    assert solve(instance).objective == costs[linear_sum_assignment(costs)].sum()


def test_the_sparse_edition_forbids_the_pairs_that_it_leaves_out(tmp_path):
    rng = np.random.default_rng(0)
    costs = np.where(np.eye(9) + rng.random((9, 9)) > 0.7, rng.integers(1, 99, (9, 9)), np.inf)
    triples = [(i + 1, j + 1, int(costs[i, j])) for i, j in np.argwhere(np.isfinite(costs))]
    for width in (3, 12):
        instance = read(saved(tmp_path, in_lines([9], triples, width=width)), sense="min")
        assert instance.sizes["pairs"] == len(triples)
        assert solve(instance).objective == costs[linear_sum_assignment(costs)].sum()
    assert solve(read(saved(tmp_path, "2|1 1 5|2 1 6"), sense="min")).status == "infeasible"
    six = saved(tmp_path, "3|1 1 5|1 2 7|2 2 4|2 3 1|3 1 9|3 3 2")
    assert solve(read(six, sense="min")).objective == 11


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("3|1 2 5|2 1 7|3 3 4", {"sparse_assignment": 3, "assignment": 9}),
        ("2 3|1 2 3", {"assignment": 4}),
        ("2 1|3 4|1 1|1 0", {"knapsack": 2, "orlib": 2}),
    ],
)
def test_numbers_that_fit_two_formats_need_read_as(tmp_path, text, pairs):
    path = saved(tmp_path, text)
    assert re.findall(r"--set read_as=(\w+)", refusal(path)) == list(pairs)
    for name, count in pairs.items():
        assert read(path, sense="max", read_as=name).sizes["pairs"] == count


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace(",", ";").replace("0.00", "0,00"),
        lambda text: text.replace(",", "\t"),
        lambda text: "sep=,\nTwo small instances\n\n" + text,
        lambda text: re.sub(r"(?m)^([^,\n]*)$", r"\1,,,", text),
        lambda text: re.sub(r"(?m)^(z|time|made|---).*\n", "", text),
        lambda text: re.sub(r"(?m),[01]$", "", text),
        lambda text: re.sub(r"(?m),[01]$", ",1", text).replace("z 131", "z 999"),
        lambda text: text.replace("made_4_100_", "").rstrip("-\n"),
    ],
)
def test_pisingers_files_are_read_without_their_solutions(tmp_path, change):
    instances = read_all(saved(tmp_path, change(PISINGER.read_text())))
    assert [solve(instance).objective for instance in instances] == [131, 75]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("4,9,5,0\n-----", "", "row 19: the file is cut short: it has 3 of a knapsack's 4 items"),
        ("4,9,5,0\n-----", "4,9,5", "row 20: expected item 4"),
        ("4,15,9,0\n", "", "row 2: this instance has 3 items, and says 4"),
        ("2,71,28,1", "2,7l,28,1", "row 7: '7l' is not a number"),
        ("2,71,28,1", "3,71,28,1", "row 7: expected item 2"),
        ("2,71,28,1", "2,71,-28,1", "row 7: weight must be at least 0"),
        ("c 30\n", "", "row 13: this instance has no line `c`"),
        ("n 4\nc 30", "c 30", "row 13: an instance must begin with its line `n`"),
        ("n 4\nc 30", "n 1e9\nc 30", "over the limit"),
    ],
)
def test_a_fault_in_pisingers_file_is_named(tmp_path, old, new, cause):
    assert cause in refusal(saved(tmp_path, PISINGER.read_text().replace(old, new)))


def other_problems(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(2, 9), rng.integers(10, 40)
    profits, weights = rng.integers(1, 99, n), rng.integers(1, 99, (m, n))
    room = weights.sum(axis=1) // 2
    covers = [rng.permutation(n)[: rng.integers(1, n)] + 1 for _ in range(m)]
    columns = [rng.permutation(m)[: rng.integers(1, m)] + 1 for _ in range(n)]
    yield "set cover", in_lines([m, n], profits, *(p for c in covers for p in ([len(c)], c)))
    yield "set cover", in_lines([m, n], *([2, len(column), *column] for column in columns))
    mknap1 = in_lines([n, m, 0], profits, *weights, room, width=7)
    mknap2 = in_lines([m, n], profits, room, *weights, [777], width=10)
    header = "This file has 48 problems.\n\n problem PB1.DAT\n ++++++++++++\n"
    for text in (mknap1, f"1\n{mknap1}", f"3\n{mknap1 * 3}", mknap2, mknap2 * 2, header + mknap2):
        yield "multidimensional knapsack", text
    distances = rng.integers(1, 9, (n, n)) * (1 - np.eye(n, dtype=int))
    yield "quadratic assignment", in_lines([n], *rng.integers(0, 9, (n, n)), *distances)


@pytest.mark.parametrize("seed", range(10))
def test_the_files_of_other_problems_are_named(tmp_path, seed):
    for name, text in other_problems(seed):
        assert name in refusal(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("name", "problem"),
    [("scp", "set cover"), ("mknap", "multidimensional knapsack"), ("top", "team orienteering")],
)
def test_the_samples_of_other_problems_are_named(crowdopt, name, problem):
    ran = crowdopt("solve", SAMPLES / "orlib-other" / f"{name}.txt")
    assert ran.code == 2 and problem in ran.err and "cut short" not in ran.err


@pytest.mark.parametrize(
    "text",
    [
        "14 5 8|2 12 6|7 8 3",
        "14 5|2 12|7 8",
        "1621238400 40.7 -74.0|1621238460 40.8 -74.1",
        "5|100|42|69|67|57|93",
        "5|1.5 2|3 4|5 6|7 8|9 1",
        "6|1 20 30|2 25 35|3 1 2|4 7 7|5 8 8|6 9 1",
        "6 4|1 2|2 3|3 4|1 4",
        "100 3 5|1 2 30|2 3 46|3 4 1",
        "3 4|1 2 3 4|5 6 7 8|9 1 2 3",
        "2|5 2 0|10 14 9 7 12|3 5 4 2 6|4 2",
        "4 5|1 2 1 3 2|2|1 3|3|2 3 5|2",
    ],
)
def test_other_numbers_are_not_called_cut_short(tmp_path, text):
    assert "cut short" not in refusal(saved(tmp_path, text))


def test_a_file_that_is_cut_short_is_called_so(tmp_path):
    rng = np.random.default_rng(0)
    gap = in_lines([5, 30], *rng.integers(10, 50, (10, 30)), [99] * 5)
    triples = [(i, j, 50) for i in range(1, 21) for j in (i, i % 20 + 1)]
    texts = [gap, f"2\n{gap}{gap}", in_lines([20], rng.integers(10, 99, 400), width=13)]
    texts += [in_lines([20], triples, width=3)]
    texts += [in_lines([40, 500], rng.integers(1, 99, 80), width=2)]
    for text in texts:
        assert read_all(saved(tmp_path, text), sense="max")
        for share in (0.2, 0.4, 0.7, 0.9):
            cut = text[: text.index("\n", int(share * len(text)))]
            assert "cut short" in refusal(saved(tmp_path, cut)), cut


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4|1 1 5|1 2 6|2 7 3|3 3 1|4 4 1", "row 4: agents and jobs are numbered from 1 to 4"),
        ("4|1 1 5|1 2 6|2 3|3 3 1|4 4 1|4 1 1", "row 4: a pair needs three numbers"),
        ("2|1 1 5|1 1 6|2 2 3", "row 3: duplicate of row 2"),
        ("4|9 8 7 6|9 8 7 6|9 8 7 6|9 8 7 6|5", "row 6: 1 numbers are left"),
        ("100000|1 2 3 4 5", "cut short"),
        ("1e300|1 1 1|1e300 1 1", "over the limit"),
    ],
)
def test_a_fault_in_an_assignment_file_is_named(tmp_path, text, cause):
    assert cause in refusal(saved(tmp_path, text))


def test_pisingers_generator_writes_a_knapsack_and_no_assignment_of_one_job(crowdopt, tmp_path):
    (tmp_path / "test.in").write_text("4\n1 50 4\n2 60 5\n3 70 6\n4 30 2\n10\n")
    assert crowdopt("solve", "test.in", "--json").records[0]["objective"] == 120
