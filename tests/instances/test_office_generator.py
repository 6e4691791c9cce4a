"""Generated `office` instances, synthetic and from traces."""

import math

import pandas as pd
import pytest

from crowdopt.instances import generate
from crowdopt.instances.generators.generator import Request
from crowdopt.instances.tabular.dialect import Dialect
from crowdopt.instances.traces.regions import load_traces
from crowdopt.models import InputError

# Ann visits the regions (0, 0) and (1, 0) equally, and Bo stays in (0, 0).
RECORDS = pd.DataFrame(
    [
        ("ann", 0, 10, 10),
        ("ann", 30, 310, 10),
        ("bo", 0, 299, 0),
        ("bo", 30, 0, 5),
        ("bo", 60, 1, 1),
    ],
    columns=["user", "time", "x", "y"],
)


def traces(source, radius=None):
    return load_traces(Request({"radius": radius, "cell_size": 300}, 0, source, Dialect()))


def test_the_defaults_are_the_papers_settings():
    workers, tasks, skills = generate("office", seed=3).tables.values()
    assert len(workers) == 30 and workers["budget"].between(1.2, 1.5).all()
    assert tasks["type"].value_counts().between(20, 30).tolist() == [True] * 5
    assert tasks["value"].between(1, 4).all() and skills["expertise"].between(0.5, 1).all()
    assert skills["cost"].between(0.2, 1.4).all()


def test_the_seed_decides_the_instance():
    first, again, other = (generate("office", seed=seed).tables["tasks"] for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_entropies_follow_equation_1():
    tld, wld = traces(RECORDS).entropies()
    assert tld.tolist() == pytest.approx([-0.25 * math.log(0.25) - 0.75 * math.log(0.75), 0])
    assert wld.tolist() == pytest.approx([math.log(2), 0])


def test_entropies_set_values_and_costs():
    instance = generate("office", source=RECORDS, workers=2, types=1)
    cost = instance.tables["skills"].set_index("worker")["cost"]
    value = instance.tables["tasks"].groupby("x")["value"].first()
    assert cost["bo"] - cost["ann"] == pytest.approx(1 - 1 / (1 + math.log(2)))
    assert value[1] - value[0] == pytest.approx(1 - 1 / (1 + traces(RECORDS).entropies()[0][0]))


def test_a_folder_and_a_table_of_the_same_traces_agree(tmp_path):
    (tmp_path / "folder").mkdir()
    for user, rows in RECORDS.groupby("user"):
        lines = [f"  {r.time:.4e}\t {r.x:.4e}\t {r.y:.4e}\t\r\n" for r in rows.itertuples()]
        (tmp_path / "folder" / f"{user}.txt").write_text("".join(lines), newline="")
    RECORDS.to_csv(tmp_path / "table.csv", index=False)
    one, other = (
        generate("office", source=tmp_path / s, workers=2) for s in ("folder", "table.csv")
    )
    assert all(table.equals(other.tables[name]) for name, table in one.tables.items())


def test_more_workers_than_traces_are_refused():
    with pytest.raises(InputError, match="3 workers need as many traces, and 2 were kept"):
        generate("office", source=RECORDS, workers=3)


@pytest.mark.parametrize(("radius", "kept", "regions"), [(None, 62, 73), (2500, 69, 115)])
def test_the_filter_on_the_kaist_traces(data, radius, kept, regions):
    found = traces(data / "kaist", radius)
    assert (len(found.users), len(found.regions)) == (kept, regions)
