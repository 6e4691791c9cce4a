"""The audit's rows as one Markdown page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from ..tables import Markup, PrintedTable
from . import papers
from .verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, UNBROKEN, Reading

# A reading shows this many figures. `--json` has them all.
_POINTS_SHOWN = 3
_OUTCOMES = {REPRODUCED: "holds", NOT_REPRODUCED: "fails", INCONCLUSIVE: "undecided"}
Row = Mapping[str, Any]


def as_markdown(rows: Sequence[Row], command: str) -> str:
    sections = [
        {"paper": paper, "rows": own, "tally": _tally(own), "open": _open_matters(own)}
        for paper in papers().values()
        if (own := [row for row in rows if row["paper"] == paper.citation])
    ]
    text = Path(__file__).with_name("page.md").read_text(encoding="utf-8")
    template = jinja2.Environment(trim_blocks=True, lstrip_blocks=True).from_string(text)
    return template.render(sections=sections, command=command, table=_table, readings=_readings)


def _tally(rows: Sequence[Row]) -> str:
    verdicts = Counter(
        UNBROKEN if row["verdict"].startswith(UNBROKEN) else row["in_words"]
        for row in rows
        if not row["ours"]
    )
    return "; ".join(f"{verdict} ({count})" for verdict, count in verdicts.most_common())


def _open_matters(rows: Sequence[Row]) -> dict[str, int]:
    """Numbered, since several claims share each."""
    matters = dict.fromkeys(matter for row in rows for matter in row["left_open"])
    return {matter: number for number, matter in enumerate(matters, start=1)}


def _table(rows: Sequence[Row], ours: bool) -> str:
    cells = [
        [
            Markup(f"[{row['place']}](#{row['id']})") if row["tested"] else row["place"],
            *(row[key] for key in ("statement", "in_words", "measured")),
        ]
        for row in rows
        if row["ours"] == ours
    ]
    headings = ("Place", *(("Our question", "Answer") if ours else ("Claim", "Verdict")))
    return PrintedTable((*headings, "Measured"), cells, [False] * 4).as_markdown() if cells else ""


def _name(reading: Row) -> str:
    return Reading(reading["setting"], ()).name


def _names(readings: Sequence[Row]) -> str:
    return Markup("; ".join(f"`{_name(reading)}`" for reading in readings))


def _readings(readings: Sequence[Row], heading: str) -> str:
    """Readings that hold throughout share a row. The others say where they do not."""
    holding = [reading for reading in readings if reading["verdict"] == REPRODUCED]
    rows = []
    if holding:
        example = "With the first: " * bool(holding[1:]) + _figures(holding[0]["points"][:1])
        rows.append([_names(holding), "holds", example])
    for reading in readings:
        if reading not in holding:
            points = sorted(reading["points"], key=lambda p: p["verdict"] != NOT_REPRODUCED)
            counts = Counter(point["verdict"] for point in points)
            outcome = ", ".join(
                f"{word} at {counts[verdict]}" if points[1:] else word
                for verdict, word in _OUTCOMES.items()
                if counts[verdict]
            )
            misses = [point for point in points if point["verdict"] != REPRODUCED]
            rows.append([_names([reading]), outcome, _figures(misses)])
    return PrintedTable((heading, "Points", "Figures"), rows, [False] * 3).as_markdown()


def _figures(points: Sequence[Row]) -> str:
    sentences = [
        f"{_OUTCOMES[p['verdict']].capitalize()}{' at ' * bool(p['at'])}{p['at']}: {p['figure']}."
        for p in points[:_POINTS_SHOWN]
    ]
    for verdict, word in _OUTCOMES.items():
        if others := [p["at"] for p in points[_POINTS_SHOWN:] if p["verdict"] == verdict]:
            sentences.append(f"Also {word} at {'; '.join(others)}.")
    return " ".join(sentences)
