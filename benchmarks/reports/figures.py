"""The figures of a report. One function a figure, drawing on given axes."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from ..intervals import interval
from ..plots.style import BLACK, COLOURS, legend_below, literal

_MARKERS = "os^Dv<>P*"


def _by_method(runs: Any) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Each method keeps its colour and marker in all of a group's figures."""
    looks = zip(cycle([colour for colour in COLOURS if colour != BLACK]), cycle(_MARKERS))
    for (method, own), (colour, marker) in zip(
        runs.groupby("method", sort=False), looks, strict=False
    ):
        yield literal(method), own, {"color": colour, "marker": marker}


def draw_gaps(runs: Any, ax: Any) -> None:
    """Every run's gap, with each method's quartiles where it has a few."""
    labels, rng = [], np.random.default_rng(0)
    for method, own, look in _by_method(runs):
        if len(gaps := 100 * own["gap"].dropna().to_numpy()):
            spread = rng.uniform(-0.18, 0.18, len(gaps)) * (len(gaps) > 1)
            size, alpha = (30, 0.9) if len(gaps) < 10 else (10, 0.5)
            ax.scatter(
                gaps,
                len(labels) + spread,
                size,
                alpha=alpha,
                linewidths=0,
                rasterized=len(gaps) > 300,
                **look,
            )
            if len(gaps) >= 5:
                low, middle, high = np.percentile(gaps, (25, 50, 75))
                ax.errorbar(
                    middle,
                    len(labels),
                    xerr=[[middle - low], [high - middle]],
                    fmt="|",
                    color=BLACK,
                    ms=16,
                    capsize=4,
                )
            labels.append(method if len(method) < 26 else f"…{method[-24:]}".replace("\\", ""))
    ax.set(
        yticks=range(len(labels)),
        yticklabels=labels,
        xlabel="gap (%)",
        ylim=(len(labels) - 0.5, -0.5),
    )
    ax.grid(axis="x", alpha=0.3)


def draw_profile(runs: Any, ax: Any, column: str) -> None:
    """The share of runs within a factor of the reference ("ratio") or the fastest ("seconds")."""
    factor = runs["ratio"]
    if column == "seconds":
        seconds = runs["seconds"].clip(lower=1e-4).where(runs["objective"].notna())
        factor = seconds / seconds.groupby(runs["instance"]).transform("min")
    end = max(float(np.nan_to_num(factor.max())), 1.001) ** 1.05
    for method, own, look in _by_method(runs.assign(factor=factor)):
        if len(values := np.sort(own["factor"].dropna())):
            shares = np.arange(len(values) + 2).clip(max=len(values)) / len(own)
            ax.step([1, *values, end], shares, where="post", label=method, markevery=[-1], **look)
    against = "of the fastest method's time" if column == "seconds" else "of the optimum or bound"
    ax.set(xlabel=f"within this factor {against}", ylabel="share of runs", ylim=(0, 1.03))
    if end > 10:
        _logarithmic(ax)
    legend_below(ax)


def draw_curve(runs: Any, ax: Any, swept: str, column: str) -> None:
    """The mean over instances against a swept parameter, with its 95% interval."""
    values = [point.get(swept) for point in runs["parameters"]]
    numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) for value in values
    )
    codes, levels = pd.factorize(np.array([str(value) for value in values]))
    runs, scale = runs.assign(x=values if numeric else codes), 100 if column == "gap" else 1

    def draw(own: Any, quantity: str, **look: Any) -> None:
        means = own.groupby(["x", "instance"])[quantity].mean().dropna()
        if points := {x: interval(scale * part) for x, part in means.groupby(level=0)}:
            mean, half = np.transpose(list(points.values()))
            above = np.nan_to_num(half)
            below = np.minimum(above, mean) if quantity == "gap" else above
            ax.errorbar(
                list(points),
                mean,
                (below, above),
                capsize=2,
                ms=4,
                linewidth=1.2,
                elinewidth=0.6,
                **look,
            )

    for method, own, look in _by_method(runs):
        draw(own, column, label=method, linestyle="-" if numeric else "", **look)
    if column in ("objective", "paper_objective"):
        proved = (runs["reference"] == "optimum").all()
        look = {"linestyle": "--"} if numeric else {"linestyle": "", "marker": "x"}
        draw(runs, "bound", label="optimum" if proved else "bound", color=BLACK, **look)
    ax.set(
        xlabel=literal(swept),
        ylabel="gap (%)" if column == "gap" else literal(column.replace("_", " ")),
    )
    if not numeric:
        ax.set_xticks(range(len(levels)), [literal(level) for level in levels])
    elif min(values) > 0 and max(values) >= 20 * min(values):
        _logarithmic(ax)
    elif all(isinstance(value, int) for value in values):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax)


def _logarithmic(ax: Any) -> None:
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
