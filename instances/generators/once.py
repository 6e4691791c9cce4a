"""`once` instances at the paper's settings, with a random walk or real traces."""

from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.arrays import find_rows, totals
from ...models.common.errors import InputError
from ...models.common.options import Option
from ..traces import regions
from . import campus
from .campus import Campus
from .generator import Generator, Request

_STEPS = np.indices((3, 3)).reshape(2, -1).T - 1


def _build(request: Request) -> tuple[dict[str, Any], dict[str, Any]]:
    return build_on(request, campus.draw_campus(request))


def build_on(request: Request, area: Campus) -> tuple[dict[str, Any], dict[str, Any]]:
    slots = request["slots"]
    kind, region = np.indices((len(area.types), len(area.regions))).reshape(2, -1)
    rows = slots * max(len(kind), len(area.workers))
    limits.require_at_most(limits.TABLE_ROWS, rows, "slots × queues, or slots × workers")
    most = np.ceil(request["arrival_scale"] * area.region_entropy[region]).astype(np.int64)
    counts = request.rng("arrivals").integers(0, most + 1, (slots, len(most)))
    when, queue = np.nonzero(counts)
    path = _paths(request, area)
    arrived = totals(region, counts.sum(axis=0), len(area.regions))
    campus.warn_if_degenerate(request, area, path.ravel(), arrived)
    slot, worker = np.indices(path.shape).reshape(2, -1)
    tables = {
        "workers": {
            "worker": area.workers,
            "budget": area.budget,
            "tasks_per_slot": campus.tasks_per_slot(request),
            "range": np.full(len(area.workers), request["range"]),
        },
        "skills": area.skills,
        "queues": {
            "type": area.types[kind],
            **area.place(region),
            "value": area.value(kind, region),
            "max_arrivals": most,
        },
        "positions": {"slot": slot, "worker": area.workers[worker], **area.place(path.ravel())},
        "arrivals": {
            "slot": when,
            "type": area.types[kind[queue]],
            **area.place(region[queue]),
            "count": counts[when, queue],
        },
    }
    return tables, {"slots": slots}


def _paths(request: Request, area: Campus) -> np.ndarray:
    """Each worker's region in each slot."""
    if request["mobility"] == "walk" or (request["mobility"] is None and area.traces is None):
        return _random_walk(request, area)
    if area.traces is None:
        raise InputError("mobility=trace needs traces: add --from")
    traces = area.traces
    path = np.empty((request["slots"], len(area.workers)), dtype=np.int64)
    for worker, user in enumerate(area.trace):
        own = slice(*np.searchsorted(traces.user, (user, user + 1)))
        times = traces.time[own] - traces.time[own][0]
        # A trace that ends early is walked back and forth, so that nobody jumps.
        span = max(times[-1], 1e-9)
        clock = span - np.abs(np.arange(len(path)) * request["slot_seconds"] % (2 * span) - span)
        path[:, worker] = traces.region[own][np.searchsorted(times, clock + 1e-6, side="right") - 1]
    return path


def _random_walk(request: Request, area: Campus) -> np.ndarray:
    """Each slot, a worker moves to one of the nine regions around it that the area has."""
    around = (area.regions[:, None, :] + _STEPS).reshape(-1, 2)
    neighbours = -np.sort(
        -find_rows(list(area.regions.T), list(around.T)).reshape(-1, len(_STEPS)), axis=1
    )
    choices = (neighbours >= 0).sum(axis=1)
    draws = request.rng("walk").random((request["slots"], len(area.workers)))
    path, here = np.empty(draws.shape, dtype=np.int64), area.home
    for slot, draw in enumerate(draws):
        path[slot], here = here, neighbours[here, (draw * choices[here]).astype(np.int64)]
    return path


GENERATOR = Generator(
    _build,
    (
        *campus.OPTIONS,
        Option("slots", int, 2000, "the number of time slots", minimum=1, maximum=limits.SLOTS),
        Option(
            "arrival_scale",
            float,
            1.0,
            "max_arrivals is this × TLD, rounded up",
            minimum=0,
            maximum=1e6,
        ),
        Option(
            "mobility",
            str,
            None,
            "how workers move (default: by trace, with --from)",
            ("walk", "trace"),
        ),
    ),
    source_options=(
        *regions.OPTIONS,
        Option("slot_seconds", float, 30.0, "how much of a trace a slot takes", positive=True),
    ),
    demo={"workers": 3, "types": 2, "regions": 9, "slots": 8},
)
