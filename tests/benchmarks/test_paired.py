"""Paired comparisons, against counts by hand and the signed-rank test by enumeration."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, rankdata

from crowdopt.benchmarks import bench, compare, load_results, paired, pairing
from crowdopt.benchmarks.intervals import draws_of
from crowdopt.benchmarks.sweeps.planning import plan
from crowdopt.benchmarks.sweeps.suite import read_suite
from crowdopt.instances import generate, write
from crowdopt.models import InputError
from support.assignment import knapsack


def results(sense="max", bound=100.0, **objectives):
    rows = [
        {"instance": f"i{k}", "method": method, "objective": value}
        for method, values in objectives.items()
        for k, seeds in enumerate(values)
        for value in np.array(seeds, float).reshape(-1)
    ]
    table = pd.DataFrame(rows).assign(problem="gap", sense=sense, bound=bound, reference="optimum")
    return table.assign(gap=(table["objective"] - bound).abs() / bound, ratio=1.0)


def p_by_enumeration(leads):
    ranks = rankdata(np.abs(leads))
    sums = np.array([*product((-1, 1), repeat=len(leads))]) @ ranks
    return np.mean(np.abs(sums) >= abs(np.sign(leads) @ ranks))


@pytest.mark.parametrize(("sense", "sign"), [("max", -1), ("min", 1)])
def test_counts_interval_and_test(sense, sign):
    leads = np.array([1, 2, 3, 4, -5, 6, 7, 8, 0])
    table = results(sense, mine=100 + sign * (10 - leads), theirs=[100 + sign * 10] * 9)
    (row,) = paired(table).to_dict("records")
    assert (row["wins"], row["ties"], row["losses"]) == (7, 1, 1)
    assert row["difference"] == pytest.approx(leads.mean() / 100)
    assert row["half_interval"] == pytest.approx(2.306004 * leads.std(ddof=1) / 3 / 100)
    assert row["p"] == row["p_holm"] == pytest.approx(p_by_enumeration(leads[:8]))
    assert row["better"] is None


def test_holms_correction_can_take_a_verdict_away():
    steps = np.arange(6)
    table = results(a=90 + steps / 2, b=80 - steps, c=70 - 2 * steps)
    assert paired(table[table["method"] != "c"])["better"].tolist() == ["a"]
    assert paired(table)["p_holm"].tolist() == pytest.approx([3 * 2 / 64] * 3)
    assert paired(table)["better"].isna().all()
    assert paired(table, "c")[["other", "p_holm"]].to_numpy().tolist() == [
        ["a", 1 / 16],
        ["b", 1 / 16],
    ]


def test_failing_on_the_hard_instances_is_no_way_to_win():
    table = results(mine=[99, 99, *[None] * 12, [99, None]], theirs=[90] * 13 + [None, 90])
    (row,) = paired(table).to_dict("records")
    assert (row["wins"], row["ties"], row["losses"], row["better"]) == (2, 1, 12, "theirs")
    assert (row["failed"], row["other_failed"], row["both_valid"]) == (13, 1, 2)


def test_seeds_are_no_further_evidence():
    (row,) = paired(results(mine=[[95] * 30] * 2, theirs=[[90] * 30] * 2)).to_dict("records")
    assert (row["instances"], row["better"]) == (2, None)


@pytest.mark.parametrize(("bound", "unit"), [(10.0, 1), (1e7, 1), (np.nan, 0.1), (np.nan, 1e-21)])
def test_rounding_does_not_part_equal_differences(bound, unit):
    a = np.array([8, 7, 10, 6, 7, 7, 6, 10, 7, 6, 7, 10, 8, 8, 9, 8, 8, 7, 10, 10])
    b = np.array([9, 6, 9, 6, 6, 6, 4, 10, 8, 6, 7, 10, 9, 8, 8, 8, 7, 6, 9, 9])
    (row,) = paired(results("max", bound, a=a * unit, b=b * unit)).to_dict("records")
    assert row["p"] == pytest.approx(p_by_enumeration((a - b)[a != b])) and row["better"] is None


@pytest.mark.parametrize(("wins", "losses"), [(14, 5), (0, 1), (3, 3), (540, 480)])
def test_leads_of_one_size_get_the_sign_tests_exact_value(wins, losses):
    table = results(a=[91] * wins + [89] * losses, b=[90] * (wins + losses))
    assert paired(table)["p"][0] == pytest.approx(binomtest(wins, wins + losses).pvalue)


def test_the_approximation_for_many_draws_is_near_the_exact_value(monkeypatch):
    table = results(a=90 + np.random.default_rng(0).integers(-5, 7, 300), b=[90] * 300)
    exact = paired(table)["p"][0]
    monkeypatch.setattr(pairing, "_MOST_EXACT_STEPS", 0)
    assert 0 < abs(paired(table)["p"][0] - exact) < 0.001 and exact < 0.5


def test_leads_that_cancel_within_a_draw_are_a_tie():
    table = results(bound=10.0, a=[9, 6, 7], b=[8, 8, 6]).assign(draw="one")
    assert paired(table)[["wins", "ties", "losses"]].to_numpy().tolist() == [[0, 1, 0]]


def test_a_sweep_of_one_seed_is_one_draw_also_if_it_was_stored_without_draws(tmp_path):
    (tmp_path / "s.toml").write_text(
        'generate = "gap"\ninstance_seeds = 2\nreference = "none"\nmethods = ["greedy", "random"]\n'
        "set = { agents = 2 }\ngrid = { jobs = [4, 5, 6, 7] }"
    )
    new = bench(tmp_path / "s.toml", out := tmp_path / "out", jobs=1)
    stored = json.loads((out / "sweep.json").read_text())
    stored["rows"] = [{k: v for k, v in row.items() if k != "draw"} for row in stored["rows"]]
    (out / "sweep.json").write_text(json.dumps(stored))
    for table in (new, load_results(out), pd.read_csv(out / "results.csv").drop(columns="draw")):
        (row,) = paired(table).to_dict("records")
        assert (row["instances"], row["draws"], row["too_few"]) == (8, 2, True)
        assert row["wins"] + row["ties"] + row["losses"] == 2


def test_a_file_is_one_draw_at_every_swept_value_and_so_is_its_copy(tmp_path):
    for folder, seed in (("a", 0), ("b", 1), ("c", 1)):
        (tmp_path / folder).mkdir()
        write(generate("gap", agents=2, jobs=4, seed=seed), tmp_path / folder / "same.json")
    suite = 'files = "*/same.json"\nmethods = ["greedy"]\ngrid = { sense = ["min", "max"] }'
    (tmp_path / "s.toml").write_text(suite)
    rows = pd.DataFrame(plan(read_suite(tmp_path / "s.toml")).rows)
    for draws in (rows["draw"], draws_of(rows.drop(columns="draw"))):
        assert pd.factorize(draws)[0].tolist() == [0, 1, 1] * 2


def test_compare_knows_the_instances_of_one_seed_or_of_the_same_tables():
    made = [generate("gap", agents=2, jobs=jobs, seed=k) for jobs, k in ((3, 0), (4, 0), (3, 1))]
    own = [knapsack([1], [1], 1), knapsack([1], [1], 1).replace(sense="min"), knapsack([2], [1], 1)]
    assert pd.factorize(compare(made + own, "greedy")["draw"])[0].tolist() == [0, 0, 1, 2, 2, 3]


def test_without_a_reference_objectives_are_compared():
    (row,) = paired(results("min", np.nan, mine=[1, 2], theirs=[3, 4])).to_dict("records")
    assert (row["unit"], row["difference"], row["wins"]) == ("objective", 2, 2)
    with pytest.raises(InputError, match="unknown method 'mien'"):
        paired(results(mine=[1], theirs=[1]), "mien")
