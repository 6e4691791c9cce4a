"""Simulated sweeps of two equally good methods, through a report's own tables.

For the long run: python tests/benchmarks/test_equal_methods.py 2000
"""

import sys
from itertools import cycle, islice, product

import numpy as np
import pandas as pd
import pytest

from crowdopt.benchmarks.comparison import for_summaries
from crowdopt.benchmarks.intervals import cautious_interval, interval, skewed_interval
from crowdopt.benchmarks.reports.look import Look
from crowdopt.benchmarks.reports.section import Section
from crowdopt.benchmarks.reports.tables import gap_table, pair_table
from crowdopt.benchmarks.tables import Bold

# Each kind of gap, and its true mean.
GAPS = {
    "even": (lambda rng, size: rng.uniform(0.05, 0.15, size), 0.1),
    "tied": (lambda rng, size: rng.integers(0, 5, size) / 10, 0.2),
    "two values": (lambda rng, size: rng.integers(1, 3, size) / 10, 0.15),
    "skewed": (lambda rng, size: rng.exponential(0.05, size), 0.05),
    "mostly 0": (lambda rng, size: rng.exponential(0.05, size) * (rng.random(size) < 0.3), 0.015),
    "0 and tied": (lambda rng, size: rng.poisson(0.4, size) / 10, 0.04),
}
DRAWS = (1, 3, 5, 8, 10, 20, 40)


def sweep(rng, kind, draws, values):
    """At most swept values a method repeats its gap on the draw, as under a slack budget."""
    make, shape = GAPS[kind][0], (2, values, draws)
    gaps = np.where(rng.random(shape) < 0.8, make(rng, (2, 1, draws)), make(rng, shape))
    rows = [
        {"method": "ab"[m], "instance": f"gap n={n} #{k}", "parameters": {"n": n}}
        | {"objective": 10 - 10 * gap, "gap": (10 - (10 - 10 * gap)) / 10}
        for (m, n, k), gap in np.ndenumerate(gaps)
    ]
    same = {"problem": "gap", "sense": "max", "bound": 10.0, "reference": "optimum", "seed": 0}
    return pd.DataFrame(rows).assign(**same, ratio=1.0, seconds=1.0, status="", message=None)


def covered(means, halves, truth):
    """The share of the given intervals that cover, or NaN if none is given."""
    return (abs(means - truth) <= halves)[halves.notna()].astype(float).mean()


def outcome(runs, kind, whole):
    """Of the table of pairs, and with `whole` of the pooled table and the main one too."""
    section = Section(1, "g", for_summaries(runs), {"swept": ["n"]}, {}, Look())
    pairs = pair_table(section._runs, None).data
    found = {"winner": pairs["better"].notna().any()}
    found["lead"] = covered(pairs["difference"], pairs["half_interval"], 0)
    if whole:
        paper = section.paper()
        found["bold"] = any(isinstance(cell, Bold) for row in paper.rows for cell in row)
        found["either"] = found["winner"] or found["bold"]
        for name, table in (("pooled gap", gap_table(section._runs, ())), ("row's gap", paper)):
            found[name] = covered(table.data["mean gap"], table.data["± 95%"], GAPS[kind][1])
    return found


def simulate(count, designs, whole=False, pooling=False):
    rng, rows = np.random.default_rng(0), []
    for kind, draws, values in islice(cycle(designs), count):
        runs = sweep(rng, kind, draws, values)
        runs = runs.assign(draw=runs["instance"]) if pooling else runs
        rows.append({"kind": kind, "draws": draws} | outcome(runs, kind, whole))
    return pd.DataFrame(rows)


def test_equal_methods_have_no_winner_unless_instances_are_taken_for_draws():
    designs = list(product(GAPS, (3, 10), (8,)))
    counted, pooled = simulate(24, designs), simulate(12, designs, pooling=True)
    assert counted["winner"].mean() <= 0.06 < pooled["winner"].mean()
    assert counted["lead"].mean() >= 0.93 > pooled["lead"].mean()


def test_the_main_table_of_equal_methods_has_no_bold_and_covers():
    found = simulate(3, [("mostly 0", 10, 2)], whole=True)
    assert not found["bold"].any() and found[["pooled gap", "row's gap"]].mean().min() >= 0.93


def coverage(method, samples, truth):
    found = pd.DataFrame(map(method, samples))
    return covered(found["mean"], found["half"], truth)


@pytest.mark.parametrize(("kind", "draws"), [("skewed", 5), ("mostly 0", 10), ("0 and tied", 5)])
def test_intervals_cover_skewed_gaps_where_students_do_not(kind, draws):
    make, truth = GAPS[kind]
    samples = make(np.random.default_rng(0), (500, draws))
    assert coverage(interval, samples, truth) < 0.93 <= coverage(skewed_interval, samples, truth)


@pytest.mark.parametrize("draws", [4, 16])
def test_intervals_cover_leads_of_one_size_where_students_do_not(draws):
    samples = np.random.default_rng(0).choice([-1, 1], (2000, draws))
    assert coverage(interval, samples, 0) < 0.93 <= coverage(cautious_interval, samples, 0)


if __name__ == "__main__":
    found = simulate(int(sys.argv[1]), list(product(GAPS, DRAWS, (1, 4))), whole=True)
    print(found.drop(columns=["kind", "draws"]).mean().round(3).to_string())
    for key in ("kind", "draws"):
        print(found.groupby(key).mean(numeric_only=True).round(3).to_string())
