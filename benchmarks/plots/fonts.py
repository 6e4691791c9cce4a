"""Installed fonts for the characters that the chosen font lacks, such as Chinese ones."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, ft2font

from ...solvers.core.method import log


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
