"""Real data as it was understood: where it lies, and when."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ...instances.inspect import ENTITIES, Inspection, station_positions
from ...instances.stations.network import Network
from ...instances.traces.movement import Movement
from ...models.common.output import PathLike
from ...models.core.instance import Instance
from .saving import new_figure, save_figure, save_plots
from .style import BLUE, COLOURS, label_ticks, literal, styled

_MOST_POINTS = 200_000
_MOST_LINES = 600
_MOST_NAMES = 30


def save_inspection(found: Inspection, path: PathLike) -> None:
    """A map, if there are positions, beside the course of time. An instance has its own plots."""
    content = found.content
    if isinstance(content, Instance):
        save_plots(content, [None], path)
        return
    figure, panels = new_figure(2 if found.extent else 1)
    with styled():
        if isinstance(content, Movement):
            _rows_over_time(content, panels[-1])
            sample = content.sample(_MOST_POINTS)
            if sample.position and found.kind == "traces":
                _traces(sample, *sample.position, panels[0])
            elif sample.position:
                _checkins(*sample.position, panels[0])
        else:
            _readings(content, panels[-1])
            if position := station_positions(content):
                _stations(content, *position, panels[0])
        if found.extent:
            _as_map(panels[0], found.extent.get("lat"))
        counts = f"{ENTITIES[found.kind]}: {found.entities:,}, rows: {found.rows:,}"
        figure.suptitle(literal(f"{Path(found.source).resolve().name} ({counts})"))
    with styled():
        save_figure(figure, path)


def _traces(movement: Movement, east: np.ndarray, north: np.ndarray, ax: Any) -> None:
    user, size = movement.columns["user"], float(np.clip(70 / np.sqrt(len(east)), 0.3, 5))
    for k, colour in enumerate(COLOURS):
        own = user % len(COLOURS) == k
        ax.scatter(east[own], north[own], size, colour, linewidths=0, rasterized=True)
    # Lines between the fixes of a thinned sample would show trips that nobody made.
    if len(movement.users) <= _MOST_LINES and len(user) < _MOST_POINTS / 2:
        for k, rows in enumerate(np.split(np.arange(len(user)), movement.starts[1:])):
            name = literal(movement.users[k])
            ax.plot(east[rows], north[rows], c=COLOURS[k % len(COLOURS)], lw=0.6, label=name)
        if len(movement.users) <= len(COLOURS):
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    ax.set_title("traces")


def _checkins(east: np.ndarray, north: np.ndarray, ax: Any) -> None:
    places, visits = np.unique(east + 1j * north, return_counts=True)
    largest = float(np.clip(1200 / np.sqrt(len(places)), 20, 300))
    sizes = np.maximum(largest * visits / visits.max(), largest / 25)
    ax.scatter(places.real, places.imag, sizes, BLUE, alpha=0.5, linewidths=0, rasterized=True)
    ax.set_title("places, sized by their check-ins")


def _rows_over_time(movement: Movement, ax: Any) -> None:
    counts, edges = np.histogram(movement.columns["time"], 60)
    ax.fill_between(_times(edges, movement, ax), np.append(counts, 0), step="post", color=BLUE)
    ax.set(title="rows over time", ylabel="rows", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))


def _times(seconds: np.ndarray, data: Movement | Network, ax: Any) -> np.ndarray:
    """The times to plot, with the axis set up for them."""
    if not data.dated:
        ax.set_xlabel("seconds")
        return seconds
    ax.xaxis.set_major_locator(locator := AutoDateLocator())
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    ax.set_xlabel("time (UTC)" if data.zoned else "time")
    return (seconds * 1000).astype(np.int64).astype("datetime64[ms]")


def _stations(network: Network, east: np.ndarray, north: np.ndarray, ax: Any) -> None:
    ax.scatter(east, north, 30, BLUE, marker="^")
    if len(east) <= _MOST_NAMES:
        style = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center", "size": "small"}
        for name, x, y in zip(network.cells["cell"], east, north, strict=True):
            ax.annotate(literal(name), (x, y), **style)
    ax.margins(0.12)
    ax.set_title("stations")


def _readings(network: Network, ax: Any) -> None:
    """A mark for each reading, so that gaps and faults stand out."""
    rows = network.readings.dropna(subset="value")
    if len(rows) > _MOST_POINTS:
        rows = rows.sample(_MOST_POINTS, random_state=0)
    if network.dated:
        times = _times(rows["time"].to_numpy(float), network, ax)
    else:
        times = pd.Series(pd.to_numeric(rows["time"], errors="coerce")).to_numpy(float)
        if np.isnan(times).any():
            times, labels = pd.factorize(rows["time"].to_numpy())
            label_ticks(ax.xaxis, np.asarray(labels))
        ax.set_xlabel("cycle")
    count = len(network.cells)
    size = float(np.clip(170 / count, 1, 14)) ** 2
    style = {"marker": "|", "rasterized": True}
    style["linewidths"] = float(np.clip(220 * count / max(len(rows), 1), 0.3, 5))
    marks = ax.scatter(times, rows["station"], size, rows["value"], **style)
    ax.figure.colorbar(marks, ax=ax, label=literal(network.quantity))
    label_ticks(ax.yaxis, network.cells["cell"].to_numpy())
    ax.set(title="readings", ylim=(count - 0.5, -0.5))


def _as_map(ax: Any, latitudes: list[float] | None) -> None:
    squeeze = max(np.cos(np.radians(np.mean(latitudes))), 0.05) if latitudes else 1
    ax.set_aspect(1 / squeeze, adjustable="datalim")
    ax.set(xlabel="longitude" if latitudes else "x", ylabel="latitude" if latitudes else "y")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.xaxis.set_major_locator(MaxNLocator(5))
