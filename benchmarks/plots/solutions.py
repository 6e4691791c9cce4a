"""The plots of `office`, `pstasker` and `sparse`, which each show one solution."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import MaxNLocator

from ...models.common.arrays import find_rows, row_keys
from ...models.office import OfficeInstance
from ...models.pstasker.evaluator import cell_categories, cell_quality, expected_samples
from ...models.pstasker.instance import PstaskerInstance
from ...models.sparse.evaluator import cycle_errors
from ...models.sparse.instance import SparseInstance
from ...solvers.core.result import Result
from .style import BLACK, BLUE, GREY, RED, label_ticks, legend_below, solution_of, title


def plot_sensed(instance: SparseInstance, result: Result | None, ax: Any) -> None:
    """Which cells were sensed in which cycle."""
    decisions, order = solution_of(instance, result), instance.cycle_order
    size = float(np.clip(2e4 / max(instance.readings.size, 1), 0.3, 40))
    ax.scatter(
        np.argsort(order)[decisions["cycle"]],
        decisions["cell"],
        size,
        BLUE,
        marker="s",
        label="sensed",
    )
    if len((missing := np.nonzero(np.isnan(instance.readings[order])))[0]):
        ax.scatter(*missing, size, GREY, marker="x", linewidths=0.6, label="no reading")
    ax.set(title=title(instance, result), xlabel="cycle", ylabel="cell")
    label_ticks(ax.xaxis, instance.labels("cycle")[order])
    label_ticks(ax.yaxis, instance.labels("cell"))
    legend_below(ax)


def plot_error(instance: SparseInstance, result: Result | None, ax: Any) -> None:
    """Each cycle's error against ε."""
    errors = cycle_errors(instance, solution_of(instance, result))[instance.cycle_order]
    good, inferred = errors < instance.threshold, np.isfinite(errors)
    for chosen, colour, label in ((good, BLUE, "good"), (inferred & ~good, RED, "missed")):
        ax.scatter(
            np.flatnonzero(chosen), errors[chosen], 14, colour, label=f"{label} ({chosen.sum()})"
        )
    if len(idle := np.flatnonzero(~inferred)):
        ax.scatter(
            idle, 0 * idle, 30, GREY, marker="|", clip_on=False, label=f"not sensed ({len(idle)})"
        )
    ax.axhline(instance.parameters["epsilon"], color=BLACK, linestyle="--", label="ε")
    ax.set(
        title=title(instance, result), xlabel="cycle", ylabel="mean absolute error", ylim=(0, None)
    )
    label_ticks(ax.xaxis, instance.labels("cycle")[instance.cycle_order])
    legend_below(ax, 4)


def plot_quality(instance: PstaskerInstance, result: Result | None, ax: Any) -> None:
    """Cell_DQI by subarea and cycle, averaged over the tasks by their weights."""
    cells, subareas, cycles = instance.cells, instance.labels("subarea"), instance.labels("cycle")
    quality = cell_quality(instance, expected_samples(instance, solution_of(instance, result)))
    image = np.full((max(len(subareas), 1), max(len(cycles), 1)), np.nan)
    image[cells.subarea, cells.cycle] = instance.task_weights @ quality
    rows, columns = _natural_order(subareas), _natural_order(cycles)
    subareas, cycles = subareas[rows], cycles[columns]
    image = image[np.ix_(rows, columns)] if len(rows) else image
    drawn = ax.imshow(image, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(drawn, ax=ax, label="quality, mean over tasks")
    ax.set(title=title(instance, result), xlabel="cycle", ylabel="subarea")
    label_ticks(ax.xaxis, cycles)
    label_ticks(ax.yaxis, subareas)


def _natural_order(labels: np.ndarray) -> list[int]:
    """Puts s2 before s10."""
    padded = [re.sub(r"[0-9]+", lambda number: number[0].zfill(20), str(label)) for label in labels]
    return sorted(range(len(padded)), key=padded.__getitem__)


def plot_categories(instance: PstaskerInstance, result: Result | None, ax: Any) -> None:
    """Each task's cells with enough samples, with too few to count, and with none."""
    category = cell_categories(instance, expected_samples(instance, solution_of(instance, result)))
    category[instance.cells.weight == 0] = -1
    below = np.zeros(len(category))
    for k, label, colour in (
        (2, "enough", BLUE),
        (1, "too few: wasted", RED),
        (0, "no samples", GREY),
    ):
        cells = (category == k).sum(axis=1)
        ax.bar(np.arange(len(cells)), cells, bottom=below, color=colour, label=label)
        below = below + cells
    ax.set(title=title(instance, result), xlabel="task", ylabel="cells")
    label_ticks(ax.xaxis, instance.labels("task"))
    legend_below(ax)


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
