"""The look that all plots share, with fonts for the characters that the chosen one lacks."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, ft2font

from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ...solvers.core.method import log
from ...solvers.core.result import Result


def families_for(text: str, chosen: list[str]) -> list[str]:
    """The chosen families, and after them those that the text needs. Warns of what none has."""
    missing = {c for c in text if not c.isascii() and c.isprintable()}
    for family in chosen if missing else ():
        missing -= _in_font(
            font_manager.findfont(font_manager.FontProperties(family=[family])), missing
        )
    return [*chosen, *_fallbacks(frozenset(missing))] if missing else chosen


@cache
def _fallbacks(characters: frozenset[str]) -> list[str]:
    missing, families = set(characters), []
    for path in _installed():
        if found := _in_font(path, missing):
            font_manager.fontManager.addfont(path)  # Matplotlib's list may be older than the font.
            families.append(ft2font.FT2Font(path).family_name)
            if not (missing := missing - found):
                return families
    shown = "".join(sorted(missing))[:10]
    log.warning(
        "no installed font has the characters %s, so figures show boxes in their place; install "
        "one that does, such as WenQuanYi Micro Hei or Noto Sans CJK",
        shown,
    )
    return families


def _installed() -> Iterator[str]:
    """TrueType outlines first, since PDF readers take those best; and regular before bold."""

    def preference(path: str) -> tuple[Any, ...]:
        with suppress(OSError), open(path, "rb") as file:
            is_truetype = b"glyf" in file.read(2048)
            return not is_truetype, "Bold" in path, "Serif" in path, path
        return True, True, True, path

    paths = (path for path in font_manager.findSystemFonts() if "LastResort" not in path)
    yield from sorted(paths, key=preference)


def _in_font(path: str, characters: set[str]) -> set[str]:
    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):
        return set()
    return {c for c in characters if font.scalable and font.get_char_index(ord(c))}


# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS
PANEL_SIZE = (6.4, 4.8)


_DEFAULTS = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "legend.frameon": False,
    "legend.fontsize": "small",
}


@contextmanager
def styled(text: str = "", defaults: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Our settings where the user's style has none, with fonts for all of `text`."""
    ours = {**_DEFAULTS, **(defaults or {})}
    settings: Any = {key: value for key, value in ours.items() if not _is_users(key)}
    # Publishers refuse Type 3 fonts.
    settings |= {"pdf.fonttype": 42, "ps.fonttype": 42}
    settings["font.family"] = families_for(text, matplotlib.rcParams["font.family"])
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _is_users(setting: Any) -> bool:
    return matplotlib.rcParams[setting] != matplotlib.rcParamsDefault[setting]


def series_colours() -> list[Any]:
    own = _is_users("axes.prop_cycle") and matplotlib.rcParams["axes.prop_cycle"].by_key()
    return (own or {}).get("color") or [colour for colour in COLOURS if colour != BLACK]


def text_of(instance: Instance, result: Result | None) -> str:
    """All of a user's words that a plot may show."""
    ids = (str(label) for labels in instance._labels.values() for label in labels[:1000])
    return "".join((title(instance, result), *ids))


def new_axes() -> Any:
    from matplotlib import pyplot

    return pyplot.subplots(figsize=PANEL_SIZE, layout="constrained")[1]


def literal(text: object) -> str:
    """A user's text, which Matplotlib must not read as mathematics or hide from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def title(instance: Instance, result: Result | None) -> str:
    if result is None:
        return literal(instance.name)
    score = "" if result.objective is None else f", {result.objective:.6g}"
    return literal(f"{instance.name}: {result.method}{score} ({result.status})")


def legend_below(ax: Any, columns: int = 3) -> None:
    longest = max(map(len, ax.get_legend_handles_labels()[1]), default=1)
    columns = min(columns, max(75 // (longest + 5), 1))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns)


def label_ticks(axis: Any, labels: np.ndarray) -> None:
    """Names positions 0, 1, 2, ... by their labels, or as many of them as fit."""
    longest = max((len(str(label)) for label in labels), default=1)
    room = 24 if axis.axis_name == "y" else max(50 // (longest + 1), 2)
    shown = np.arange(0, len(labels), max(-(-len(labels) // room), 1))
    axis.set_ticks(shown, [literal(label) for label in labels[shown]], fontsize="small")


def solution_of(instance: Instance, result: Result | None) -> Columns:
    return instance.decisions([] if result is None or result.solution is None else result.solution)
