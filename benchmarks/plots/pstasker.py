"""A `pstasker` plan's quality and its three categories of cells."""

import re
from typing import Any

import numpy as np

from ...models.pstasker.evaluator import cell_categories, cell_quality, expected_samples
from ...models.pstasker.instance import PstaskerInstance
from ...solvers.core.result import Result
from .style import BLUE, GREY, RED, label_ticks, legend_below, solution_of, title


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
