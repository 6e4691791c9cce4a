"""One function a plot. Each takes an instance, a result and the axes to draw on."""

from importlib import import_module
from typing import Any

from ...models.errors import InputError, unknown_name
from ...models.instance import Instance
from ...solvers.result import Result
from ..views import VIEWS


def plot(
    instance: Instance, result: Result | None = None, *, kind: str | None = None, ax: Any = None
) -> Any:
    """Draws an instance with a result of it, and returns the Matplotlib axes.

    Parameters
    ----------
    kind
        One of the problem's plots, which `crowdopt methods` lists; by default the first.
    ax
        The axes to draw on; by default those of a new figure.
    """
    from .style import new_axes, styled

    plots = plots_of(instance)
    if kind is not None and kind not in plots:
        raise unknown_name(f"{instance.problem} plot", kind, plots)
    module, function = plots[kind or next(iter(plots))].split(":")
    with styled():
        ax = new_axes() if ax is None else ax
        getattr(import_module(f".{module}", __package__), function)(instance, result, ax)
    return ax


def plots_of(instance: Instance) -> dict[str, str]:
    if not VIEWS[instance.problem].plots:
        drawn = ", ".join(problem for problem, view in VIEWS.items() if view.plots)
        raise InputError(f"{instance.problem} has no plot; these problems do: {drawn}")
    return dict(VIEWS[instance.problem].plots)
