"""An instance from station readings, in the given area and period or else the busiest."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.common import grid, limits
from ...models.common.errors import InputError, quoted
from ...models.common.options import Option
from ...models.core.raw_table import RawTable
from ...models.core.schema import header_key
from ..generators.generator import Request, warn_of_degenerate
from ..traces import selection
from ..traces.selection import CITY_METRES, area_is_given, moment_of, period_is_open, point_of
from .cycles import in_cycles
from .network import OPTIONS as READING_OPTIONS
from .network import Network, read_network
from .table import PAPER_COLUMN

# Stations further apart than a large country is wide tell nothing of one another.
_WIDEST = 2_000_000
_ENOUGH_STATIONS = 10
# Above so many cycles × stations, a table is cut to its busiest cycles.
_HUGE, _BUSIEST_CYCLES = 250_000, 1_000

STATION_OPTIONS = (
    *READING_OPTIONS,
    Option("skip_cycles", int, 0, "cycles at the start to pass over", minimum=0),
    Option("skip_per_seed", int, 0, "further cycles to pass over, times the seed", minimum=0),
    *selection.OPTIONS,
)

# The paper's settings for its column of the Piemonte data.
_PAPER_CYCLES, _PAPER_EPSILON = 100, 180.0


def from_stations(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    skipped = request["skip_cycles"] + request["skip_per_seed"] * request.seed
    options = {**request.options, "skip_cycles": skipped}
    network = read_network(request.source, options, request.dialect)
    _require_settled(network)
    inside = _in_given_period(network, options, network.readings["time"].to_numpy())
    network = replace(network, readings=network.readings.loc[inside])
    _require_readings(network.readings, network)
    network = _in_one_unit(_in_area(network, options))

    rows, labels = in_cycles(network, options)
    as_in_paper = header_key(network.quantity) == PAPER_COLUMN
    counts = np.bincount(rows["cycle"], rows["value"].notna(), len(labels))
    kept = _chosen_cycles(network, counts, _PAPER_CYCLES if as_in_paper else None, options)
    rows = rows.loc[rows["cycle"].between(kept.start, kept.stop - 1)]
    _require_readings(rows, network)

    values, where = rows["value"], network.read_report.where
    # Half of what is missed by knowing each cycle's mean alone, to two digits.
    spread = (values - values.groupby(rows["cycle"]).transform("mean")).abs().mean()
    _warn_if_degenerate(counts[kept.start : kept.stop], spread)
    epsilon = _PAPER_EPSILON if as_in_paper else float(f"{spread / 2:.2g}") if spread > 0 else 1.0
    cells = {name: network.cells[name].to_numpy() for name in network.cells}
    readings = {
        "cycle": labels[rows["cycle"].to_numpy()],
        "cell": cells["cell"][rows["station"].to_numpy()],
        "value": values.to_numpy(),
    }
    tables = {
        "cells": RawTable(cells, where),
        "readings": RawTable(readings, where, rows["row"].to_numpy()),
    }
    return tables, {"epsilon": epsilon}


def _require_settled(network: Network) -> None:
    record = network.read_report
    if network.guessed:
        fix = f"use --set value= with one of {', '.join(record.choices['value'])}"
        raise InputError(f"{record.where}: it is unclear which column holds the readings; {fix}")
    if not network.placed:
        fix = "add --set coordinates=FILE, or name them with lat_column and lon_column"
        raise InputError(f"{record.where}: there are no coordinates; {fix}")


def _require_readings(rows: pd.DataFrame, network: Network) -> None:
    if np.isnan(rows["value"].to_numpy()).all():
        cause = f"the chosen cycles have no reading of {quoted(network.quantity)}"
        raise InputError(f"{network.read_report.where}: {cause}")


def _in_one_unit(network: Network) -> Network:
    """Ozone in ppm cannot be inferred from ozone in µg/m³."""
    rows = network.readings
    if "unit" not in rows:
        return network
    codes, spelled = pd.factorize(rows["unit"].to_numpy(), use_na_sentinel=False)
    plain = str.maketrans("µμ³", "uu3", " ^")
    units = np.array([str(unit).translate(plain).casefold() for unit in spelled])
    named = np.flatnonzero(units != "")
    if not len(named):
        return network
    usual = named[np.bincount(codes)[named].argmax()]
    kept = ((units == units[usual]) | (units == ""))[codes]
    network.read_report.leave_out((~kept).sum(), "readings", f"not in {spelled[usual]}")
    return replace(network, readings=rows.loc[kept])


def _warn_if_degenerate(counts: np.ndarray, spread: float) -> None:
    if np.median(counts) < 2:
        cause = "most cycles have fewer than two readings, so there is nothing to infer"
        fix = "try longer cycles (cycle_hours) or a wider area (area_size)"
    elif not spread > 0:
        cause, fix = "the stations never differ, so one always suffices", "try another value"
    else:
        return
    warn_of_degenerate(cause, fix)


def _in_given_period(network: Network, options: Mapping[str, Any], time: np.ndarray) -> np.ndarray:
    """Which of these times of readings lie between `start` and `end`."""
    start, end = (moment_of(options, n, network.dated, network.zoned) for n in ("start", "end"))
    if start is None and end is None:
        return np.ones(len(time), dtype=bool)
    time = pd.Series(pd.to_numeric(time, errors="coerce")).to_numpy(float)
    if network.end_stamped:
        time = np.nextafter(time, -math.inf)
    inside = (time >= (-math.inf if start is None else start)) & (
        time < (math.inf if end is None else end)
    )
    if not inside.any():
        cause = "nothing lies in the period; the data run from {} to {}".format(*network.period)
        raise InputError(f"{network.read_report.where}: {cause}")
    network.read_report.leave_out((~inside).sum(), "readings", "outside the given period")
    return inside


def _in_area(network: Network, options: Mapping[str, Any]) -> Network:
    """By default a city's square, whose side doubles until it holds enough stations."""
    cells, rows, size = network.cells, network.readings, options["area_size"]
    geographic = "x" not in cells
    spots = cells[["lon", "lat"] if geographic else ["x", "y"]].to_numpy(float)
    station = rows["station"].to_numpy()
    weight = np.bincount(station, rows["value"].notna().to_numpy(), len(cells))

    def reach(middle: Any) -> np.ndarray:
        offsets = spots - middle
        if geographic:
            offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
            offsets = np.radians(offsets) * grid.EARTH_RADIUS
        return np.abs(offsets).max(axis=1)

    compact = not geographic or reach(spots[weight.argmax()]).max() <= _WIDEST
    if size == math.inf or (not area_is_given(options) and compact and len(cells) <= limits.CELLS):
        return network
    side = size or CITY_METRES
    if options["center"] is None:
        # Rounded as it is shown, so that the options in the warning give the same area again.
        tried = spots[np.argsort(-weight, kind="stable")[: limits.CELLS]].round(5)
        # One station that reports every minute does not make a network.
        share = np.minimum(weight, np.median(weight[weight > 0]))
        middle = max(tried, key=lambda spot: share[reach(spot) <= side / 2].sum())
    else:
        middle = np.array(point_of(options["center"], geographic))
    away = reach(middle)
    if size is None:
        near = np.sort(away[(weight > 0) & (away <= _WIDEST / 4)])[:_ENOUGH_STATIONS]
        while len(near) and side / 2 < near[-1]:
            side *= 2
        while (away <= side / 2).sum() > limits.CELLS and side > 1:
            side /= 2
    center = "{:.10g},{:.10g}".format(*(middle[::-1] if geographic else middle))
    if not weight[inside := away <= side / 2].any():
        order = "latitude comes first" if geographic else "x comes first"
        cause = f"no reading lies within {side / 2:g} m of {center}; {order}"
        raise InputError(f"{network.read_report.where}: {cause}")
    which = "busiest area" if options["center"] is None else "area"
    why = f"with {(~inside[station]).sum():,} readings, outside the {which}"
    why += f" (center={center} area_size={side:.10g})"
    network.read_report.leave_out((~inside).sum(), "stations", why)
    rows = rows.assign(station=(np.cumsum(inside) - 1)[station]).loc[inside[station]]
    return replace(network, cells=cells.loc[inside], readings=rows)


def _chosen_cycles(
    network: Network, counts: np.ndarray, usual: int | None, options: Mapping[str, Any]
) -> range:
    """The cycles to keep, given how many readings each has and how many are `usual`."""
    first, count = options["skip_cycles"], options["cycles"] or usual
    if first >= len(counts):
        raise InputError(f"{network.read_report.where}: no cycle is left of its {len(counts)}")
    huge = len(counts) * len(network.cells) > _HUGE
    if huge and not first and period_is_open(options):
        count = min(count or _BUSIEST_CYCLES, len(counts))
        before = np.r_[0, np.cumsum(counts)]
        first = int(np.argmax(before[count:] - before[:-count]))
        why = f"outside the busiest period (skip_cycles={first} cycles={count})"
        network.read_report.leave_out(len(counts) - count, "cycles", f"{why}; see period=all")
    return range(first, min(first + (count or len(counts)), len(counts)))
