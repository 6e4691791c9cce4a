"""Over all samples: the command that `inspect` proposes runs, and a refusal's advice works."""

import re
import shlex

import pytest

from support.cases import ROOT

SAMPLES = ROOT / "tests" / "samples"
FOLDERS = ["files/cadence-split/sensors", "movement/geolife/Data", "movement/gpx/tracks"]
FOLDERS += [
    "movement/cabspotting/cabspottingdata",
    "readings/beijing-prsa/PRSA_Data_20190331-20190401",
]
POSITIONS = re.compile(r"positions|mote_locs|clean-stations|(?<!remarks-column)/stations")
SOURCES = FOLDERS + sorted(
    name
    for path in SAMPLES.glob("*/*/*")
    if path.is_file() and not POSITIONS.search(name := path.relative_to(SAMPLES).as_posix())
)
NAMED = {
    "ns2.tcl": "ns-2",
    "Records.json": "Takeout",
    "mknap.txt": "multidimensional knapsack",
    "scp.txt": "set cover",
    "top.txt": "orienteering",
}
TRACE = [f"2021-05-{17 + k // 4},{80000 + 1000 * (k % 4)},30.{600 + k},104.1" for k in range(12)]
HOURS = [f"2021-05-17 0{hour}:00" for hour in range(4)]
# Each is refused by `generate`.
DOUBTFUL = {
    "clock": ("office", "user,date,time,lat,lon", [f"a,{row}" for row in TRACE]),
    "date": ("office", "user,Start Datum,time,lat,lon", [f"a,{row}" for row in TRACE]),
    "six digits": ("office", "user,date,time,lat,lon", ["a,210517,080000,30.6,104.1"]),
    "twelve digits": ("office", "user,time,lat,lon", ["a,210517080000,30.6,104.1"]),
    "clock abroad": (
        "office",
        "user,date,Uhr,lat,lon",
        [f"a,2021-05-17,08{k}000,30.60{k},104.1" for k in range(6)],
    ),
    "one mover": (
        "office",
        "time,lat,lon,mode",
        [f"{60 * k},30.{600 + k},104.1,bus" for k in range(9)],
    ),
    "two times": ("office", "user,von,bis,lat,lon", [f"a,{t},{t},30.6,104.1" for t in HOURS]),
    "two values": (
        "sparse",
        "station,time,x,y,no2,o3",
        [f"{s},{t},{500 * s},0,{s + k},{s * k}" for s in (1, 2) for k, t in enumerate(HOURS)],
    ),
    "repeats": (
        "sparse",
        "station,time,x,y,value",
        [f"{s},{t},{500 * s},0,{s + k}" for s in (1, 2) for t in HOURS for k in (0, 1)],
    ),
}


def advice_in(message):
    """Each `--set KEY=VALUE` that a refusal offers."""
    if listed := re.search(r"--set (\w+)= with one of (.*)", message):
        return [f"{listed[1]}={name}" for name in listed[2].strip().split(", ")]
    return [shlex.split(word)[0] for word in re.findall(r"--set ('[^']+'|\w+=[^\s,;]+)", message)]


def assert_advice_works(crowdopt, command, depth=0):
    """Every piece of advice leads to success, perhaps by way of further advice."""
    ran = crowdopt(*command)
    if ran.code != 0:
        offered = advice_in(ran.err.rpartition("rror")[2] or ran.err)
        assert offered and depth < 3, (command, ran.err)
        for setting in offered:
            assert setting not in command, (command, ran.err)
            assert_advice_works(crowdopt, [*command, "--set", setting], depth + 1)
    return ran.code


@pytest.mark.parametrize("name", SOURCES)
def test_the_proposed_command_runs(crowdopt, name):
    source = SAMPLES / name
    ran = crowdopt("inspect", source, "--json")
    if source.name in NAMED:
        assert ran.code == 2 and NAMED[source.name] in ran.err
        assert "cut short" not in ran.err and "--set" not in ran.err
        return
    assert ran.code == 0, ran.err
    for found in ran.records:
        assert (followed := crowdopt(*shlex.split(found["next"])[1:])).code == 0, followed.err
        if found["kind"] == "readings":
            places = [word for word in shlex.split(found["next"]) if "coordinates=" in word]
            command = ["generate", "sparse", "--from", source, "-o", "a.json"]
            assert_advice_works(crowdopt, [*command, *(["--set", *places] if places else [])])


@pytest.mark.parametrize("case", DOUBTFUL)
def test_the_advice_of_a_refusal_works(crowdopt, tmp_path, case):
    problem, header, rows = DOUBTFUL[case]
    (tmp_path / "a.csv").write_text("\n".join((header, *rows)))
    one = ["--set", "workers=1"] * (problem == "office")
    assert assert_advice_works(
        crowdopt, ["generate", problem, "--from", "a.csv", "-o", "a.json", *one]
    )
    if (ran := crowdopt("inspect", "a.csv", "--json")).code == 0:
        assert crowdopt(*shlex.split(ran.records[0]["next"])[1:]).code == 0
    else:
        assert_advice_works(crowdopt, ["inspect", "a.csv"])


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("inspect-next/ghcn.csv", {"value": "TMAX", "entities": 6}),
        ("inspect-next/ais.csv", {"kind": "traces", "entities": 8}),
        ("usual-column-names/aqs_hourly.csv", {"kind": "readings", "entities": 6}),
        ("numeric-station-header/speed.csv", {"kind": "readings", "entities": 6}),
        ("unknown-formats/pts.geojson", {"kind": "traces", "entities": 3}),
        (
            "epoch-microseconds/micro.csv",
            {"kind": "traces", "last_time": "2021-05-17T08:11:00+00:00"},
        ),
    ],
)
def test_inspect_proposes_what_is_meant(crowdopt, name, facts):
    (found,) = crowdopt("inspect", SAMPLES / "files" / name, "--json").records
    assert {key: found[key] for key in facts} == facts
