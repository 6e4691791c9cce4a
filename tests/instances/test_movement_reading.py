"""Described tables, archives, bad fixes, and the choice of area and period."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from crowdopt.benchmarks.scripts.reading_speed import write_cabspotting, write_gowalla
from crowdopt.benchmarks.sweeps.tasks import content_digest
from crowdopt.instances import generate, read_movement
from crowdopt.instances.tabular import columns, sources
from crowdopt.models import InputError
from crowdopt.models.common import limits
from support.same import assert_same

START = pd.Timestamp("2023-06-06 08:00", tz="UTC")


def fixes(minutes=1):
    rows = [
        (user, START + pd.Timedelta(minutes=minutes * k), 51.2 + k / 1600, 10.4 + n * k / 3200)
        for k in range(20)
        for n, user in enumerate(("ann", "bo", "cy"))
    ]
    return pd.DataFrame(rows, columns=["user", "time", "lat", "lon"])


def assert_same_movement(one, other):
    assert one.users.tolist() == other.users.tolist() and one.period == other.period
    for name, column in other.columns.items():
        np.testing.assert_allclose(one.columns[name], column, rtol=1e-13)


def test_a_table_is_described_by_numbers_format_zone_and_marks(tmp_path):
    lines = [
        f"{r.lon}~{r.lat}~{r.time.tz_convert('Europe/Berlin'):%d%m%y~%Hh%M}~{r.user}\n"
        for r in fixes().itertuples()
    ]
    (path := tmp_path / "a.txt").write_text("".join(lines) + "-9~-9~060623~10h00~bo\n")
    places = {"lon_column": 1, "lat_column": 2, "time_column": "3+4", "user_column": 5}
    forms = {"time_format": "%d%m%y %Hh%M", "file_timezone": "Europe/Berlin", "delimiter": "~"}
    movement = read_movement(path, missing_values=-9, **places, **forms)
    assert_same_movement(movement, read_movement(fixes()))
    assert movement.read_report.columns["time"] == "column 3 + column 4"
    assert str(*movement.read_report.left_out) == "1 row with no position, first in row 61"


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("a,0,51.2,10.4\n", {}, r"1='a', 2='0', 3='51.2', 4='10.4'; .*--set user_column="),
        ("wer,time,lat,lon\na,0,1,2\n", {}, r"row 1: missing column 'user'.*1='wer'.*user_column"),
        ("user,time,lat,lon\na,0,1,2\n", {"lat_column": 9}, "no column '9'.*from 1 to 4"),
        ("user,time,lat,lon\na,0,1,2\n", {"time_format": "%Y-%m"}, "row 2: time '0' does not fit"),
        ("user,time,lat,lon\na,0,116.3,39.9\n", {}, "row 2: .*lat outside.*lat_column"),
        ("user,time,lat,lon\na,0,1,2\na,1,1,2,3\n", {}, "row 3: the cell '3' is beyond"),
        ("user,time,lat,lon\na,0,1,2\n", {"center": "north"}, "center must be LAT,LON"),
        ("user,time,lat,lon\na,0,1,2\n", {"start": 5}, "the data run from 0.0 to 0.0"),
        ("<gpx><trk>", {}, "not well-formed GPX"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><gpx>&a;</gpx>', {}, "declares XML entities"),
    ],
)
def test_a_refusal_names_the_cause_and_the_fix(text, settings, message, tmp_path):
    (path := tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        generate("office", source=path, workers=1, **settings)


def test_a_bad_cell_far_down_is_refused_with_its_row(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_ROWS_AT_ONCE", 10)
    (path := tmp_path / "a.csv").write_text(fixes().to_csv(index=False) + "\nbo,2023-06-06,x,1\n")
    with pytest.raises(InputError, match=r"row 63: lat 'x' is not a number"):
        read_movement(path)


@pytest.mark.parametrize("minutes", [1, 300], ids=["traces", "checkins"])
@pytest.mark.parametrize("position", [(0, 0), (91, 10.4), (51.2, 999), (10.4, 51.2), (None, 10)])
def test_a_bad_fix_is_left_out_alone(position, minutes):
    clean = fixes(minutes)
    bad = pd.DataFrame([("cy", START + pd.Timedelta(seconds=90), *position)], columns=clean.columns)
    movement = read_movement(pd.concat([bad, clean]))
    assert_same_movement(movement, read_movement(clean))
    assert [out.count for out in movement.read_report.left_out] == [1]


def test_a_jump_that_no_vehicle_makes_is_a_stray():
    table = fixes()
    table.loc[30, "lat"] += 0.3
    assert (len(read_movement(table)), len(read_movement(table, strays="keep"))) == (59, 60)


def test_row_numbers_beside_an_unknown_column_are_refused():
    table = fixes().rename(columns={"user": "plate"})
    table = pd.concat([table] * 2).assign(id=[*range(60), *range(60)])
    with pytest.raises(InputError, match=r"seems to number the rows.*such as 'plate'"):
        read_movement(table)
    assert len(read_movement(table, user_column="plate").users) == 3


def test_a_single_trace_and_a_folder_of_days(tmp_path):
    table = fixes()
    assert len(read_movement(table.query("user == 'bo'").drop(columns="user")).users) == 1
    table[:30].to_csv(tmp_path / "1.csv", index=False)
    table[30:].to_csv(tmp_path / "2.csv", index=False)
    assert_same_movement(read_movement(tmp_path), read_movement(table))


def test_an_archive_decides_nothing_about_where_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr(f"../../..{tmp_path}/out.csv", fixes().to_csv(index=False))
        archive.writestr("__MACOSX/._out.csv", b"\0\5")
    assert len(read_movement(path)) == 60 and list(tmp_path.iterdir()) == [path]


def test_archives_obey_the_limits_and_damage_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0" * 5000)[:-12])
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_movement(path)
    path.write_bytes(gzip.compress(b"0" * 5000))
    for module, limit in ((sources, "UNPACKED_BYTES"), (limits, "FILE_BYTES")):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="unpacked bytes"):
            patch.setattr(module, limit, 1000)
            read_movement(path)


def test_a_sweep_notices_a_change_in_a_subfolder(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "b.plt").write_text("1")
    before = content_digest(tmp_path)
    (tmp_path / "a" / "b.plt").write_text("2")
    assert content_digest(tmp_path) != before


def test_city_wide_taxis_are_cut_to_the_busiest_area_and_day(tmp_path, caplog):
    write_cabspotting(cabs := tmp_path / "cabs", 0.012, 32)
    chosen = generate("office", source=cabs)
    shown = [word for message in caplog.messages for word in message.split("(")[1][:-1].split()]
    assert "busiest period" in caplog.text and "degenerate" not in caplog.text
    assert_same(chosen, generate("office", source=cabs, **dict(w.split("=") for w in shown)))
    generate("office", source=cabs, area_size="inf", period="all")
    assert "degenerate: only" in caplog.text


def test_world_wide_check_ins_are_cut_to_the_busiest_city_and_weeks(tmp_path, caplog):
    write_gowalla(log := tmp_path / "log.txt", 0.005)
    assert generate("pstasker", source=log, tasks=2).sizes["participants"] > 30
    assert "busiest weeks" in caplog.text and "degenerate" not in caplog.text
    generate("pstasker", source=log, tasks=2, area_size="inf", period="all", subareas=1)
    assert "degenerate" in caplog.text


def test_the_command_builds_a_slot_on_traces(crowdopt, tmp_path):
    fixes().to_csv(path := tmp_path / "a.csv", index=False)
    ran = crowdopt("generate", "slot", "--from", str(path), "--set", "workers=3", "-o", "s.json")
    assert ran.code == 0 and "3 workers" in ran.out
