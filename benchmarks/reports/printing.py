"""A figure at its size in print, in the user's Matplotlib style."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.figure import Figure

from ...models.common.errors import InputError
from ..plots.style import styled
from .look import COLUMN_INCHES, FONT_POINTS, Look

_HEIGHT_FOR_A_WIDTH, _TALLEST_INCHES = 0.7, 3.4
_FOR_PRINT = {
    "figure.figsize": (COLUMN_INCHES, _HEIGHT_FOR_A_WIDTH * COLUMN_INCHES),
    "font.size": FONT_POINTS,
    "legend.fontsize": "medium",
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "savefig.dpi": 300,
}
# No dates and no random ids, so that the same results give the same files.
_NO_DATES = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def print_style(look: Look, text: str) -> Iterator[None]:
    """What `look` says comes first, then the user's style, then our defaults."""
    asked: Any = {"svg.hashsalt": "crowdopt"}
    if look.width:
        height = min(_HEIGHT_FOR_A_WIDTH * look.width, _TALLEST_INCHES)
        asked["figure.figsize"] = (look.width, height)
    if look.font_size:
        asked["font.size"] = look.font_size
        sized = ("axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize")
        asked |= dict.fromkeys(sized, "medium")
    with ExitStack() as stack:
        try:
            stack.enter_context(matplotlib.style.context(look.style or {}))
        except (OSError, ValueError):
            cause = "is neither one of Matplotlib's styles nor a readable style file"
            raise InputError(f"the style '{look.style}' {cause}") from None
        stack.enter_context(styled(text, _FOR_PRINT))
        stack.enter_context(matplotlib.rc_context(asked))
        yield


def render(draw: Callable[[Any], None], suffixes: tuple[str, ...]) -> dict[str, bytes]:
    figure = Figure(layout="constrained")
    draw(ax := figure.add_subplot())
    if ax.get_legend_handles_labels()[0]:
        _add_legend(figure)
    images = {}
    for suffix in suffixes:
        figure.savefig(data := io.BytesIO(), format=suffix, metadata=_NO_DATES.get(suffix))
        figure.set_layout_engine("none")
        images[suffix] = data.getvalue()
    return images


def _add_legend(figure: Figure) -> None:
    """Under the axes, in as many columns as fit. The figure grows by its height."""
    for columns in (5, 4, 3, 2, 1):
        legend = figure.legend(loc="outside lower center", ncols=columns)
        box = legend.get_window_extent()
        if box.width <= figure.bbox.width or columns == 1:
            return figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)
        legend.remove()
    return None
