"""An instance from station readings."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...models.common.errors import InputError, quoted
from ...models.common.options import Option
from ...models.core.raw_table import RawTable
from ...models.core.schema import header_key
from ..generators.degenerate import warn
from ..generators.generator import Request
from ..traces import selection
from . import window
from .network import OPTIONS as READING_OPTIONS
from .network import Network, read_network
from .schedule import in_cycles
from .table import PAPER_COLUMN

OPTIONS = (
    *READING_OPTIONS,
    Option("cycle_hours", float, None, "a cycle's length; readings are averaged", positive=True),
    Option("skip_cycles", int, 0, "cycles at the start to pass over", minimum=0),
    Option("skip_per_seed", int, 0, "further cycles to pass over, times the seed", minimum=0),
    *selection.OPTIONS,
)

# The paper's settings for its column of the Piemonte data.
_PAPER_CYCLES, _PAPER_EPSILON = 100, 180.0


def load(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    skipped = request["skip_cycles"] + request["skip_per_seed"] * request.seed
    options = {**request.options, "skip_cycles": skipped}
    network = read_network(request.source, options, request.dialect)
    _require_settled(network)
    inside = window.in_given_period(network, options, network.readings["time"].to_numpy())
    network = replace(network, readings=network.readings.loc[inside])
    _require_readings(network.readings, network)
    network = _in_one_unit(window.in_area(network, options))

    rows, labels = in_cycles(network, options)
    as_in_paper = header_key(network.quantity) == PAPER_COLUMN
    counts = np.bincount(rows["cycle"], rows["value"].notna(), len(labels))
    kept = window.chosen_cycles(network, counts, _PAPER_CYCLES if as_in_paper else None, options)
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
    warn(cause, fix)
