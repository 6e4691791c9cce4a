"""One function a plot. Each takes an instance, a result and the axes to draw on."""

from typing import Any

from ...models import Office, Once, Poc, Pstasker, Sparse, attach
from ...models.common.errors import InputError, unknown_name
from ...models.common.lazy import loaded
from ...models.common.user_code import arguments_of
from ...models.core.instance import Instance
from ...models.registry import BUILT_IN
from ...solvers.core.result import Result


def _drawn_in(module: str, *kinds: str) -> dict[str, str]:
    """As text, so that Matplotlib is imported only when something is drawn."""
    return {kind: f"{__name__}.{module}:plot_{kind}" for kind in kinds}


attach(Office, plots=_drawn_in("solutions", "map"))
attach(Once, plots=_drawn_in("online", "objective", "backlog", "queues"))
attach(Poc, plots=_drawn_in("online", "objective", "backlog", "queues"))
attach(Pstasker, plots=_drawn_in("solutions", "quality", "categories"))
attach(Sparse, plots=_drawn_in("solutions", "sensed", "error"))


def plot(
    instance: Instance,
    result: Result | None = None,
    *,
    kind: str | None = None,
    ax: Any = None,
    other: Result | None = None,
) -> Any:
    """Draws an instance with a result of it, and returns the Matplotlib axes.

    Parameters
    ----------
    kind
        One of the problem's plots, which `crowdopt methods` lists; by default the first.
    ax
        The axes to draw on; by default those of a new figure.
    other
        A second result. A plot that takes this argument shows where the first differs from it.
    """
    from .style import new_axes, styled, text_of

    plots = plots_of(instance)
    if kind is not None and kind not in plots:
        raise unknown_name(f"{instance.problem} plot", kind, plots)
    draw = plots[kind or next(iter(plots))]
    with styled(text_of(instance, result)), instance.definition.running("plots"):
        ax = new_axes() if ax is None else ax
        draw = loaded(draw)
        takes_other = any(argument.name == "other" for argument in arguments_of(draw, after=3))
        draw(instance, result, ax, **{"other": other} if takes_other else {})
    return ax


def plots_of(instance: Instance) -> dict[str, Any]:
    if not instance.definition.plots:
        drawn = ", ".join(name for name, problem in BUILT_IN.items() if problem.plots)
        raise InputError(f"{instance.problem} has no plot; these problems do: {drawn}")
    return instance.definition.plots
