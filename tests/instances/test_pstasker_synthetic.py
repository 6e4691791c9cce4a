"""Synthetic mobility for `pstasker`."""

import numpy as np
import pytest

from crowdopt.instances import generate


@pytest.mark.parametrize(("given", "mean"), [(None, 30), (5, 5)])
def test_sightings_is_a_participants_mean_total_rate(given, mean):
    visits = generate("pstasker", tasks=1, sightings=given).tables["visits"]
    assert visits["rate"].sum() / 2000 == pytest.approx(mean, rel=0.05)


def test_a_later_week_follows_the_profile_and_changes_nothing_else():
    plain, tables = (generate("pstasker", tasks=1, later_week=on).tables for on in (False, True))
    assert set(tables) - set(plain) == {"later_visits"}
    assert all(table.equals(tables[name]) for name, table in plain.items())
    visits = tables["visits"]
    expected = (1 - np.exp(-visits["rate"])) * visits["completion"] * visits["available"]
    assert tables["later_visits"]["samples"].sum() == pytest.approx(expected.sum(), rel=0.03)
