"""The map of an `office` instance."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from ...models.common.arrays import find_rows, row_keys
from ...models.office import OfficeInstance
from ...solvers.core.result import Result
from .style import BLUE, GREY, RED, legend_below, solution_of, title

_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def plot_map(
    instance: OfficeInstance, result: Result | None, ax: Any, other: Result | None = None
) -> None:
    """Workers, their ranges, tasks, and a line for each assignment, bold if `other` lacks it."""
    count = len(instance.labels("worker"))
    points = _spread(np.hstack((instance.worker_regions, instance.task_regions)))
    workers, tasks = points[:count], points[count:]
    decisions = solution_of(instance, result)
    done = np.isin(np.arange(len(tasks)), decisions["task"])
    size = float(np.clip(5000 / max(len(points), 1), 1, 36))

    half = instance.columns("workers")["range"] + 0.5
    ranges: Any = instance.worker_regions.T[:, None, :] + half[:, None, None] * _CORNERS
    ax.add_collection(PolyCollection(ranges, color=BLUE, alpha=0.06, label="range"))
    links: Any = np.stack((workers[decisions["worker"]], tasks[decisions["task"]]), axis=1)
    if other is None:
        ax.add_collection(LineCollection(links, color=RED, linewidth=0.9, label="assignment"))
    else:
        theirs = solution_of(instance, other)
        own = find_rows(tuple(theirs.values()), tuple(decisions.values())) < 0
        ax.add_collection(LineCollection(links[~own], color=GREY, linewidth=0.6, label="in both"))
        ax.add_collection(LineCollection(links[own], color=RED, linewidth=2.4, label="only here"))
    ax.scatter(*tasks[~done].T, size / 2, "white", edgecolors=GREY, label="task left", zorder=2)
    ax.scatter(*tasks[done].T, size / 2, RED, label="task done", zorder=3)
    ax.scatter(*workers.T, size, BLUE, marker="^", label="worker", zorder=4)
    ax.set(title=title(instance, result), xlabel="region x", ylabel="region y", aspect="equal")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax, 5)


def _spread(regions: np.ndarray) -> np.ndarray:
    """Positions on a sunflower spiral within each region, so that no marker hides another."""
    sharing = pd.Series(0, index=row_keys(*regions)).groupby(level=0)
    rank, crowd = sharing.cumcount().to_numpy(), sharing.transform("size").to_numpy()
    radius = np.where(crowd > 1, 0.42 * np.sqrt((rank + 0.5) / crowd), 0)
    angle = rank * np.pi * (3 - np.sqrt(5))
    return (regions + radius * np.array([np.cos(angle), np.sin(angle)])).T
