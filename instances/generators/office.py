"""`office` instances at the paper's settings, synthetic or on real traces."""

from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.options import Option
from ..traces import regions
from . import campus
from .generator import Generator, Request, numbered


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    return build_on(request, campus.draw_campus(request))


def build_on(request: Request, area: campus.Campus) -> tuple[dict[str, Any], dict[str, Any]]:
    kind = _task_types(request)
    region = request.rng("task regions").integers(len(area.regions), size=len(kind))
    campus.warn_if_degenerate(
        request, area, area.home, np.bincount(region, minlength=len(area.regions))
    )
    tables = {
        "workers": {
            "worker": area.workers,
            **area.place(area.home),
            "budget": area.budget,
            "range": np.full(len(area.workers), request["range"]),
        },
        "tasks": {
            "task": numbered("t", len(kind)),
            "type": area.types[kind],
            **area.place(region),
            "value": area.value(kind, region),
        },
        "skills": area.skills,
    }
    return tables, {}


def _task_types(request: Request) -> np.ndarray:
    rng, types = request.rng("task types"), request["types"]
    if request["tasks"] is not None:
        return np.sort(rng.integers(types, size=request["tasks"]))
    per_type = np.rint(rng.integers(20, 31, types) * campus.growth(request)).astype(np.int64)
    limits.require_at_most(limits.TABLE_ROWS, per_type.sum(), "tasks")
    return np.repeat(np.arange(types), per_type)


GENERATOR = Generator(
    _build,
    (
        *campus.OPTIONS,
        Option(
            "tasks",
            int,
            None,
            "the number of tasks (default: 20 to 30 a type, and more with workers above 30)",
            minimum=0,
            maximum=limits.TABLE_ROWS,
        ),
    ),
    source_options=regions.OPTIONS,
)
