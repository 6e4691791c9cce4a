"""Plots to image files, without a screen."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...models.common.errors import InputError
from ...models.common.output import PathLike, require_writable, write_file
from ...models.core.instance import Instance
from ...solvers.core.result import Result
from . import plot, plots_of
from .style import PANEL_SIZE, styled, text_of

_SUFFIXES = (".png", ".svg", ".pdf")


def require_plottable(instance: Instance, path: PathLike) -> None:
    plots_of(instance)
    require_image_path(path)


def require_image_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot write {path}: a plot's name must end in {', '.join(_SUFFIXES)}")
    require_writable(path)


def save_plots(instance: Instance, results: Sequence[Result | None], path: PathLike) -> None:
    """Writes all of the problem's plots as the panels of one figure, two results side by side."""
    require_plottable(instance, path)
    pairs = list(zip(results, [*results[1:], *results[:1]] if results[1:] else [None], strict=True))
    panels = [(kind, *pair) for kind in plots_of(instance) for pair in pairs]
    with styled("".join(text_of(instance, result) for result in results)):
        figure, axes = new_figure(len(panels))
        for (kind, result, other), ax in zip(panels, axes, strict=True):
            plot(instance, result, kind=kind, ax=ax, other=other)
        save_figure(figure, path)


def save_figure(figure: Figure, path: PathLike) -> None:
    """Draws in memory, since a back end that meets a full disk fails again as it closes."""
    figure.savefig(data := io.BytesIO(), format=Path(path).suffix[1:].lower(), dpi=150)
    write_file(path, data.getvalue())


def new_figure(panels: int = 1) -> tuple[Figure, list[Any]]:
    columns = min(panels, 2)
    rows = -(-panels // columns)
    with styled():
        size = (PANEL_SIZE[0] * columns, PANEL_SIZE[1] * rows)
        figure = Figure(figsize=size, layout="constrained")
        return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(panels)]
