"""The layouts of public data sets, and how they are recognised from content."""

import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .delimited import ONE_SPACE
from .dialect import Description
from .sources import File, Kind
from .syntaxes import FCD_COLUMNS, GPX_COLUMNS, POLYLINE_COLUMNS

# For signatures.
NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
DATE = r"\d{4}-\d\d-\d\d"
CLOCK = r"\d\d:\d\d:\d\d(?:\.\d+)?"


@dataclass(frozen=True)
class Layout:
    """`signature` is a regular expression for the start of a file, in which `$` ends a line.

    Where no column names the mover or station, the group in `entity` finds it in the file's
    absolute path; failing that it is the file's stem. `extras` matches the names of the files
    that come with the set and hold no data. With `apart`, each file is a set of its own, with
    its own ids. With `literal_ids`, 1 and 1.0 are two movers. `caveat` is told to every reader.

    Of station readings, `usual` is the column or pollutant to read unless another is asked for.
    `plausible` bounds a quantity where the set marks faults with impossible values. `positions`
    names the file of `station x y` rows that comes with the set. With `end_stamped`, a reading's
    time is the end of the span that it covers. `local_times` are the headers under which the set
    gives times with their offset from UTC.
    """

    name: str
    kind: Kind
    signature: str
    description: Description
    entity: str | None = None
    extras: str | None = None
    apart: bool = False
    literal_ids: bool = False
    caveat: str | None = None
    usual: str | None = None
    plausible: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    positions: str | None = None
    end_stamped: bool = False
    local_times: tuple[str, ...] = ()

    def fits(self, file: File) -> bool:
        return re.match(self.signature, file.head.lstrip("\n"), re.M) is not None

    def entity_of(self, file: File) -> str:
        path = os.path.abspath(file.where).replace("\\", "/").removesuffix(".gz")
        found = re.search(self.entity, path) if self.entity else None
        return found[1] if found else file.name.stem


def recognise(files: Sequence[File], layouts: Iterable[Layout]) -> tuple[Layout, list[File]] | None:
    """The layout that most of the files have, and those files."""
    found = [(layout, [file for file in files if layout.fits(file)]) for layout in layouts]
    return max((pair for pair in found if pair[1]), key=lambda pair: len(pair[1]), default=None)


def _naming(*headers: str) -> str:
    """The signature of a table that has all these headers in one of its first lines."""
    spelled = (re.sub("[ _]", "[ _]", header) for header in headers)
    return r"(?i)(?:.*\n){0,5}?" + "".join(rf"(?=.*\b{header}\b)" for header in spelled)


_PARTS = {"user": "user", "time": "time", "lat": "lat", "lon": "lon"}
_TWO_TIMES = {"time": "date+clock", "lat": "lat", "lon": "lon"}
_FOURSQUARE_TIME = "%a %b %d %H:%M:%S %z %Y"
_FCD_HEADERS = {"user": "vehicle_id", "time": "timestep_time", "x": "vehicle_x", "y": "vehicle_y"}
# Yellow cabs, green cabs and hired cars.
_NEW_YORK_TRIPS = (
    ("VendorID", "tpep_pickup_datetime"),
    ("VendorID", "lpep_pickup_datetime"),
    ("dispatching_base_num", "pickup_datetime"),
)

MOVEMENT_LAYOUTS = (
    Layout(
        "geolife",
        "traces",
        r"Geolife trajectory\s*\nWGS 84",
        Description(
            _TWO_TIMES,
            names=("lat", "lon", "zero", "altitude", "days", "date", "clock"),
            delimiter=",",
            skip_rows=6,
            file_timezone="UTC",
        ),
        entity=r"([^/]+)/Trajectory/[^/]+$",
        extras=r"labels\.txt",
    ),
    Layout(
        "cabspotting",
        "traces",
        r"-?\d{1,2}\.\d+ -?\d{1,3}\.\d+ [01] \d{9,10} *$",
        Description(
            {"time": "time", "lat": "lat", "lon": "lon"},
            names=("lat", "lon", "occupied", "time"),
            delimiter=" ",
            time_format="unix",
        ),
        entity=r"new_([^/]+)\.txt$",
        extras=r"_cabs\.txt",
    ),
    Layout(
        "roma-taxi",
        "traces",
        rf"\d+;{DATE} {CLOCK}[-+]\d\d;POINT\({NUMBER} {NUMBER}\)",
        Description(
            {"user": "user", **_TWO_TIMES},
            names=("user", "date", "clock", "lat", "lon"),
            delimiter=" ",
            rewrite=(("POINT(", ""), (")", ""), (";", " ")),
        ),
    ),
    Layout(
        "t-drive",
        "traces",
        # A longitude of three digits, as in Beijing, cannot be a latitude.
        rf"(?:\d+,{DATE} {CLOCK},0(?:\.0*)?,0(?:\.0*)?\n)*"
        rf"\d+,{DATE} {CLOCK},1[0-7]\d(?:\.\d*)?,\d\d?(?:\.\d*)?$",
        Description(_PARTS, names=("user", "time", "lon", "lat"), delimiter=","),
    ),
    Layout(
        "gpx",
        "traces",
        r"(?s)\s*(?=<).*?<(?:\w+:)?gpx[\s>]",
        Description(GPX_COLUMNS, syntax="gpx", file_timezone="UTC"),
    ),
    Layout(
        "porto-taxi",
        "traces",
        _naming("TAXI_ID", "TIMESTAMP", "POLYLINE"),
        Description({"user": "TAXI_ID", **POLYLINE_COLUMNS}, syntax="polyline", time_format="unix"),
    ),
    Layout(
        "sumo-fcd",
        "traces",
        # The run's settings come first, and may fill the part of the file that is looked at.
        r"(?s)\s*(?=<)(?:.*?<fcd-export[\s>]|(?!.*-->).*?<fcd-output\s)",
        Description(FCD_COLUMNS, syntax="fcd", time_format="seconds"),
        literal_ids=True,
    ),
    Layout(
        "sumo-fcd-csv",
        "traces",
        _naming(*_FCD_HEADERS.values()),
        Description(_FCD_HEADERS, time_format="seconds"),
        literal_ids=True,
    ),
    *(
        Layout(
            "nyc-taxi",
            "checkins",
            # A table that has positions as well is read as any other.
            _naming(user, time, "PULocationID") + "(?!.*lat)",
            Description({"user": user, "time": time, "place": "PULocationID"}),
            caveat=f"trips name no taxi, so each {user} is one person, who checks in at pick-ups",
        )
        for user, time in _NEW_YORK_TRIPS
    ),
    Layout(
        "gowalla",
        "checkins",
        rf"\d+\t{DATE}T{CLOCK}Z\t{NUMBER}\t{NUMBER}\t\w+$",
        Description(_PARTS, names=("user", "time", "lat", "lon", "venue"), delimiter="\t"),
    ),
    Layout(
        "foursquare",
        "checkins",
        rf"\d+\t\w+\t\w+\t[^\t\n]*\t{NUMBER}\t{NUMBER}\t-?\d+\t\w{{3}} \w{{3}} \d\d {CLOCK} ",
        Description(
            {**_PARTS, "offset": "offset"},
            names=("user", "venue", "category_id", "category", "lat", "lon", "offset", "time"),
            delimiter="\t",
            time_format=_FOURSQUARE_TIME,
            encoding="latin-1",
        ),
        apart=True,
    ),
    Layout(
        "foursquare-csv",
        "checkins",
        r'"?userId"?,"?venueId"?,.*timezoneOffset"?,"?utcTimestamp"?\n.*\w{3} \w{3} \d\d ',
        Description(
            {
                "user": "userId",
                "time": "utcTimestamp",
                "lat": "latitude",
                "lon": "longitude",
                "offset": "timezoneOffset",
            },
            delimiter=",",
            time_format=_FOURSQUARE_TIME,
            encoding="latin-1",
        ),
        apart=True,
    ),
)

POLLUTANTS = ("pm1", "pm25", "pm10", "no", "no2", "nox", "so2", "o3", "co", "bc")
_MOTE = ("date", "time", "epoch", "mote", "temperature", "humidity", "light", "voltage")
_IRISH = ("RPT", "VAL", "ROS", "KIL", "SHA", "BIR", "DUB", "CLA", "MUL", "CLO", "BEL", "MAL")
_AQS = {
    "station": "State Code+County Code+Site Num",
    "pollutant": "Parameter Name",
    "unit": "Units of Measure",
}

READING_LAYOUTS = (
    Layout(
        "openaq",
        "readings",
        # The editions differ in the order and spelling of their columns.
        r"(?i)(?=.*\blocation)(?=.*\bparameter\b)(?=.*\bvalue\b)(?=.*\bunits?\b)"
        r"(?=.*(?:utc|\bsensors_id)\b)",
        Description(damaged_dates=True),
        usual="pm25",
        plausible=dict.fromkeys(POLLUTANTS, (0, math.inf)),
        end_stamped=True,
        local_times=("local", "date_local", "datetimelocal", "datetime_local", "datetime"),
    ),
    *(
        Layout(
            "epa-aqs",
            "readings",
            _naming(*"+".join((*_AQS.values(), time, value)).split("+")),
            Description({**_AQS, "time": time, "value": value}, id_joiner="-"),
        )
        for time, value in (
            ("Date Local+Time Local", "Sample Measurement"),
            ("Date Local", "Arithmetic Mean"),
        )
    ),
    Layout(
        "beijing-prsa",
        "readings",
        r'"?No"?,"?year"?,"?month"?,"?day"?,"?hour"?,"?PM2\.5"?,.*,"?station"?$',
        Description(delimiter=","),
        usual="PM2.5",
    ),
    Layout(
        "intel-lab",
        "readings",
        rf"(?:{DATE} .*\n){{0,20}}?{DATE} {CLOCK} \d+ \d+(?: {NUMBER}){{4}} *$",
        Description({"counter": "epoch"}, names=_MOTE, delimiter=ONE_SPACE, damaged_dates=True),
        usual="temperature",
        # A mote whose battery runs down climbs to 122 °C, or reports -38 °C.
        plausible={"temperature": (0, 50), "humidity": (0, 100), "voltage": (1, 3.5)},
        positions="mote_locs.txt",
    ),
    Layout(
        "irish-wind", "readings", r"\s*Yr +Mo +Dy +\w", Description(delimiter=" ", century=1900)
    ),
    Layout(
        "irish-wind",
        "readings",
        # StatLib's edition has no header.
        r" *61 +1 +1(?: +\d+\.\d\d){12} *$",
        Description(names=("Yr", "Mo", "Dy", *_IRISH), delimiter=" ", century=1900),
    ),
)
