"""The regions, workers and task types of the location-aware problems.

The draws are those of section V-A of Wang, Jia, Tian and Gan, "Dynamic Task Assignment in
Crowdsensing with Location Awareness and Location Diversity".
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.common import limits
from ...models.common.errors import InputError
from ...models.common.options import Option
from ..traces.regions import Traces, load_traces
from .generator import Request, numbered, warn_of_degenerate

# An instance in which less than this share can be served is degenerate.
_FEW = 0.2

PAPER_WORKERS = 30
_PAPER_REGIONS = 86

OPTIONS = (
    Option("workers", int, PAPER_WORKERS, "the number of workers", minimum=0, maximum=1_000_000),
    Option("types", int, 5, "the number of task types", minimum=1, maximum=10_000),
    Option(
        "regions",
        int,
        None,
        "regions of a synthetic area (default: 86, and more in step with workers above 30)",
        minimum=1,
        maximum=10_000_000,
    ),
    Option("range", int, 1, "how many regions away a worker senses", minimum=0),
    Option("budget_scale", float, 1.0, "multiplies the budgets", minimum=0),
)


@dataclass(frozen=True)
class Campus:
    """`home` is each worker's region. With `traces`, `trace` is the user that each follows."""

    regions: np.ndarray
    region_entropy: np.ndarray
    workers: np.ndarray
    home: np.ndarray
    budget: np.ndarray
    types: np.ndarray
    type_value: np.ndarray
    skills: dict[str, Any]
    traces: Traces | None
    trace: np.ndarray

    def value(self, kind: np.ndarray, region: np.ndarray) -> np.ndarray:
        """A task's original value plus its diversity value."""
        return self.type_value[kind] + 1 / (self.region_entropy[region] + 1)

    def place(self, region: np.ndarray) -> dict[str, np.ndarray]:
        return {"x": self.regions[region, 0], "y": self.regions[region, 1]}


def draw_campus(request: Request) -> Campus:
    count, type_count = request["workers"], request["types"]
    limits.require_at_most(limits.TABLE_ROWS, count * type_count, "workers × types")
    traces = None if request.source is None else load_traces(request, count, growth(request))
    if traces is None:
        regions = _square_area(request["regions"] or round(_PAPER_REGIONS * growth(request)))
        # These draws have the quartiles of the entropies of the KAIST traces.
        region_entropy = (request.rng("TLD").exponential(1.4, len(regions)) - 0.4).clip(0, 3.7)
        worker_entropy = request.rng("WLD").normal(1.5, 0.32, count).clip(0.6, 2.4)
        workers, trace = numbered("w", count), np.arange(count)
        home = (request.rng("homes").random(count) * len(regions)).astype(np.int64)
    else:
        trace, home = _pick_traces(traces, request)
        region_entropy, user_entropy = traces.entropies()
        regions, workers, worker_entropy = traces.regions, traces.users[trace], user_entropy[trace]

    types = numbered("type", type_count)
    type_cost = request.rng("type costs").uniform(0.2, 0.4, type_count)
    skills = {
        "worker": np.repeat(workers, type_count),
        "type": np.tile(types, count),
        "expertise": request.rng("expertise").uniform(0.5, 1, count * type_count),
        "cost": (type_cost + 1 / (worker_entropy[:, None] + 1)).ravel(),
    }
    budget = request.rng("budgets").uniform(1.2, 1.5, count) * request["budget_scale"]
    type_value = request.rng("type values").uniform(1, 3, type_count)
    return Campus(
        regions, region_entropy, workers, home, budget, types, type_value, skills, traces, trace
    )


def tasks_per_slot(request: Request) -> np.ndarray:
    return request.rng("tasks per slot").integers(4, 7, request["workers"])


def growth(request: Request) -> float:
    """How many times the paper's largest workforce this is; defaults grow in step with it."""
    return max(1, request["workers"] / PAPER_WORKERS)


def _square_area(regions: int) -> np.ndarray:
    y, x = np.divmod(np.arange(regions), math.ceil(math.sqrt(regions)))
    return np.column_stack((x, y))


def _pick_traces(traces: Traces, request: Request) -> tuple[np.ndarray, np.ndarray]:
    """A different trace for each worker, and the region of a random record of it."""
    count, available = request["workers"], len(traces.users)
    if request["regions"] is not None:
        raise InputError("the traces decide the regions; set cell_size or radius instead")
    if count > available:
        fix = "lower workers, or widen the area or period"
        raise InputError(f"{count} workers need as many traces, and {available} were kept; {fix}")
    trace = request.rng("traces").permutation(available)[:count]
    first = np.searchsorted(traces.user, trace)
    length = np.searchsorted(traces.user, trace, side="right") - first
    record = first + (request.rng("homes").random(count) * length).astype(np.int64)
    return trace, traces.region[record]


def warn_if_degenerate(
    request: Request, area: Campus, visited: np.ndarray, tasks: np.ndarray, what: str = "tasks"
) -> None:
    """`visited` holds the regions that workers are ever in, and `tasks` counts each region's."""
    from scipy.spatial import KDTree

    if area.traces is None:
        return
    distance = np.full(len(area.regions), np.inf)
    if len(visited):
        distance, _ = KDTree(area.regions[np.unique(visited)]).query(area.regions, p=np.inf)
    served, total = int(tasks[distance <= request["range"]].sum()), int(tasks.sum())
    if not total:
        warn_of_degenerate(
            f"there are no {what}, so the optimum is 0", "raise cell_size, so that traces meet"
        )
    elif served < _FEW * total:
        cause = f"only {served:,} of {total:,} {what} are in any worker's range"
        fix = "lower area_size (3000 suits the defaults), or raise cell_size, range or workers"
        warn_of_degenerate(cause if served else f"{cause}, so the optimum is 0", fix)
    elif not area.budget.any():
        warn_of_degenerate("no worker has a budget", "raise budget_scale")
    elif len(area.regions) == 1:
        warn_of_degenerate(
            "everything lies in one region", "lower cell_size, or check position_units"
        )
    elif len(area.workers) == 1:
        warn_of_degenerate("there is one worker", "raise workers")
