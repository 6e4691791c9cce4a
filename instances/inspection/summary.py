"""What was read from a source, as facts to print."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ..generators.campus import PAPER_WORKERS
from ..stations.network import Network
from ..tabular.sources import LeftOut, ReadReport
from ..tabular.workbook import is_workbook
from ..traces.movement import METRES_A_DEGREE, Movement, short_way
from .kinds import KIND, read_anything

ENTITIES = {"traces": "movers", "checkins": "people", "readings": "stations"}


@dataclass(frozen=True)
class Inspection:
    """`rows` and `entities` count what the source holds. The period and extent are of the rest.

    `details` are the facts of this kind alone, and `next` is the command to run on the source.
    """

    content: Movement | Network | Instance
    source: str
    kind: str
    layout: str
    rows: int
    entities: int | None
    next: str
    first_time: Any = None
    last_time: Any = None
    columns: Mapping[str, str] = field(default_factory=dict)
    extent: Mapping[str, Any] | None = None
    left_out: Sequence[LeftOut] = ()
    choices: Mapping[str, list[str]] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        facts = {key: fact for key, fact in vars(self).items() if key not in ("content", "details")}
        return facts | {"left_out": [asdict(part) for part in self.left_out], **self.details}


def inspect_source(
    source: str,
    settings: Mapping[str, Any],
    offered: Sequence[Definition] = (),
    problem: str | None = None,
) -> list[Inspection]:
    """One for a source of data, and one for each instance in a file.

    `problem` is how the user has named the `offered` problems.
    """
    content, open_sense = read_anything(source, settings, offered)
    given = {key: value for key, value in settings.items() if key != KIND.name}
    if isinstance(content, Movement):
        return [_of_movement(content, source, given)]
    if isinstance(content, Network):
        return [_of_network(content, source, given)]
    names = [f"{source}#{k + 1}" for k in range(len(content))] if content[1:] else [source]
    own = ["--problem", problem] if problem else []
    return [
        _of_instance(instance, name, given, own, open_sense)
        for instance, name in zip(content, names, strict=True)
    ]


def _command(words: Sequence[str], settings: Mapping[str, Any], *ending: str) -> str:
    options = (word for key, value in settings.items() for word in ("--set", f"{key}={value}"))
    return shlex.join(("crowdopt", *words, *options, *ending))


def _of_data(
    content: Movement | Network,
    problem: str,
    source: str,
    settings: Mapping[str, Any],
    **facts: Any,
) -> Inspection:
    record: ReadReport = content.read_report
    first, last = (t.isoformat() if isinstance(t, pd.Timestamp) else t for t in content.period)
    return Inspection(
        content,
        source,
        record.kind,
        record.layout,
        record.rows,
        next=_command(("generate", problem, "--from", source), settings, "-o", "instance.json"),
        first_time=first,
        last_time=last,
        columns=record.columns,
        left_out=record.left_out,
        choices=record.choices,
        **facts,
    )


def _of_movement(movement: Movement, source: str, settings: Mapping[str, Any]) -> Inspection:
    record, position = movement.read_report, movement.position
    details = {"files": record.files, "rows_kept": len(movement)}
    if len(movement.places):
        details["places"] = len(movement.places)
    problem = "pstasker" if record.kind == "checkins" or position is None else "office"
    # Each worker follows a trace of its own.
    if problem == "office" and len(movement.users) < PAPER_WORKERS:
        settings = {**settings, "workers": len(movement.users)}
    extent = position and _extent(*position, movement.geographic)
    facts = {"entities": len(movement.users), "extent": extent, "details": details}
    return _of_data(movement, problem, source, settings, **facts)


def _of_network(network: Network, source: str, settings: Mapping[str, Any]) -> Inspection:
    values = network.readings["value"].dropna().to_numpy(float)
    details = {
        "files": network.read_report.files,
        "value": network.quantity,
        "readings": len(values),
        "value_range": [float(values.min()), float(values.max())] if len(values) else None,
    }
    needed = {"value": network.quantity} if network.guessed else {}
    if position := station_positions(network):
        extent = _extent(*position, "lat" in network.cells)
    else:
        extent, needed["coordinates"] = None, "POSITIONS.csv"
    facts = {"entities": network.stations, "extent": extent, "details": details}
    return _of_data(network, "sparse", source, {**settings, **needed}, **facts)


def station_positions(network: Network) -> tuple[np.ndarray, np.ndarray] | None:
    """East and north, as for `Movement.position`."""
    if not network.placed:
        return None
    east, north = ("lon", "lat") if "lat" in network.cells else ("x", "y")
    return network.cells[east].to_numpy(float), network.cells[north].to_numpy(float)


def _extent(east: np.ndarray, north: np.ndarray, geographic: bool) -> dict[str, Any]:
    across, up = ([float(np.nanmin(axis)), float(np.nanmax(axis))] for axis in (east, north))
    width, height = across[1] - across[0], up[1] - up[0]
    if not geographic:
        return {"x": across, "y": up, "metres": [round(width), round(height)]}
    if width > 180:  # The short way may cross the date line.
        width = min(width, float(np.ptp(short_way(east - east[0]))))
    width *= float(np.cos(np.radians(sum(up) / 2)))
    metres = [round(side * METRES_A_DEGREE) for side in (width, height)]
    return {"lat": up, "lon": across, "metres": metres}


def _of_instance(
    instance: Instance, source: str, settings: Mapping[str, Any], own: list[str], open_sense: bool
) -> Inspection:
    path = Path(source)
    stored = "CSV folder" if path.is_dir() else "workbook" if is_workbook(path) else "JSON"
    present = [table for table in instance.schema if table.name in instance.sizes]
    filled = (c for t in present for c in t.columns if instance.sizes[t.name] and not c.optional)
    kinds = dict.fromkeys(column.domain for column in filled if column.kind == "id")
    ids = {kind: len(instance.labels(kind)) for kind in kinds}
    unstated = {"sense": None} if open_sense else {}
    return Inspection(
        instance,
        source,
        "instance",
        instance.file_layout or stored,
        instance.file_rows or sum(instance.sizes.values()),
        next(iter(ids.values()), None),
        _command(("solve", source, *own), {**settings, **dict.fromkeys(unstated, "min")}),
        columns={table.name: ", ".join(instance.columns(table.name)) for table in present},
        choices={name: ["min", "max"] for name in unstated},
        details={
            "problem": instance.problem,
            "tables": instance.sizes,
            "ids": ids,
            "parameters": {**instance.parameters, **unstated},
        },
    )
