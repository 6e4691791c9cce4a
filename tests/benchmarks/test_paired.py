"""Paired comparisons, against counts by hand and the signed-rank test by enumeration."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from crowdopt.benchmarks import paired
from crowdopt.models import InputError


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
    ranks = np.argsort(np.argsort(np.abs(leads))) + 1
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


def test_without_a_reference_objectives_are_compared():
    (row,) = paired(results("min", np.nan, mine=[1, 2], theirs=[3, 4])).to_dict("records")
    assert (row["unit"], row["difference"], row["wins"]) == ("objective", 2, 2)
    with pytest.raises(InputError, match="unknown method 'mien'"):
        paired(results(mine=[1], theirs=[1]), "mien")
