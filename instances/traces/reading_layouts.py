"""The public sets of station readings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..tabular.delimited import ONE_SPACE
from .description import Description
from .layout import CLOCK, DATE, NUMBER, Layout


@dataclass(frozen=True)
class ReadingLayout(Layout):
    """`usual` is the column or pollutant to read unless another is asked for.

    `plausible` bounds a quantity where the set marks faults with impossible values. `positions`
    names the file of `station x y` rows that comes with the set.
    """

    usual: str | None = None
    plausible: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    positions: str | None = None


_POLLUTANTS = ("pm1", "pm25", "pm10", "no", "no2", "nox", "so2", "o3", "co", "bc")
_MOTE = ("date", "time", "epoch", "mote", "temperature", "humidity", "light", "voltage")
_IRISH = ("RPT", "VAL", "ROS", "KIL", "SHA", "BIR", "DUB", "CLA", "MUL", "CLO", "BEL", "MAL")

LAYOUTS = (
    ReadingLayout(
        "openaq",
        "readings",
        # The editions differ in the order and spelling of their columns.
        r"(?i)(?=.*\blocation)(?=.*\bparameter\b)(?=.*\bvalue\b)(?=.*\bunits?\b)"
        r"(?=.*(?:utc|\bsensors_id)\b)",
        Description(),
        usual="pm25",
        plausible=dict.fromkeys(_POLLUTANTS, (0, math.inf)),
    ),
    ReadingLayout(
        "beijing-prsa",
        "readings",
        r'"?No"?,"?year"?,"?month"?,"?day"?,"?hour"?,"?PM2\.5"?,.*,"?station"?$',
        Description(delimiter=","),
        usual="PM2.5",
    ),
    ReadingLayout(
        "intel-lab",
        "readings",
        rf"(?:{DATE} .*\n){{0,20}}?{DATE} {CLOCK} \d+ \d+(?: {NUMBER}){{4}} *$",
        Description({"counter": "epoch"}, names=_MOTE, delimiter=ONE_SPACE),
        usual="temperature",
        # A mote whose battery runs down climbs to 122 °C, or reports -38 °C.
        plausible={"temperature": (0, 50), "humidity": (0, 100), "voltage": (1, 3.5)},
        positions="mote_locs.txt",
    ),
    ReadingLayout("irish-wind", "readings", r"\s*Yr +Mo +Dy +\w", Description(delimiter=" ")),
    ReadingLayout(
        "irish-wind",
        "readings",
        # StatLib's edition has no header.
        r" *61 +1 +1(?: +\d+\.\d\d){12} *$",
        Description(names=("Yr", "Mo", "Dy", *_IRISH), delimiter=" "),
    ),
)
