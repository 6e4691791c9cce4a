"""The audit's rows as one Markdown page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from ..tables import Markup, PrintedTable
from . import Row, papers
from .verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, UNBROKEN, Point, Reading
from .wording import listed, outcomes, sentence

# A reading shows this many figures. `--json` has them all.
_POINTS_SHOWN = 3
_OUTCOMES = {REPRODUCED: "holds", NOT_REPRODUCED: "fails", INCONCLUSIVE: "undecided"}
_MISSES = (NOT_REPRODUCED, INCONCLUSIVE)


def as_markdown(rows: Sequence[Row], command: str) -> str:
    sections = [
        {"paper": paper, "rows": own, "tally": _tally(own), "open": _open_matters(own)}
        for paper in papers().values()
        if (own := [row for row in rows if row["paper"] == paper.citation])
    ]
    text = Path(__file__).with_name("page.md").read_text(encoding="utf-8")
    template = jinja2.Environment(trim_blocks=True, lstrip_blocks=True).from_string(text)
    return template.render(
        sections=sections, command=command, table=_table, readings=_readings, items=_items
    )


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


def _items(row: Row, numbers: Mapping[str, int]) -> str:
    return listed(sorted(numbers[matter] for matter in row["left_open"]))


def _table(rows: Sequence[Row], ours: bool) -> str:
    cells = [
        [
            Markup(f"[{row['place']}](#{row['id']})") if row["tested"] else row["place"],
            row["statement"],
            row["in_words"],
            sentence(row["measured"]),
        ]
        for row in rows
        if row["ours"] == ours
    ]
    headings = ("Place", *(("Our question", "Answer") if ours else ("Claim", "Verdict")))
    return PrintedTable((*headings, "Measured"), cells, [False] * 4).as_markdown() if cells else ""


def _names(readings: Sequence[Row]) -> str:
    return Markup("; ".join(f"`{Reading(reading['setting'], ()).name}`" for reading in readings))


def _readings(readings: Sequence[Row], heading: str) -> str:
    """Readings that hold throughout share a row. The others say where they do not."""
    holding = [reading for reading in readings if reading["verdict"] == REPRODUCED]
    rows = []
    if holding:
        example = _told(Point(**holding[0]["points"][0]))
        if holding[1:]:
            example = f"Under the first of these, it {example}"
        rows.append([_names(holding), "holds", sentence(example)])
    for reading in readings:
        if reading not in holding:
            points = [Point(**point) for point in reading["points"]]
            outcome = outcomes(points).removeprefix("is ")
            rows.append([_names([reading]), outcome, _misses(points)])
    return PrintedTable((heading, "Outcome", "Figures"), rows, [False] * 3).as_markdown()


def _misses(points: Sequence[Point]) -> str:
    """The failures first, and then the points that are undecided."""
    misses = [point for verdict in _MISSES for point in points if point.verdict == verdict]
    sentences = [sentence(_told(point)) for point in misses[:_POINTS_SHOWN]]
    for verdict in _MISSES:
        if others := [point.at for point in misses[_POINTS_SHOWN:] if point.verdict == verdict]:
            sentences.append(f"Also {_OUTCOMES[verdict]} for {listed(others)}.")
    return " ".join(sentences)


def _told(point: Point) -> str:
    place = f" for {point.at}" if point.at else ""
    return f"{_OUTCOMES[point.verdict]}{place}: {point.figure}"
