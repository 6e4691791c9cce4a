"""Files that are no rows of cells, as columns: GPX, SUMO's XML, GeoJSON and paths in one cell."""

import io
import json
import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from xml.etree.ElementTree import Element, ParseError

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...models.common import limits
from ...models.common.errors import InputError, quoted
from ...models.core.schema import header_key
from .delimited import split_rows
from .numbers import PLAIN_NUMBER, number_or_nan
from .text import read_bytes, read_text

log = logging.getLogger("crowdopt")

GPX_COLUMNS = {"time": "trkpt/time", "lat": "trkpt@lat", "lon": "trkpt@lon"}
FCD_COLUMNS = {"user": "vehicle@id", "time": "timestep@time", "x": "vehicle@x", "y": "vehicle@y"}
POLYLINE_COLUMNS = {"time": "TIMESTAMP", "lat": "POLYLINE latitude", "lon": "POLYLINE longitude"}

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"')
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_AXES = {"x", "y", "lat", "latitude", "lon", "lng", "long", "longitude"}
_DEGREES = re.compile(r"CRS84|\b(4326|4269|4258|4283|4490|4612|6668)$")
_POINT = rf"\[{PLAIN_NUMBER.pattern},{PLAIN_NUMBER.pattern}\]"
_POLYLINE = re.compile(rf"\[(?:{_POINT}(?:,{_POINT})*+)?\]")
_POLYLINE_SECONDS = 15


@dataclass(frozen=True)
class Columns:
    """`column` gives the one at a place in `names`. Messages call a row `record` and its number."""

    names: Sequence[str]
    column: Callable[[int], pd.Series]
    numbers: np.ndarray
    record: str

    @classmethod
    def of(cls, columns: Mapping[str, Sequence[Any]], record: str) -> Self:
        cells = list(columns.values())
        numbers = np.arange(1, len(cells[0]) + 1)
        return cls(list(columns), lambda k: pd.Series(cells[k], dtype=object), numbers, record)


def gpx_columns(path: Path, where: str) -> Columns:
    """The track points. Waypoints and routes are plans, and no fixes."""
    rows = []
    for point in _elements(path, where, "GPX", "trkpt"):
        time = point.findtext(f"{point.tag.removesuffix('trkpt')}time", "")
        rows.append((time.strip(), point.get("lat", ""), point.get("lon", "")))
    return _of_rows(list(GPX_COLUMNS.values()), rows, "track point")


def fcd_columns(path: Path, where: str) -> Columns:
    """SUMO's floating-car data. A person may have the id of a vehicle, and then gets a prefix."""
    rows, kinds = [], {}
    for step in _elements(path, where, "SUMO output", "timestep"):
        for mover in step:
            if mover.tag in ("vehicle", "person"):
                name = mover.get("id", "")
                name = (
                    name
                    if kinds.setdefault(name, mover.tag) == mover.tag
                    else f"{mover.tag} {name}"
                )
                rows.append((name, step.get("time", ""), mover.get("x", ""), mover.get("y", "")))
        limits.require_at_most(limits.TABLE_ROWS, len(rows), f"{where}: rows")
    return _of_rows(list(FCD_COLUMNS.values()), rows, "fix")


def _of_rows(names: list[str], rows: list[Any], record: str) -> Columns:
    return Columns.of({name: [row[k] for row in rows] for k, name in enumerate(names)}, record)


def _elements(path: Path, where: str, syntax: str, tag: str) -> Iterator[Element]:
    """Each element with this tag. It is emptied afterwards."""
    depth = count = 0
    try:
        for event, element in iterparse(io.BytesIO(read_bytes(path).lstrip()), ("start", "end")):
            if event == "start":
                if (depth := depth + 1) > limits.JSON_DEPTH:
                    limits.require_at_most(limits.JSON_DEPTH, depth, f"{where}: levels of nesting")
                continue
            depth -= 1
            if element.tag.rpartition("}")[2] == tag:
                if (count := count + 1) > limits.TABLE_ROWS:
                    limits.require_at_most(limits.TABLE_ROWS, count, f"{where}: rows")
                yield element
                element.clear()
    except InputError:
        raise
    except DefusedXmlException:
        cause = f"it declares XML entities, which {syntax} has no use for"
        raise InputError(f"{where}: {cause}") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where}: this is not well-formed {syntax}: {error}") from None


def geojson_columns(path: Path, where: str) -> Columns:
    """A row for each point, with its properties. The geometry overrules a property's position."""
    document = parse_json(read_text(path, None, where), where)
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError(f"{where}: GeoJSON needs a list of 'features'")
    limits.require_at_most(limits.TABLE_ROWS, len(features), f"{where}: features")
    system = document.get("crs")
    named = system.get("properties") if isinstance(system, dict) else None
    planar = isinstance(named, dict) and not _DEGREES.search(str(named.get("name", "CRS84")))
    axes = ("x", "y") if planar else ("lon", "lat")
    rows = [_feature(one, axes, f"{where}, feature {k}") for k, one in enumerate(features, 1)]
    names = list(dict.fromkeys(name for row in rows for name in row)) or list(axes)
    limits.require_at_most(limits.TABLE_COLUMNS, len(names), f"{where}: properties")
    limits.require_at_most(limits.JSON_VALUES, len(names) * len(rows), f"{where}: cells")

    def column(place: int) -> pd.Series:
        return pd.Series([row.get(names[place]) for row in rows], dtype=object)

    return Columns(names, column, np.arange(1, len(rows) + 1), "feature")


def _feature(feature: Any, axes: tuple[str, str], where: str) -> dict[str, Any]:
    if not isinstance(feature, dict) or "geometry" not in feature:
        raise InputError(f"{where}: this is no GeoJSON feature")
    geometry, properties = feature["geometry"], feature.get("properties") or {}
    if not isinstance(properties, dict) or not isinstance(geometry, dict | None):
        raise InputError(f"{where}: 'geometry' and 'properties' must be objects")
    if geometry and geometry.get("type") != "Point":
        cause = f"its geometry is {quoted(geometry.get('type'))}, and only points are read"
        raise InputError(f"{where}: {cause}")
    spot = (geometry or {}).get("coordinates") or [None, None]
    if not isinstance(spot, list) or len(spot) < 2 or any(map(_is_nested, spot)):
        raise InputError(f"{where}: a point's coordinates must be a longitude and a latitude")
    row = (
        {"id": feature["id"]} if "id" in feature and "id" not in map(header_key, properties) else {}
    )
    row |= {name: cell for name, cell in properties.items() if header_key(name) not in _AXES}
    row = {name: cell for name, cell in row.items() if not _is_nested(cell)}
    return row | dict(zip(axes, spot, strict=False))


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def polyline_columns(path: Path, where: str) -> Columns:
    """Trips that start at `TIMESTAMP`, with `[[lon,lat],…]` in `POLYLINE`, as a row a fix."""
    text = read_text(path, None, where)
    limits.require_at_most(limits.TABLE_ROWS, text.count("]") - text.count("[["), f"{where}: fixes")
    top = next((line for line in text[:10_000].splitlines() if "polyline" in line.lower()), "")
    rows = enumerate(split_rows(text, max(",;\t|", key=top.count), where), 1)
    lines = ((number, row) for number, row in rows if any(row))
    header = next((row for _, row in lines if "polyline" in map(header_key, row)), [])
    limits.require_at_most(limits.TABLE_COLUMNS, len(header), f"{where}: columns")
    keys = list(map(header_key, header))
    if not {"timestamp", "polyline"} <= set(keys):
        raise InputError(f"{where}: no header row names TIMESTAMP and POLYLINE")
    line, start = keys.index("polyline"), keys.index("timestamp")
    trips, numbers, paths = [], [], [np.empty(0)]
    for number, row in lines:
        if len(row) != len(header):
            cause = f"the row has {len(row)} cells, and the header {len(header)}"
            raise InputError(f"{where}, row {number}: {cause}")
        if not _POLYLINE.fullmatch(points := row[line].replace(" ", "") or "[]"):
            cause = f"POLYLINE {quoted(row[line])} is no list of [longitude,latitude]"
            raise InputError(f"{where}, row {number}: {cause}")
        if row[start].strip() and not PLAIN_NUMBER.fullmatch(row[start].strip()):
            raise InputError(f"{where}, row {number}: {quoted(row[start])} is no Unix time")
        digits = points.replace("[", "").replace("]", "")
        paths.append(np.array(digits.split(",") if digits else (), dtype=float))
        row[line] = ""
        trips.append(row)
        numbers.append(number)
    sizes = np.array([len(points) // 2 for points in paths[1:]], dtype=np.int64)
    trip = np.repeat(np.arange(len(sizes)), sizes)
    cells = np.array(trips, dtype=object).reshape(len(trips), len(header))
    _warn_of_trips(where, sizes, cells[:, [key == "missing_data" for key in keys]])
    times = np.array([number_or_nan(cell) for cell in cells[:, start]])[trip]
    times += _POLYLINE_SECONDS * (np.arange(len(trip)) - (np.cumsum(sizes) - sizes)[trip])
    lon, lat = np.concatenate(paths).reshape(-1, 2).T
    made = {start: times, len(header): lat, len(header) + 1: lon}

    def column(place: int) -> pd.Series:
        found = made[place] if place in made else cells[trip, place]
        return pd.Series(found, dtype=found.dtype)

    names = [*header, POLYLINE_COLUMNS["lat"], POLYLINE_COLUMNS["lon"]]
    return Columns(names, column, np.array(numbers, dtype=np.int64)[trip], "row")


def _warn_of_trips(where: str, sizes: np.ndarray, marks: np.ndarray) -> None:
    if empty := int((sizes == 0).sum()):
        log.warning("%s: %d of the trips have no fixes", where, empty)
    if gapped := sum(cell.lower() == "true" for cell in marks.ravel()):
        cause = "are marked as lacking fixes, so their later ones are timed too early"
        log.warning("%s: %d of the trips %s", where, gapped, cause)


def parse_json(text: str, where: str) -> Any:
    """The value that the text holds, if it is within the limits."""
    limits.require_at_most(limits.JSON_VALUES, text.count(","), f"{where}: values")
    if _depth(text) > limits.JSON_DEPTH:
        # Brackets inside strings do not count, but taking the strings out is slow.
        depth = _depth(_STRING.sub("", text))
        limits.require_at_most(limits.JSON_DEPTH, depth, f"{where}: levels of nesting")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg.removesuffix(' at')}, column {error.colno})"
        raise InputError(f"{where}, row {error.lineno}: {cause}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: {error}") from None


def _depth(text: str) -> int:
    brackets = np.frombuffer(
        text.encode("ascii", "ignore").translate(None, _NOT_BRACKETS), np.uint8
    )
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return int(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _without_repeats(items: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(items)
    if len(result) < len(items):
        keys = pd.Index([key for key, _ in items])
        raise ValueError(f"the key {quoted(keys[keys.duplicated()][0])} appears twice in an object")
    return result


SYNTAXES = {
    "gpx": gpx_columns,
    "fcd": fcd_columns,
    "geojson": geojson_columns,
    "polyline": polyline_columns,
}
