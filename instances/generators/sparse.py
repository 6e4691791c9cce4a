"""`sparse` instances: a synthetic field, or a table of station readings."""

from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.options import Option
from ..stations.instance import STATION_OPTIONS, from_stations
from .generator import Generator, Request, numbered

_WAVES = 40


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    return _synthetic_field(request) if request.source is None else from_stations(request)


def _synthetic_field(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    """Random plane waves of unit variance, which drift in time, with a little noise."""
    cells, cycles, rng = request["cells"] or 24, request["cycles"] or 100, request.rng("field")
    limits.require_at_most(limits.TABLE_ROWS, cells * cycles, "cells × cycles")
    position = request.rng("cells").uniform(0, 100, (cells, 2))
    waves = np.cos(
        position @ rng.normal(0, 1 / 40, (2, _WAVES)) + rng.uniform(0, 2 * np.pi, _WAVES)
    )
    strength = rng.normal(0, np.sqrt(2 / _WAVES), (cycles, _WAVES))
    for t in range(1, cycles):
        strength[t] = 0.8 * strength[t - 1] + 0.6 * strength[t]
    values = 10 + strength @ waves.T + rng.normal(0, 0.1, (cycles, cells))
    cycle, cell = np.nonzero(request.rng("missing").random(values.shape) >= request["missing"])
    labels = numbered("c", cells)
    tables = {
        "cells": {"cell": labels, "x": position[:, 0], "y": position[:, 1]},
        "readings": {"cycle": cycle, "cell": labels[cell], "value": values[cycle, cell]},
    }
    return tables, {"epsilon": 0.4}


GENERATOR = Generator(
    _build,
    (
        Option(
            "cells",
            int,
            None,
            "how many, if synthetic (default: 24)",
            minimum=1,
            maximum=limits.CELLS,
        ),
        Option("cycles", int, None, "how many (default: 100, or all in the table)", minimum=1),
        Option(
            "missing", float, 0.0, "the share of synthetic readings left out", minimum=0, maximum=1
        ),
    ),
    source_options=STATION_OPTIONS,
    demo={"cells": 7, "cycles": 8},
)
