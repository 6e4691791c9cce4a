"""Finds out whether a source holds an instance, movement or readings, and says what was read."""

import logging
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..models.common.errors import InputError
from ..models.common.options import Option, require_known, resolve, select
from ..models.core.definition import Definition
from ..models.core.instance import Instance
from ..models.core.schema import header_key
from ..models.registry import BUILT_IN
from .formats.reading import read_with
from .formats.table_sets import (
    NoInstanceError,
    NoSenseError,
    OtherProblemError,
    list_folder,
    table_sources,
)
from .generators.campus import PAPER_WORKERS
from .stations import network, positions
from .stations.cycles import in_cycles
from .stations.finding import find_positions
from .stations.network import Network
from .tabular import dialect as file_options
from .tabular.cells import sheets_in
from .tabular.clocks import DAY
from .tabular.dialect import UNDESCRIBED, Dialect
from .tabular.layouts import MOVEMENT_LAYOUTS, READING_LAYOUTS, recognise
from .tabular.sources import File, LeftOut, ReadReport, opened
from .tabular.workbook import is_workbook
from .traces import reading as movement_reading
from .traces.movement import METRES_A_DEGREE, Movement, short_way

log = logging.getLogger("crowdopt")

KIND = Option(
    "kind", str, None, "what the data are", ("traces", "checkins", "readings", "instance")
)

Content = Movement | Network | list[Instance]

_DATA_OPTIONS = {"movement": movement_reading.OPTIONS, "readings": network.OPTIONS}
_STATIONS = re.compile(
    r"(station|stn|site|sensor|mote|node|cell)(_?(id|name|code))?|cycle|pollutant"
)
_MOVERS = re.compile(r"(user|vehicle|taxi|cab|car|bus|bike|driver|person|worker)(_?(id|name|num))?")
_PLACES = {"x", "lat", "latitude", "place", "venue", "subarea"}
_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}|[0-9]:[0-9]{2}")
# A larger file is tried as data first, since finding that it is no matrix means reading it all.
_SMALL_BYTES = 5_000_000
_MOST_NEIGHBOURS = 100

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
    content, open_sense = _read_anything(source, settings, offered)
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


def _read_anything(
    source: str, settings: Mapping[str, Any], offered: Sequence[Definition]
) -> tuple[Content, bool]:
    """What the source holds, and whether it leaves its sense open."""
    stated = settings.get(KIND.name) and KIND.parse(settings[KIND.name])
    settings = {key: value for key, value in settings.items() if key != KIND.name}
    if stated:
        readers = [stated if stated in ("instance", "readings") else "movement"]
    else:
        readers = ["instance"] if offered else _likely_readers(Path(source), settings)
    errors: dict[str, InputError] = {}
    for reader in readers:
        try:
            with _warnings_if_read():
                if reader == "instance":
                    return _instances(source, settings, offered, certain=len(readers) == 1)
                return _data(source, settings, reader, stated), False
        except OtherProblemError:
            raise
        except InputError as error:
            errors[reader] = error
    telling = {k: e for k, e in errors.items() if not isinstance(e, NoInstanceError)} or errors
    if len(set(map(str, telling.values()))) == 1:
        raise next(iter(telling.values()))
    names = {"instance": "an instance", "movement": "traces or check-ins", "readings": "readings"}
    causes = "".join(f"\n  as {names[reader]}: {error}" for reader, error in telling.items())
    raise InputError(f"{source} cannot be read; --set kind= says what it should be{causes}")


def _likely_readers(path: Path, settings: Mapping[str, Any]) -> list[str]:
    if not path.exists():
        return ["instance"]
    file = File.of(path)
    if file.foreign or (path.suffix.lower() == ".json" and not file.is_geojson):
        return ["instance"]
    dialect = Dialect.of(settings)
    if path.is_dir() or is_workbook(path):
        with _warnings_if_read(keep=False):
            names = table_sources(path, dialect).keys()
        if "parameters" in names:
            return ["instance"]
        whole = ({t.name for t in p.tables if not t.optional} for p in BUILT_IN.values())
        may_be_instance = not path.is_dir() or any(tables <= names for tables in whole)
    else:
        may_be_instance = path.suffix.lower() not in (".gz", ".zip", ".tgz", ".tar")
    with opened(path) as source, _warnings_if_read(keep=False):
        known = recognise(source.files, (*MOVEMENT_LAYOUTS, *READING_LAYOUTS))
        if known:
            return ["readings" if known[0].kind == "readings" else "movement"]
        headers = {word for file in source.files[:5] for word in _first_words(file, dialect)}
    readers = _by_options(settings) or _by_headers(headers)
    if not may_be_instance:
        return readers
    small = path.is_dir() or path.stat().st_size < _SMALL_BYTES
    return ["instance", *readers] if small else [*readers, "instance"]


def _first_words(file: File, dialect: Dialect) -> set[str]:
    cells: list[Any] = re.split(r'[,;|\t\n"]', "\n".join(file.head.lstrip().split("\n")[:3]))
    cells += [word for cell in cells for word in cell.split()]
    if not file.head or file.is_geojson:
        with suppress(InputError):
            sheets = sheets_in(file, dialect)
            cells = [cell for sheet in sheets for row in sheet.head[:3] for cell in row]
    return set(map(header_key, cells))


def _by_options(settings: Mapping[str, Any]) -> list[str]:
    """The one reader that takes all the settings, if there is just one."""
    given = settings.keys() - {option.name for option in file_options.OPTIONS}
    taking = [k for k, options in _DATA_OPTIONS.items() if given <= {o.name for o in options}]
    return taking if len(taking) == 1 else []


def _by_headers(words: set[str]) -> list[str]:
    if any(map(_MOVERS.fullmatch, words)):
        return ["movement"]
    if any(map(_STATIONS.fullmatch, words)):
        return ["readings"]
    if words & _PLACES:
        return ["movement"]
    # Three columns under other headers are rather a time and two stations than a trace.
    return ["readings", "movement"] if any(map(str.isalpha, words)) else ["movement", "readings"]


def _instances(
    source: str, settings: Mapping[str, Any], offered: Sequence[Definition], certain: bool
) -> tuple[list[Instance], bool]:
    try:
        found, open_sense = read_with(source, settings, offered), False
    except NoSenseError:
        found, open_sense = read_with(source, {**settings, "sense": "min"}, offered), True
    if open_sense and not certain and _is_timed(found[0]):
        raise NoInstanceError(f"{source}: a matrix over times is a table of readings")
    known = (*found[0].options, *file_options.OPTIONS, KIND)
    require_known(settings, [option.name for option in known], "--set key")
    return found, open_sense


def _is_timed(instance: Instance) -> bool:
    kinds = [column.name for column in instance.solution_schema.columns if column.kind == "id"]
    return any(_DATE.search(str(label)) for kind in kinds for label in instance.labels(kind)[:9])


def _data(source: str, settings: Mapping[str, Any], reader: str, stated: Any) -> Movement | Network:
    options, dialect = _DATA_OPTIONS[reader], Dialect.of(settings)
    known = (*options, *file_options.OPTIONS, KIND)
    require_known(settings, [option.name for option in known], "--set key")
    values = resolve(options, select(options, settings), "setting")
    if reader == "readings":
        return network.read_network(source, values, dialect)
    with _warnings_if_read() as warnings:
        movement = movement_reading.load_movement(source, values, dialect)
        if stated:
            movement.read_report.kind = stated
        elif movement.read_report.layout == "table" and _stands_still(movement):
            of_movement = len(warnings)
            with suppress(InputError), _warnings_if_read():
                stations = _data(source, settings, "readings", stated)
                del warnings[:of_movement]
                return stations
    return movement


def _stands_still(movement: Movement) -> bool:
    """Ids that never move are stations."""
    if movement.position is None or len(movement) == len(movement.users):
        return False
    same = np.diff(movement.columns["user"]) == 0
    return not any(np.diff(axis)[same].any() for axis in movement.position)


@contextmanager
def _warnings_if_read(keep: bool = True) -> Iterator[list[logging.LogRecord]]:
    """Holds warnings back, so that those of an attempt that fails are never shown."""
    held: list[logging.LogRecord] = []

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            held.append(record)
        return record.levelno < logging.WARNING

    # First in line, or an enclosing attempt would take them.
    log.filters.insert(0, hold)
    try:
        yield held
    finally:
        log.removeFilter(hold)
    for record in held if keep else ():
        log.handle(record)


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
    if "user" in record.choices and record.columns["user"] not in record.choices["user"]:
        settings = {**settings, "user_column": "none"}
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
    needed = {}
    if network.guessed:
        by_rows = "pollutant" in network.read_report.columns
        needed["value_column" if by_rows else "value"] = network.read_report.columns["value"]
    if not settings.get("cycle_hours") and (hours := _hours_to_average(network)):
        needed["cycle_hours"] = hours
    if position := station_positions(network):
        extent = _extent(*position, "lat" in network.cells)
    else:
        extent, needed["coordinates"] = None, _positions_beside(network, source) or "POSITIONS.csv"
    facts = {"entities": network.stations, "extent": extent, "details": details}
    return _of_data(network, "sparse", source, {**settings, **needed}, **facts)


def _hours_to_average(network: Network) -> str | None:
    """The cycle in which to average, if `generate` would refuse a station's rival readings."""
    if not network.dated or not network.readings.duplicated(["station", "time"]).any():
        return None
    try:
        with _warnings_if_read(keep=False):
            in_cycles(replace(network, read_report=deepcopy(network.read_report)), {})
    except InputError as error:
        log.warning("%s", error)
        steps = np.diff(np.unique(network.readings["time"]))
        return f"{steps.min(initial=DAY) / 3600:.6g}"
    return None


def _positions_beside(network: Network, source: str) -> str | None:
    """The small table in the source's folder that places the most of its stations."""
    names, counts = list(network.cells["cell"]), {}
    with suppress(InputError), _warnings_if_read(keep=False):
        for path in list_folder(Path(source).parent)[:_MOST_NEIGHBOURS]:
            if path.samefile(source) or path.stat().st_size > _SMALL_BYTES / 10:
                continue
            with suppress(InputError):
                if table := find_positions([File.of(path)], UNDESCRIBED, Dialect(), None):
                    listed = positions.listed_in(table, names, (), Dialect())
                    listed = positions.one_row_each(listed, [path.name], False)["cell"]
                    placed = sum(k >= 0 for k in positions.match_names(names, list(listed)))
                    counts[str(path)] = (placed, -len(listed))
    return max((path for path in counts if counts[path][0]), key=counts.__getitem__, default=None)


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
