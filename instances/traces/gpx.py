"""The track points of a GPX file. Waypoints and routes are plans, and no fixes."""

import io
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from ...models.common.errors import InputError
from ...models.core.raw_table import RawTable
from ..tabular.text import read_bytes

COLUMNS = {"time": "trkpt/time", "lat": "trkpt@lat", "lon": "trkpt@lon"}


class _Points(RawTable):
    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.where}, track point {self.row_number(position)}: {cause}")


def track_points(path: Path, where: str) -> RawTable:
    """The time, lat and lon of each, as they are spelled."""
    points: list[tuple[str, str, str]] = []
    data = io.BytesIO(read_bytes(path).lstrip())
    try:
        for _, element in iterparse(data):
            if element.tag.rpartition("}")[2] == "trkpt":
                time = element.findtext(f"{element.tag.removesuffix('trkpt')}time", "")
                points.append((time.strip(), element.get("lat", ""), element.get("lon", "")))
                element.clear()
    except DefusedXmlException:
        raise InputError(f"{where}: it declares XML entities, which GPX has no use for") from None
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{where}: this is not well-formed GPX: {error}") from None
    cells = np.array(points, dtype=object).reshape(-1, 3)
    return _Points(dict(zip(COLUMNS, cells.T, strict=True)), where, np.arange(1, len(cells) + 1))
