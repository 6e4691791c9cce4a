"""Finds out whether a source holds an instance, movement or readings, and reads it as that."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...models.common.errors import InputError
from ...models.common.options import Option, require_known, resolve, select
from ...models.core.definition import Definition
from ...models.core.instance import Instance
from ...models.core.schema import header_key
from ...models.registry import BUILT_IN
from ..formats.reading import read_with
from ..formats.table_sets import NoInstanceError, NoSenseError, table_sources
from ..stations import network
from ..stations.network import Network
from ..tabular import dialect as file_options
from ..tabular.cells import sheets_in
from ..tabular.dialect import Dialect
from ..tabular.layouts import MOVEMENT_LAYOUTS, READING_LAYOUTS, recognise
from ..tabular.sources import File, opened
from ..tabular.workbook import is_workbook
from ..traces import reading as movement_reading
from ..traces.movement import Movement

log = logging.getLogger("crowdopt")

KIND = Option(
    "kind", str, None, "what the data are", ("traces", "checkins", "readings", "instance")
)

Content = Movement | Network | list[Instance]

_DATA_OPTIONS = {"movement": movement_reading.OPTIONS, "readings": network.OPTIONS}
_STATIONS = re.compile(r"(station|site|sensor|mote|node|cell)(_?(id|name|code))?|cycle|pollutant")
_MOVERS = re.compile(r"(user|vehicle|taxi|cab|car|bus|bike|driver|person|worker)(_?(id|name))?")
_PLACES = {"x", "lat", "latitude", "place", "venue", "subarea"}
_DATE = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}|[0-9]:[0-9]{2}")
# A larger file is tried as data first, since finding that it is no matrix means reading it all.
_SMALL_BYTES = 5_000_000


def read_anything(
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
        except InputError as error:
            errors[reader] = error
    telling = {k: e for k, e in errors.items() if not isinstance(e, NoInstanceError)} or errors
    if len(telling) == 1:
        raise next(iter(telling.values()))
    names = {"instance": "an instance", "movement": "traces or check-ins", "readings": "readings"}
    causes = "".join(f"\n  as {names[reader]}: {error}" for reader, error in telling.items())
    raise InputError(f"{source} cannot be read; --set kind= says what it should be{causes}")


def _likely_readers(path: Path, settings: Mapping[str, Any]) -> list[str]:
    if not path.exists() or path.suffix.lower() == ".json":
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
    if not file.head:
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
    movement = movement_reading.load_movement(source, values, dialect)
    if stated:
        movement.read_report.kind = stated
    elif movement.read_report.layout == "table" and _stands_still(movement):
        with suppress(InputError), _warnings_if_read():
            return _data(source, settings, "readings", stated)
    return movement


def _stands_still(movement: Movement) -> bool:
    """Ids that never move are stations."""
    if movement.position is None or len(movement) == len(movement.users):
        return False
    same = np.diff(movement.columns["user"]) == 0
    return not any(np.diff(axis)[same].any() for axis in movement.position)


@contextmanager
def _warnings_if_read(keep: bool = True) -> Iterator[None]:
    """Holds warnings back, so that those of an attempt that fails are never shown."""
    held: list[logging.LogRecord] = []

    def hold(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            held.append(record)
        return record.levelno < logging.WARNING

    # First in line, or an enclosing attempt would take them.
    log.filters.insert(0, hold)
    try:
        yield
    finally:
        log.removeFilter(hold)
    for record in held if keep else ():
        log.handle(record)
