"""Warns where real data have given an instance that is not worth solving."""

import logging

import numpy as np

from .campus import Campus
from .generator import Request

log = logging.getLogger("crowdopt")

_FEW = 0.2


def warn(cause: str, fix: str) -> None:
    log.warning("the instance is degenerate: %s; %s", cause, fix)


def check_campus(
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
        warn(f"there are no {what}, so the optimum is 0", "raise cell_size, so that traces meet")
    elif served < _FEW * total:
        cause = f"only {served:,} of {total:,} {what} are in any worker's range"
        fix = "lower area_size (3000 suits the defaults), or raise cell_size, range or workers"
        warn(cause if served else f"{cause}, so the optimum is 0", fix)
    elif not area.budget.any():
        warn("no worker has a budget", "raise budget_scale")
    elif len(area.regions) == 1:
        warn("everything lies in one region", "lower cell_size, or check position_units")
    elif len(area.workers) == 1:
        warn("there is one worker", "raise workers")
