"""What a `sparse` solution senses, and how far off it is."""

from typing import Any

import numpy as np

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
