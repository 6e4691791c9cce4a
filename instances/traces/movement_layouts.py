"""The public sets of traces and check-ins."""

from .description import Description
from .layout import CLOCK, DATE, NUMBER, Layout

_PARTS = {"user": "user", "time": "time", "lat": "lat", "lon": "lon"}
_TWO_TIMES = {"time": "date+clock", "lat": "lat", "lon": "lon"}
_FOURSQUARE_TIME = "%a %b %d %H:%M:%S %z %Y"

GPX = Layout("gpx", "traces", r"(?s)\s*(?=<).*?<(?:\w+:)?gpx[\s>]", Description())
LAYOUTS = (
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
    GPX,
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
