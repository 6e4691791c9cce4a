"""The figures of a report, at their size in print. One function a figure, drawing on given axes.

A method has one colour, marker and dash in all of them. A hollow marker is a gap to a bound.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import cycle, pairwise
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from ...models.common.errors import InputError
from ..intervals import over_draws
from ..plots.style import literal, series_colours, styled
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


_MARKERS = "os^Dv<>Pp*"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 2)), (0, (1, 3)))
_HOLLOW = {"markerfacecolor": "white", "linestyle": "", "zorder": 3}
# The share of an axis that one character of a tick's label takes, for each point of font size.
_ROOM_FOR_A_DIGIT = 0.62 / 72


def _by_method(runs: Any) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    looks = zip(cycle(series_colours()), cycle(_MARKERS), cycle(_DASHES))
    methods = runs[~runs["is_bound"]].groupby("series", sort=False)
    for (method, own), (colour, marker, dash) in zip(methods, looks, strict=False):
        yield literal(method), own, {"color": colour, "marker": marker, "linestyle": dash}


def _against(runs: Any) -> str:
    kinds = set(runs.loc[runs["gap"].notna(), "reference"])
    return " or ".join(kind for kind in ("optimum", "bound") if kind in kinds) or "bound"


def _explain_hollow(runs: Any, ax: Any) -> None:
    if (runs["reference"] == "bound").any():
        ax.plot([], [], "o", color=_ink(), label="hollow: to a bound", **_HOLLOW)


def _valid_share(runs: Any) -> str:
    """Empty unless some runs failed, when a mean over the others can look too good."""
    valid = runs["objective"].notna()
    return "" if valid.all() else f"({valid.sum()}/{len(runs)} valid)"


def _ink() -> str:
    return matplotlib.rcParams["text.color"]


def _gap_label(runs: Any, look: Look) -> str:
    to = {"optimum": " to the optimum", "bound": " to a bound"}.get(_against(runs), "")
    return literal(look.labels.get("gap", f"gap{to} (%)"))


def draw_gaps(runs: Any, ax: Any, look: Look) -> None:
    """Every run's gap, with each method's quartiles where it has a few."""
    labels, rng = [], np.random.default_rng(0)
    for method, own, line in _by_method(runs):
        share = _valid_share(own)
        if (own := own[own["gap"].notna()]).empty:
            continue
        gaps, to_bound = 100 * own["gap"].to_numpy(), (own["reference"] == "bound").to_numpy()
        y = len(labels) + rng.uniform(-0.2, 0.2, len(gaps)) * (len(gaps) > 1)
        dots = line | {"linestyle": "", "markeredgewidth": 0.6, "rasterized": len(gaps) > 300}
        ax.plot(gaps[~to_bound], y[~to_bound], alpha=0.7, **dots)
        ax.plot(gaps[to_bound], y[to_bound], **dots | _HOLLOW)
        if len(gaps) >= 5:
            low, middle, high = np.percentile(gaps, (25, 50, 75))
            quartiles = [[middle - low], [high - middle]]
            bar = {"fmt": "|", "color": _ink(), "ms": 11, "capsize": 3, "zorder": 4}
            ax.errorbar(middle, len(labels), xerr=quartiles, **bar)
        name = method if len(method) < 22 else f"…{method[-20:]}".replace("\\", "")
        labels.append(f"{name}\n{share}".rstrip())
    ax.set(yticks=range(len(labels)), yticklabels=labels, ylim=(max(len(labels), 1) - 0.5, -0.5))
    ax.set_xlabel(_gap_label(runs, look))
    _explain_hollow(runs, ax)


def draw_profile(runs: Any, ax: Any, column: str) -> None:
    """The share of runs within a factor of the reference ("ratio"), or of instances within a
    factor of the fastest method ("seconds")."""
    factor = runs["ratio"]
    if column == "seconds":
        # One time for each method and instance, and none where one of its runs failed.
        keys = [runs["series"], runs["instance"]]
        seconds = runs["seconds"].groupby(keys).transform("mean").clip(lower=1e-4)
        seconds = seconds.where(runs["objective"].notna().groupby(keys).transform("all"))
        factor = seconds / seconds.groupby(runs["instance"]).transform("min")
        runs = runs.drop_duplicates(["series", "instance"])
    end = max(float(np.nan_to_num(factor.max())), 1.001) ** 1.05
    for method, own, line in _by_method(runs.assign(factor=factor)):
        if (reached := own.dropna(subset="factor").sort_values("factor")).empty:
            continue
        x = np.array([1, *reached["factor"], end])
        shares = np.arange(len(x)).clip(max=len(reached)) / len(own)
        marked = np.unique(np.linspace(1, len(reached), 6).round().astype(int))
        ax.step(x, shares, where="post", label=method, markevery=marked.tolist(), **line)
        if column == "ratio":
            marked = marked[(reached["reference"] == "bound").to_numpy()[marked - 1]]
            ax.plot(x[marked], shares[marked], **line | _HOLLOW)
    against = "fastest method's time" if column == "seconds" else _against(runs)
    ax.set(xlabel=f"within this factor of the {against}", ylim=(0, 1.03))
    ax.set_ylabel("share of instances" if column == "seconds" else "share of runs")
    if end > 10:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_locator(NullLocator())
    if column == "ratio":
        _explain_hollow(runs, ax)


def draw_curve(runs: Any, ax: Any, swept: str, column: str, look: Look) -> None:
    """The mean over draws against a swept parameter, with its 95% interval."""
    values = [point.get(swept) for point in runs.sort_index()["parameters"]]
    numeric = all(isinstance(v, int | float) and not isinstance(v, bool) for v in values)
    codes, levels = pd.factorize(np.array([str(value) for value in values]))
    runs = runs.assign(x=pd.Series(values if numeric else codes, runs.index.sort_values()))

    def draw(own: Any, quantity: str, label: str, marks_bounds: bool, **line: Any) -> None:
        scale = 100 if quantity == "gap" else 1
        means = {x: over_draws(part, quantity) for x, part in own.groupby("x")}
        points = {x: scale * np.array(one) for x, one in means.items() if not np.isnan(one.mean)}
        if not points:
            return
        x, (mean, half) = np.array(list(points)), np.transpose(list(points.values()))
        above, line = np.nan_to_num(half), line if numeric else line | {"linestyle": ""}
        below = np.minimum(above, mean) if quantity == "gap" else above
        ax.errorbar(x, mean, (below, above), fmt="none", ecolor=line["color"], lw=0.6, capsize=1.5)
        ax.plot(x, mean, label=label, **line)
        hollow = np.isin(x, own.loc[own["reference"] == "bound", "x"]) & marks_bounds
        ax.plot(x[hollow], mean[hollow], **line | _HOLLOW)

    for method, own, line in _by_method(runs):
        draw(own, column, f"{method} {_valid_share(own)}".rstrip(), column == "gap", **line)
    if has_reference := column in ("objective", "paper_objective"):
        label = literal(look.label(_against(runs)))
        draw(runs, "bound", label, True, color=_ink(), marker="d", linestyle="-", linewidth=0.6)
    if column == "gap" or (has_reference and _against(runs) == "optimum or bound"):
        _explain_hollow(runs, ax)
    name = literal(look.labels.get(column, column.replace("_", " ")))
    ax.set(xlabel=literal(look.label(swept)), ylabel=name)
    if column == "gap":
        ax.set_ylabel(_gap_label(runs, look))
    if numeric:
        _tick_on(ax, sorted(set(values)))
    else:
        ax.set_xticks(range(len(levels)), [literal(level) for level in levels])
        ax.set_xlim(-0.5, len(levels) - 0.5)
        if sum(map(len, levels)) > 30:
            ax.tick_params("x", labelrotation=30)


def _tick_on(ax: Any, values: list[float]) -> None:
    """A tick on every value, and a label on as many as have room."""
    steps = [b / a for a, b in pairwise(values)] if values[0] > 0 else []
    if is_logarithmic := len(steps) > 1 and values[-1] >= 10 * values[0] and min(steps) > 1.15:
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
    places = np.log(values) if is_logarithmic else np.array(values, float)
    inches = 0.75 * ax.figure.get_figwidth()
    places = inches * (places - places[0]) / (places[-1] - places[0] or 1)
    digit = _ROOM_FOR_A_DIGIT * matplotlib.rcParams["font.size"]
    labels, taken = [], -np.inf
    for place, text in zip(places, (f"{value:.10g}" for value in values), strict=True):
        half = digit * (len(text) + 0.5) / 2
        labels.append(text if place - half >= taken else "")
        taken = place + half if labels[-1] else taken
    ax.set_xticks(values, labels)
