"""Each sample of station readings gives the same instance as its clean twin."""

import shutil
from pathlib import Path

import pytest

from crowdopt.instances import generate
from crowdopt.instances.stations.network import read_network
from support.same import assert_same

SAMPLES = Path(__file__).parents[1] / "samples" / "readings"
BEIJING = "beijing-prsa/PRSA_Data_20190331-20190401"
# The source, its table of positions if it needs one, and the warning that it earns.
CASES = [
    ("openaq/openaq.csv", None, "left out 10 rows of no2"),
    (BEIJING, "clean-stations.csv", "reading the column PM2.5"),
    ("intel-lab/data.txt", None, "reading the column temperature"),
    ("irish-wind/wind.data", "clean-stations.csv", ""),
    ("missing-as-999/readings.csv", "stations.csv", "left out 9 values of -999"),
    ("split-date/readings.csv", "stations.csv", ""),
    ("seconds-apart/readings.csv", "stations.csv", "cycles of 3600 s"),
    ("station-case/readings.csv", "stations.csv", "'CEDAR PARK' is taken for"),
    ("remarks-column/stations.csv", None, "1 column without readings: 'Remarks'"),
]


def twin(folder):
    return generate(
        "sparse", source=folder / "clean.csv", coordinates=folder / "clean-stations.csv"
    )


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(("name", "places", "warning"), CASES)
def test_a_sample_gives_its_twin(name, places, warning, packed, tmp_path, caplog):
    source = SAMPLES / name
    folder, expected = source.parent, twin(source.parent)
    assert not caplog.text
    settings = {"coordinates": folder / places} if places else {}
    if packed:
        shutil.copytree(folder, tmp_path / "set", ignore=shutil.ignore_patterns("clean*"))
        source = shutil.make_archive(str(tmp_path / "download"), "zip", tmp_path, "set")
        settings = settings if places != "stations.csv" else {}
    assert_same(generate("sparse", source=source, **settings), expected)
    assert warning in caplog.text and bool(warning) == bool(caplog.text)


def test_a_source_is_understood_without_positions_or_an_instance():
    network = read_network(next((SAMPLES / BEIJING).iterdir()))
    record = network.read_report
    assert (record.layout, record.rows, network.stations) == ("beijing-prsa", 48, 1)
    assert record.columns["time"] == "year + month + day + hour" and not network.placed
    assert record.choices["value"][:2] == ["PM2.5", "PM10"] and "wd" not in record.choices["value"]
    assert list(map(str, network.period)) == ["2019-03-31 00:00:00", "2019-04-01 23:00:00"]
