"""Participant profiling from a log of check-ins or calls (section 4.2 of the PSTasker paper)."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.common import grid, limits
from ...models.common.arrays import find_rows, row_keys, totals
from ...models.common.errors import InputError
from ...models.common.options import Option
from ...models.core.labels import label_key
from ...models.core.schema import Table, amount
from ..generators.generator import Request
from ..tabular.clocks import DAY
from ..tabular.dialect import zone_named
from ..tabular.tables import Records, load_records
from . import reading, selection
from .movement import Movement
from .table import PLACE, USER

log = logging.getLogger("crowdopt")

OPTIONS = (
    Option("cell_size", float, 2000.0, "a subarea's side in metres, for lat, lon", positive=True),
    Option(
        "day_start",
        int,
        8,
        "the hour at which the first cycle of a day starts",
        minimum=0,
        maximum=23,
    ),
    Option("day_end", int, 20, "the hour at which the last one ends", minimum=1, maximum=24),
    Option("cycle_hours", int, 6, "the length of a cycle", minimum=1, maximum=24),
    Option(
        "days", int, 5, "the days of a week that have cycles, from Monday", minimum=1, maximum=7
    ),
    Option(
        "skip_weeks",
        int,
        None,
        "weeks of the log to pass over (default: 0, unless later ones are much busier)",
        minimum=0,
        maximum=10_000,
    ),
    Option(
        "training_weeks",
        int,
        None,
        "weeks to learn from (default: 4, leaving one to score)",
        minimum=1,
        maximum=10_000,
    ),
    Option(
        "participation", object, None, "a table of user, place or lat, lon, completed, [received]"
    ),
    *selection.OPTIONS,
    *reading.OPTIONS,
)

_RECORDS = Table(
    "participation",
    (USER, PLACE, grid.LATITUDE, grid.LONGITUDE, amount("completed"), amount("received", 1)),
    alternatives=(("place",), ("lat", "lon")),
)
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass(frozen=True)
class Mobility:
    """Visits are sorted keys: (participant × subareas + subarea) × cycles + cycle.

    `home` is -1 where unknown, and `completion[participant, subarea]` NaN where unrecorded.
    """

    participants: np.ndarray
    subareas: np.ndarray
    cycles: np.ndarray
    visits: np.ndarray
    rate: np.ndarray
    home: np.ndarray
    later_visits: np.ndarray | None = None
    completion: np.ndarray | None = None
    later_rate: np.ndarray | None = None

    def places(self, keys: np.ndarray) -> tuple[np.ndarray, ...]:
        return np.unravel_index(
            keys, (len(self.participants), len(self.subareas), len(self.cycles))
        )

    def labelled(self, keys: np.ndarray) -> dict[str, np.ndarray]:
        who, where, when = self.places(keys)
        return {
            "participant": self.participants[who],
            "subarea": self.subareas[where],
            "cycle": self.cycles[when],
        }


def profile(request: Request) -> Mobility:
    if request["cycles"] is not None:
        raise InputError("a log's cycles follow from days, day_start, day_end and cycle_hours")
    if request["sightings"] is not None:
        raise InputError("sightings is for synthetic mobility; a log has its own")
    records = _load(request)
    clock, user = _local_seconds(records, request["timezone"]), records.columns["user"]
    clock = np.floor(clock).astype(np.int64)
    place, place_labels, place_of = _places(records, request["cell_size"])
    cycle, cycle_labels = _cycles(clock, request)
    training, following, weeks = _weeks(clock, request, records)

    fresh = _fresh(user, records.columns["time"], place)
    counted = fresh & (cycle >= 0) & (place >= 0)
    subareas = _busiest(place[counted & training], request["subareas"] or 12)
    subarea = _position_in(subareas, place)
    counted &= subarea >= 0
    people = _busiest(user[counted & training], request["participants"] or len(user))
    if not len(people):
        raise InputError(
            f"{records.read_report.where}: no record falls in the cycles of the training weeks"
        )
    person = _position_in(people, user)
    keys = (person * len(subareas) + subarea) * len(cycle_labels) + cycle
    visits, sightings = np.unique(keys[counted & training & (person >= 0)], return_counts=True)
    later, counts = np.unique(keys[counted & following & (person >= 0)], return_counts=True)
    later = later if following.any() else None

    hour = clock // 3600 % 24
    night = fresh & training & ((hour >= 22) | (hour < 4)) & (person >= 0) & (place >= 0)
    home = _position_in(subareas, _commonest(person[night], place[night], len(people)))
    participants = records.users[people]
    completion = None
    if request["participation"] is not None:
        past = load_records(request["participation"], _RECORDS, request.dialect)
        completion = _completion(
            past, participants, _position_in(subareas, place_of(past)), len(subareas)
        )
    labels = (participants, place_labels[subareas], cycle_labels)
    return Mobility(*labels, visits, sightings / weeks, home, later, completion, counts)


def _fresh(user: np.ndarray, time: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Flags all but repeated records. They are sorted, so only ties need a closer look."""
    fresh = np.r_[True, (user[1:] != user[:-1]) | (time[1:] != time[:-1])]
    tied = np.flatnonzero(~(fresh & np.r_[fresh[1:], True]))
    fresh[tied] = ~pd.Index(row_keys(np.cumsum(fresh)[tied], place[tied])).duplicated()
    return fresh


def _load(request: Request) -> Movement:
    options = request.options
    records = reading.load_movement(request.source, options, request.dialect, "checkins")
    log.info("choosing the area and period")
    side = max(selection.CITY_METRES, 10 * request["cell_size"])
    return selection.in_area(selection.in_given_period(records, options), options, side, 1)


def _local_seconds(records: Movement, timezone: str | None) -> np.ndarray:
    """Dates without a zone are local already, and plain numbers are Unix times."""
    seconds, where = records.columns["time"], records.read_report.where
    if (far := np.abs(seconds) > 9e9).any():
        cause = f"the time {seconds[far.argmax()]:.15g} is not a date, nor seconds since 1970"
        raise InputError(f"{where}: {cause}; say how it is written with --set time_format=")
    if records.dated and not records.zoned:
        if timezone:
            cause = "the dates name no zone, so they are taken as local and timezone has no effect"
            log.warning("%s: %s; --set file_timezone=UTC would give them one", where, cause)
        return seconds
    if timezone is None and np.isfinite(offset := records.columns.get("offset", np.nan)).all():
        return seconds + 60 * offset
    if timezone is None:
        east = (np.median(records.columns.get("lon", 0)) + 180) % 360 - 180
        hours = round(east / 15)
        log.warning(
            "local time is taken as UTC%+d; name the zone, as in --set timezone=America/New_York",
            hours,
        )
        return seconds + 3600 * hours
    local = (
        pd.to_datetime(seconds.astype(np.int64), unit="s", utc=True)
        .tz_convert(zone_named(timezone))
        .tz_localize(None)
    )
    return local.to_numpy().astype("datetime64[s]").astype(float)


def _places(
    records: Movement, cell_size: float
) -> tuple[np.ndarray, np.ndarray, Callable[[Records], np.ndarray]]:
    """Each record's place, the places' labels, and how to find another table's rows among them."""
    columns = records.columns
    if "place" in columns and (records.position is None or (columns["place"] >= 0).all()):
        labels = records.places

        def by_label(other: Records) -> np.ndarray:
            if "place" not in other.labels:
                raise InputError(f"{other.raw.where}: missing column 'place', which the log uses")
            return np.append(_matching(labels, other.labels["place"]), -1)[other.columns["place"]]

        return columns["place"], labels, by_label

    def squares(rows: dict[str, np.ndarray], where: str) -> list[np.ndarray]:
        names = ("lat", "lon") if records.geographic else ("x", "y")
        if not rows.keys() >= set(names):
            raise InputError(f"{where}: missing columns '{', '.join(names)}', which the log uses")
        metres = rows[names[0]], rows[names[1]]
        if records.geographic:
            metres = grid.project(*metres, (columns["lat"], columns["lon"]))
        return [grid.region_of(axis, cell_size) for axis in metres]

    x, y = squares(columns, records.read_report.where)
    place, keys = pd.factorize(row_keys(x, y), sort=True)
    first = np.empty(len(keys), dtype=np.int64)
    first[place] = np.arange(len(place))
    labels = np.array([f"x{a}y{b}" for a, b in zip(x[first], y[first], strict=True)], dtype=object)
    return (
        place,
        labels,
        lambda other: find_rows((x[first], y[first]), squares(other.columns, other.raw.where)),
    )


def _cycles(clock: np.ndarray, request: Request) -> tuple[np.ndarray, np.ndarray]:
    start, end, length = request["day_start"], request["day_end"], request["cycle_hours"]
    if end <= start:
        raise InputError(f"day_end {end} must be after day_start {start}")
    hours, (weekday, hour) = range(start, end, length), np.divmod(np.arange(7 * 24), 24)
    inside = (hour >= start) & (hour < end) & (weekday < request["days"])
    cycle = np.where(inside, weekday * len(hours) + (hour - start) // length, -1).astype(np.int64)
    labels = [f"{k + 1} {_DAYS[k]} {h:02}h" for k in range(request["days"]) for h in hours]
    # 1970 began on a Thursday.
    return cycle[(clock // 3600 + 3 * 24) % (7 * 24)], np.array(labels, dtype=object)


def _weeks(
    clock: np.ndarray, request: Request, records: Movement
) -> tuple[np.ndarray, np.ndarray, int]:
    """Flags for the training weeks and for the next one. Weeks count from the log's first day."""
    day, skip = clock // DAY - clock.min() // DAY, request["skip_weeks"]
    length = int(day.max() + 3) // 7 - (skip or 0)
    weeks = request["training_weeks"] or int(np.clip(length - 1, 1, 4))
    if weeks > max(length, 1):
        cause = f"{weeks} training weeks were asked for, and the log has {max(length, 0)}"
        raise InputError(f"{records.read_report.where}: {cause}")
    if weeks >= length:
        log.warning("no week follows the training weeks, so there will be no realised utility")
    elif skip is None and selection.period_is_open(request.options):
        skip = _quiet_weeks(day, records.columns["user"], weeks, length)
        if skip:
            first = np.datetime64(int(clock.min() // DAY) + 7 * skip, "D")
            why = f"outside the busiest weeks, from {first} (skip_weeks={skip})"
            outside = (day < 7 * skip) | (day >= 7 * (skip + weeks + 1))
            records.read_report.leave_out(int(outside.sum()), "rows", why)
    week = day // 7 - (skip or 0)
    return (week >= 0) & (week < weeks), (week == weeks) & (weeks < length), weeks


def _quiet_weeks(day: np.ndarray, user: np.ndarray, weeks: int, length: int) -> int:
    """The weeks before the busiest run of them, unless the first run is half as busy or more."""
    # Someone who checks in all day long counts once.
    fresh = np.r_[True, (np.diff(day) != 0) | (np.diff(user) != 0)]
    active = np.bincount(day[fresh] // 7, minlength=length)[: length - 1]
    runs = np.convolve(active, np.ones(weeks), "valid")
    return 0 if 2 * runs[0] >= runs.max() else int(runs.argmax())


def _busiest(values: np.ndarray, count: int) -> np.ndarray:
    distinct = np.flatnonzero(times := np.bincount(values))
    return np.sort(distinct[np.argsort(-times[distinct], kind="stable")[:count]])


def _position_in(kept: np.ndarray, values: np.ndarray) -> np.ndarray:
    # The last entry answers for -1.
    position = np.full(max(kept.max(initial=0), values.max(initial=0)) + 2, -1)
    position[kept] = np.arange(len(kept))
    return position[values]


def _matching(known: np.ndarray, labels: np.ndarray) -> np.ndarray:
    position = {label_key(label): k for k, label in enumerate(known.tolist())}
    return np.array([position.get(label_key(label), -1) for label in labels.tolist()], np.int64)


def _commonest(person: np.ndarray, place: np.ndarray, people: int) -> np.ndarray:
    _, first, times = np.unique(row_keys(person, place), return_index=True, return_counts=True)
    order = first[np.lexsort((-times, person[first]))]
    who, top = np.unique(person[order], return_index=True)
    commonest = np.full(people, -1)
    commonest[who] = place[order[top]]
    return commonest


def _completion(
    past: Records, participants: np.ndarray, subarea: np.ndarray, subareas: int
) -> np.ndarray:
    """Completed over received in each subarea, or over all of a participant's records."""
    done, received = past.columns["completed"], past.columns["received"]
    if (excess := done > received).any():
        raise past.raw.error(int(excess.argmax()), "completed is above received")
    person, people = (
        _matching(participants, past.labels["user"])[past.columns["user"]],
        len(participants),
    )
    limits.require_at_most(limits.PAIRS, people * subareas, "participants × subareas")
    # The last column takes the records from outside the subareas.
    key = (person * (subareas + 1) + subarea % (subareas + 1))[person >= 0]
    done, received = (
        totals(key, column[person >= 0], people * (subareas + 1)).reshape(people, -1)
        for column in (done, received)
    )
    with np.errstate(invalid="ignore"):
        overall = done.sum(axis=1, keepdims=True) / received.sum(axis=1, keepdims=True)
        return np.where(received > 0, done / received, overall)[:, :-1]
