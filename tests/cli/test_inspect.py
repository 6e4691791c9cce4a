"""`crowdopt inspect`."""

import shlex
from pathlib import Path

import pytest

from support.cases import ROOT

MOVEMENT = ROOT / "tests" / "samples" / "movement"
FACTS = ("kind", "layout", "rows", "entities")
HOURS = [f"2020-03-01 0{hour}:00" for hour in range(4)]
LONG = "station,time,no2,o3\n" + "".join(f"A,{t},{k},{k + 5}\n" for k, t in enumerate(HOURS))
WIDE = "date,north,south\n" + "".join(f"{t},{k},{k + 5}\n" for k, t in enumerate(HOURS))
STILL = "id,time,lat,lon,pm\n" + "".join(f"{s},{t},5{s}.1,4.2,7\n" for s in "12" for t in HOURS)


@pytest.mark.parametrize(
    ("sample", "facts"),
    [
        ("geolife/Data", ("traces", "geolife", 300, 6)),
        ("gpx/tracks", ("traces", "gpx", 204, 6)),
        ("gzipped-csv/traces.csv.gz", ("traces", "table", 360, 6)),
        ("../readings/openaq/openaq.csv", ("readings", "openaq", 220, 6)),
        ("../readings/intel-lab/data.txt", ("readings", "intel-lab", 298, 6)),
        ("gowalla/loc-gowalla_totalCheckins.txt", ("checkins", "gowalla", 378, 14)),
    ],
)
def test_a_sample_is_counted(crowdopt, sample, facts):
    plot = ["--plot", "places.svg"] * (facts[0] == "checkins")
    (found,) = crowdopt("inspect", MOVEMENT / sample, "--json", *plot).records
    assert Path("places.svg").exists() == bool(plot)
    assert tuple(found[key] for key in FACTS) == facts
    assert found["first_time"] < found["last_time"] and found["extent"]["metres"][0] > 0


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("0 100 200\n30 400 500\n60 700 900\n", ("traces", "table", 3, 1)),
        (LONG, ("readings", "table", 4, 1)),
        (WIDE, ("readings", "table", 4, 2)),
        (STILL, ("readings", "table", 8, 2)),
        (",x,y\nA,1,2\nB,3,\n", ("instance", "cost matrix", 2, 2)),
        ("2 10\n6 5\n5 5\n", ("instance", "knapsack text", 3, 1)),
        ("1 3\n1 2 3\n1 1 1\n5\n", ("instance", "OR-Library text", 4, 1)),
    ],
)
def test_the_kind_is_found_from_the_content(crowdopt, text, facts):
    Path("data.txt").write_text(text)
    (found,) = crowdopt("inspect", "data.txt", "--json").records
    assert tuple(found[key] for key in FACTS) == facts
    assert facts[1] in crowdopt("inspect", "data.txt").out


def test_readings_without_positions_list_their_choices(crowdopt):
    Path("air.csv").write_text(LONG)
    (found,) = crowdopt("inspect", "air.csv", "--json", "--plot", "air.png").records
    assert found["choices"] == {"value": ["no2", "o3"]} and found["extent"] is None
    assert "coordinates=" in found["next"] and Path("air.png").stat().st_size
    assert found["first_time"] == "2020-03-01T00:00:00"
    (chosen,) = crowdopt("inspect", "air.csv", "--json", "--set", "value=o3").records
    assert chosen["value_range"] == [5, 8]


def test_what_is_left_out_is_shown_and_the_next_command_runs(crowdopt):
    run = crowdopt("inspect", MOVEMENT / "zero-fix" / "traces.csv", "--plot", "map.png")
    assert "1 row at latitude 0, longitude 0" in run.out and Path("map.png").stat().st_size
    assert crowdopt(*shlex.split(run.out.splitlines()[-1])[2:]).code == 0
    (made,) = crowdopt("inspect", "instance.json", "--json").records
    assert (made["kind"], made["problem"]) == ("instance", "office")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv"], "no such file"),
        (["notes.txt"], "notes.txt"),
        (["air.csv", "--set", "valeu=o3"], "Did you mean 'value'"),
        (["air.csv", "--plot", "air.doc"], "must end in"),
    ],
)
def test_bad_input_is_refused(crowdopt, arguments, cause):
    Path("notes.txt").write_text("Nothing but words.\n")
    Path("air.csv").write_text(LONG)
    run = crowdopt("inspect", *arguments)
    assert run.code == 2 and cause in run.err and not run.out
