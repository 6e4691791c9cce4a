"""Formats that the field uses and crowdopt does not read, so that a refusal can name them."""

import re

_BINARY = {
    rb"\x89HDF\r\n": "an HDF5 or NetCDF file",
    rb"CDF[\x01\x02\x05]": "a NetCDF file",
    rb"SQLite format 3\0": "an SQLite database or a GeoPackage",
    rb"\0\0\x27\x0a\0{20}": "a shapefile",
    rb"ARROW1\0|FEA1\0": "an Arrow or Feather file",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05].*\0": "a Python pickle",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file",
    rb".{8}\.FIT.*\0": "a Garmin FIT file",
}
_TEXT = {
    r"(?:#[^\n]*\n\s*)*\$(?:node_\(\d+\) set |ns_ at |god_ set)": "an ns-2 mobility script",
    r'[{\[](?!.*"problem"\s*:).*"(?:latitudeE7|timelineObjects|semanticSegments)"\s*:': (
        "a location history from Google Takeout"
    ),
    r"\$G[A-Z]{4},": "an NMEA log",
    r"(?=<).*<(?:\w+:)?kml[\s>]": "KML",
    r"(?=<).*<TrainingCenterDatabase[\s>]": "a TCX track",
    r"(?=<).*<(?:routes|net|tripinfos|netstate)[\s>]": "a SUMO file without floating-car data",
    r"(?=<).*<osm[\s>]": "an OpenStreetMap extract",
    r"(?i:<!doctype html|<html)": "a web page",
}


def foreign_format(opening: bytes, head: str) -> str | None:
    """The cause for refusing a file that starts with these bytes, which `head` is the text of."""
    names = [name for mark, name in _BINARY.items() if re.match(mark, opening, re.S)]
    names += [name for mark, name in _TEXT.items() if re.match(mark, head.lstrip(), re.S)]
    if not names:
        return None
    return f"this is {names[0]}, which crowdopt does not read; save its data as a CSV table"
