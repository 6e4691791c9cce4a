"""The one writer of tables: as text, as Markdown and as LaTeX.

A cell is text, and is escaped for Markdown and LaTeX, so a user's names can never act as markup.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING

from .formatting import TO_A_BOUND

if TYPE_CHECKING:
    from rich.console import Console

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

_POINTS_AN_INCH = 72.27
# All widths are in ems, estimated from above for Computer Modern.
_WIDTHS = {
    **dict.fromkeys("ijlI.,:;!|'[] ", 0.39),
    **dict.fromkeys("frts()-/†", 0.48),
    **dict.fromkeys("0123456789acegoz", 0.54),
    **dict.fromkeys("bdhknpquvxy_*?$", 0.6),
    **dict.fromkeys("MW", 1.1),
}
_OTHER_WIDTH, _BOLD, _BETWEEN_COLUMNS = 0.89, 1.16, 0.8
_WRAP_AT = (math.inf, 14, 10, 7.5, 4.5)
_LONGEST_WORD = 7.5
# One tabular cannot run over a page, so a long table is several.
_LINES_A_BLOCK = 36
Lines = list[str]


class Bold(str):
    """A cell that is set in bold."""


class Markup(str):
    """A cell that we wrote in the output's own format, which is not escaped."""


@dataclass(frozen=True)
class PrintedTable:
    """Among wider rows, a row of one cell is a heading inside the table.

    `numeric` columns are aligned to the right. The first `keys` columns say what a row is about,
    and are repeated if the table is split.
    """

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    note: str = ""
    keys: int = 1

    def as_text(self, console: "Console", wrapped: bool = False) -> str:
        """For a console that reads no markup. Cells are `wrapped` to its width on request."""
        from rich import box
        from rich.table import Table

        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for heading, right in zip(self.headings, self.numeric, strict=True):
            justify = "right" if right else "left"
            table.add_column(heading, justify=justify, no_wrap=not wrapped, overflow="fold")
        for row in self.rows:
            table.add_row(*row)
        with console.capture() as capture:
            console.print(table)
        return "\n".join(line.rstrip() for line in capture.get().splitlines())

    def as_markdown(self) -> str:
        def line(row: Sequence[str]) -> str:
            cells = [_markdown_cell(text) for text in row]
            if blanks := len(self.headings) - len(row):
                cells = [f"*{cells[0]}*", *[""] * blanks]
            return f"| {' | '.join(cells)} |\n"

        rule = "|".join("--:" if right else "---" for right in self.numeric)
        return f"{line(self.headings)}|{rule}|\n{''.join(map(line, self.rows))}"

    def as_latex(self, inches: float, font_size: float) -> str:
        """LaTeX that fits this width, with the note, and needs no package."""
        return _fitted(self, inches, font_size)

    def as_booktabs(self, title: str) -> str:
        """One plain `tabular` for the package booktabs, which is easy to edit by hand."""

        def line(row: Sequence[str]) -> str:
            cells = (text if isinstance(text, Markup) else latex_text(text) for text in row)
            return " & ".join(cells) + r" \\"

        sides = "".join("r" if right else "l" for right in self.numeric)
        lines = [
            rf"\begin{{tabular}}{{{sides}}}",
            rf"\multicolumn{{{len(sides)}}}{{l}}{{\textbf{{{latex_text(title)}}}}} \\",
            *(r"\toprule", line(self.headings), r"\midrule"),
            *map(line, self.rows),
            *(r"\bottomrule", r"\end{tabular}"),
        ]
        return "\n".join(lines)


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


def _markdown_cell(text: str) -> str:
    if isinstance(text, Markup):
        return text
    return f"**{markdown_text(text)}**" if isinstance(text, Bold) else markdown_text(text)


@dataclass(frozen=True)
class _Layout:
    """`cells` has the lines of each cell, headings first. A block is a list of columns."""

    cells: list[list[Lines]]
    blocks: list[list[int]]
    fits: bool

    @property
    def cost(self) -> tuple[bool, int, int]:
        lines = sum(max(map(len, row)) for row in self.cells)
        return not self.fits, len(self.blocks), lines


def _fitted(table: PrintedTable, inches: float, font_size: float) -> str:
    """Cells are wrapped as little as will do. Where that is not enough, the columns are split
    into blocks that stand under one another.
    """
    room = inches * _POINTS_AN_INCH / font_size
    ways = product(_WRAP_AT, _WRAP_AT, (False, True))
    layout = min((_laid_out(table, room, *way) for way in ways), key=lambda layout: layout.cost)
    parts = [text for block in layout.blocks for text in _tabulars(table, layout, block)]
    if table.note:
        parts.append(rf"\parbox[b]{{\linewidth}}{{\raggedright {latex_text(table.note)}}}" + "\n")
    opening = (
        rf"{{\smallskip\centering\fontsize{{{font_size:g}}}{{{1.2 * font_size:g}}}\selectfont"
        rf"\setlength{{\tabcolsep}}{{{_BETWEEN_COLUMNS * font_size / 2:g}pt}}"
        r"\renewcommand{\arraystretch}{1.15}"
    )
    return opening + "\n" + "\\par\\medskip\n".join(parts) + "\\par}\n"


@lru_cache(maxsize=10_000)
def _width(text: str, bold: bool = False) -> float:
    return sum(_WIDTHS.get(character, _OTHER_WIDTH) for character in text) * _BOLD**bold


def _laid_out(table: PrintedTable, room: float, head: float, body: float, stacked: bool) -> _Layout:
    """Headings and cells are wrapped at these widths. If `stacked`, intervals go under means."""
    rows = [table.headings, *table.rows]
    limits = [head, *(body if row[1:] else room - 2 for row in table.rows)]
    cells = [
        [_wrapped(t, limit, stacked) for t in row] for row, limit in zip(rows, limits, strict=True)
    ]
    widths = [0.0] * len(table.headings)
    for row, wrapped in zip(rows, cells, strict=True):
        for k, lines in enumerate(wrapped if row[1:] else ()):
            widest = max(_width(line, isinstance(row[k], Bold)) for line in lines)
            widths[k] = max(widths[k], widest + _BETWEEN_COLUMNS)
    # The outer edges have no padding.
    room, keys = room + _BETWEEN_COLUMNS, list(range(table.keys))
    if sum(widths[: table.keys]) + max(widths[table.keys :], default=0) > room:
        keys = []
    blocks = [list(keys)]
    for k in range(len(keys), len(widths)):
        if sum(widths[j] for j in blocks[-1]) + widths[k] > room and blocks[-1] != keys:
            blocks.append(list(keys))
        blocks[-1].append(k)
    return _Layout(cells, blocks, bool(keys) and max(widths) <= room)


@lru_cache(maxsize=100_000)
def _wrapped(text: str, limit: float, stacked: bool) -> Lines:
    text = re.sub(r"^-(?=\d[\d.%† ±]*$)", "−", " ".join(text.split()))
    if re.fullmatch(r"\S+ ± \S+|[≤≥] \S+", text):
        return text.replace(" ± ", "\n±").splitlines() if stacked else [text]
    lines = [""]
    for piece in _pieces(text, max(limit, _LONGEST_WORD)):
        if lines[-1] and _width((lines[-1] + piece).rstrip()) > limit:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _pieces(text: str, longest: float) -> Iterator[str]:
    """Between these a line may break: after a space or a name's punctuation, or in a long word."""
    for word in re.split(r"(?<= )|(?<=[^\W\d][-_:./=])", text):
        while _width(word.rstrip()) > longest:
            length = max(n for n in range(1, len(word)) if _width(word[:n]) <= longest)
            yield word[:length]
            word = word[length:]
        yield word


def _tabulars(table: PrintedTable, layout: _Layout, block: Sequence[int]) -> Iterator[str]:
    def line(row: Sequence[str], wrapped: list[Lines], below: bool = False) -> str:
        if not row[1:]:
            title = _cell(wrapped[0], "l", "textit", below)
            return rf"\hline\multicolumn{{{len(block)}}}{{@{{}}l@{{}}}}{{{title}}} \\"
        font = ["textbf" if isinstance(text, Bold) else "" for text in row]
        return " & ".join(_cell(wrapped[k], sides[k], font[k], below) for k in block) + r" \\"

    def tabular(body: list[str]) -> str:
        rule = [] if body[:1] and body[0].startswith(r"\hline") else [r"\hline"]
        columns = "".join(sides[k] for k in block)
        top = (rf"\begin{{tabular}}[b]{{@{{}}{columns}@{{}}}}", r"\hline")
        heading = line(table.headings, layout.cells[0], below=True)
        return "\n".join((*top, heading, *rule, *body, r"\hline", r"\end{tabular}", ""))

    sides, body, height = ["r" if right else "l" for right in table.numeric], [], 0
    for row, wrapped in zip(table.rows, layout.cells[1:], strict=True):
        if (height := height + max(map(len, wrapped))) > _LINES_A_BLOCK and body:
            yield tabular(body)
            body, height = [], max(map(len, wrapped))
        body.append(line(row, wrapped))
    yield tabular(body)


def _cell(lines: Lines, side: str, font: str, below: bool) -> str:
    texts = [rf"\{font}{{{latex_text(line)}}}" if font else latex_text(line) for line in lines]
    if len(texts) == 1:
        return texts[0]
    stack = r"\\".join(texts)
    return rf"\begin{{tabular}}[{'b' if below else 't'}]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}"
