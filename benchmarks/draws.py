"""Draws: the sets of instances that are independent of each other, which statistics count."""

import hashlib
import json
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..models.core.instance import Instance

_GENERATED = re.compile(r".+-seed\d+")


def draw_of(instance: Instance) -> str:
    """The same for instances of one seed, and for those that differ only in their parameters."""
    if _GENERATED.fullmatch(instance.name):
        return instance.name
    digest = hashlib.sha256(b"" if instance.tables else repr(instance.parameters).encode())
    for table in instance.tables:
        for column in instance.columns(table).values():
            digest.update(column.tobytes())
    return digest.hexdigest()[:24]


def draws_of(results: Any) -> Any:
    """The column `draw`. Where a table lacks it, it is worked out from the instances' names."""
    given = results.get("draw", pd.Series(None, results.index, object))
    if given.notna().all():
        return given
    points = results.get("parameters", [None] * len(results))
    keys = results.get("instance_key", results["instance"])
    groups = results.get("group", results["problem"])
    namesakes, by_key, draws = dict[Any, int](), dict[Any, str](), []
    for group, name, point, key in zip(groups, results["instance"], points, keys, strict=True):
        key = (group, name if pd.isna(key) else key)
        if key not in by_key:
            stem = _without_swept_values(str(name), point)
            # Two files of one name come in the same order at every swept value.
            place = (group, stem, str(point))
            namesakes[place] = number = namesakes.get(place, 0) + 1
            by_key[key] = stem if _GENERATED.fullmatch(stem) else f"{stem} ({number})"
        draws.append(by_key[key])
    return given.astype(object).where(given.notna(), draws)


def _without_swept_values(name: str, point: Any) -> str:
    """A sweep names an instance as in "gap jobs=10 #3", and results.csv has `point` as JSON."""
    if isinstance(point, str) and point.startswith('{"'):
        point = json.loads(point)
    if not isinstance(point, Mapping) or not point:
        return name
    return re.sub(rf" (?:{'|'.join(map(re.escape, point))})=.*?(?= #\d+$|$)", "", name)
