"""Made-up samples of public layouts, and of misread tables, against their clean twins."""

import shutil

import pytest

from crowdopt.instances import generate, read_movement
from support.cases import ROOT
from support.same import assert_same

SAMPLES = ROOT / "tests" / "samples" / "movement"
# The sample, its layout, its movers and its rows.
TRACES = [
    ("geolife/Data", "geolife", 6, 300),
    ("cabspotting/cabspottingdata", "cabspotting", 6, 480),
    ("roma-taxi/taxi_february.txt", "roma-taxi", 6, 312),
    ("t-drive/taxi_log_2008_by_id", "t-drive", 6, 294),
    ("gpx/tracks", "gpx", 6, 204),
    ("gzipped-csv/traces.csv.gz", "table", 6, 360),
]
CHECKINS = [
    ("gowalla/loc-gowalla_totalCheckins.txt", "gowalla", 14, 378),
    ("foursquare/dataset_TSMC2014_NYC.txt", "foursquare", 12, 180),
    ("foursquare-csv/dataset_TSMC2014_NYC.csv", "foursquare-csv", 12, 180),
]
MISREADS = {
    "zero-fix/traces.csv": "left out 1 row at latitude 0, longitude 0",
    "degrees-as-metres/traces.csv": "x and y hold degrees",
    "row-number-id/traces.csv": "taken from 'vehicle_id', not 'id'",
    "row-number-id/traces-joined.csv": "taken from 'vehicle_id', not 'id'",
}


def assert_like_twin(problem, sample, source=None, **settings):
    twin = SAMPLES / sample.split("/")[0] / "clean.csv"
    assert_same(
        *(generate(problem, source=s, **settings) for s in (source or SAMPLES / sample, twin))
    )


@pytest.mark.parametrize("row", TRACES + CHECKINS, ids=lambda row: row[0])
def test_a_layout_is_recognised_and_counted(row, caplog):
    movement = read_movement(SAMPLES / row[0])
    record = movement.read_report
    assert (record.layout, len(movement.users), record.rows) == row[1:]
    assert record.kind == ("traces" if row in TRACES else "checkins") and not caplog.text


@pytest.mark.parametrize("sample", [row[0] for row in TRACES + CHECKINS])
def test_a_layout_gives_the_instance_of_its_twin(sample):
    assert_like_twin("office", sample, workers=6)
    assert_like_twin("slot", sample, workers=6, types=1)
    assert_like_twin("once", sample, workers=6, types=1, slots=20, slot_seconds=300)


@pytest.mark.parametrize("sample", [row[0] for row in CHECKINS])
def test_a_log_gives_the_profiles_of_its_twin(sample):
    zone = "America/Chicago" if "gowalla" in sample else "America/New_York"
    assert_like_twin("pstasker", sample, timezone=zone, cell_size=6000, cycle_hours=12)


def test_foursquare_gives_its_own_local_time():
    source = SAMPLES / CHECKINS[1][0]
    assert_same(*(generate("pstasker", source=source, timezone=z) for z in (None, "Etc/GMT+4")))


@pytest.mark.parametrize("sample", MISREADS)
def test_a_misread_is_mended_and_announced(sample, caplog):
    assert_like_twin("office", sample, workers=6)
    assert MISREADS[sample] in caplog.text


@pytest.mark.parametrize("form", ["zip", "gztar"])
@pytest.mark.parametrize("sample", ["geolife/Data", "cabspotting/cabspottingdata"])
def test_an_archive_reads_like_its_folder(sample, form, tmp_path):
    folder = SAMPLES / sample
    archive = shutil.make_archive(str(tmp_path / "set"), form, folder.parent, folder.name)
    assert_like_twin("office", sample, archive, workers=6)


def test_the_cities_of_foursquare_are_not_mixed(tmp_path):
    for city in ("NYC", "TKY"):
        shutil.copy(SAMPLES / CHECKINS[1][0], tmp_path / f"{city}.txt")
    record = read_movement(tmp_path).read_report
    assert (record.rows, record.choices["files"]) == (180, ["NYC.txt", "TKY.txt"])
    assert not read_movement(tmp_path, files="TKY*").read_report.left_out


def test_an_empty_file_and_an_odd_first_row_in_a_set(tmp_path):
    shutil.copytree(SAMPLES / TRACES[3][0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "7.txt").touch()
    (tmp_path / "8.txt").write_text("8,2015-02-03 13:00:00,0,0\n")
    record = read_movement(tmp_path).read_report
    assert [(out.count, out.unit) for out in record.left_out] == [(1, "files"), (1, "rows")]
