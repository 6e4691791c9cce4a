"""Figures as people read them, the same on the screen and in reports."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

MISSING, TO_A_BOUND = "-", "†"
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.title() if letter.isupper() else name}$"


_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "∞": r"$\infty$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "−": "$-$",
    "…": r"\dots{}",
    '"': "''",
    TO_A_BOUND: r"$^\dagger$",
    **{letter: _greek(letter) for letter in _GREEK},
}
# What pdflatex sets without a package: ASCII, the symbols above, and the usual accented letters.
_BEYOND_PDFLATEX = re.compile(
    f"[^ -~{re.escape(''.join(_LATEX))}À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿĀ-ăĆ-ďĒ-ėĚ-ģĹ-ľŁ-ňŌ-ťŨ-űŴ-ž–—‘’“”°µ]+"
)


def _absent(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: Any, digits: int = 7) -> str:
    if _absent(value):
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    return f"{value:.0f}" if abs(value) < 1e15 and value == int(value) else f"{value:.{digits}g}"


def percent(share: Any) -> str:
    """A gap that is not 0 never reads as 0.00%."""
    if _absent(share):
        return MISSING
    if math.isinf(share):
        return "∞"
    if 1e-9 < abs(share) < 1e-4:
        return f"{100 * share:.4f}%" if abs(share) >= 1e-6 else "<0.0001%"
    return f"{share:.2%}"


def bound_text(sense: str, bound: Any, digits: int = 7) -> str:
    """A bound on the optimum, written so that nobody takes it for the optimum."""
    return (
        MISSING if _absent(bound) else f"{'≥' if sense == 'min' else '≤'} {number(bound, digits)}"
    )


def fixed(value: Any, decimals: int = 3) -> str:
    if _absent(value):
        return MISSING
    return "∞" if math.isinf(value) else f"{value:.{decimals}f}"


def latex_text(text: str) -> str:
    """Characters that would stop pdflatex become ? there, and stay for engines that set them."""
    can_set = r"\ifnum0\ifdefined\Umathcode1\fi\ifdefined\CJKfamily1\fi>0 "
    printable = "".join(filter(str.isprintable, " ".join(text.split())))
    return _BEYOND_PDFLATEX.sub(
        lambda run: rf"{can_set}{run[0]}\else{'?' * len(run[0])}\fi{{}}",
        printable.translate(str.maketrans(_LATEX)),
    )


def beyond_pdflatex(text: str) -> str:
    return "".join(_BEYOND_PDFLATEX.findall(" ".join(text.split())))


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", " ".join(text.split()))


def markdown_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    right: Sequence[bool] = (),
    escape: Callable[[str], str] = markdown_text,
) -> str:
    """`right` says which columns are aligned to the right."""

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escape, cells))} |\n"

    rule = "|".join("--:" if flag else "---" for flag in right or [False] * len(headings))
    return f"{line(headings)}|{rule}|\n{''.join(map(line, rows))}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def tables_as_text(instance: Any, solutions: Mapping[str, Any]) -> str:
    """An instance's parameters and tables, and then solutions under their titles."""
    parts = [f"{name} = {v}" for name, v in instance.parameters.items() if v is not None]
    for title, table in {**instance.tables, **solutions}.items():
        if table is not None:
            text = table.to_string(index=False, float_format="{:.15g}".format)
            parts.append(f"\n{title}\n{text if len(table) else '(nothing)'}")
    return "\n".join(parts)
