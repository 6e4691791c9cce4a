"""The audit's rows as one Markdown page."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from ..formatting import markdown_table
from . import papers
from . import verdicts as said

_NEVER_CONTRADICTED, _NEVER_SHOWN = "never contradicted", "never shown"
_OPENINGS = {
    said.UNBROKEN: "No counterexample was found to",
    said.VACUOUS: "Too loose to be tested at the paper's settings",
    said.REPRODUCED: "Reproduced",
    _NEVER_CONTRADICTED: "Holds wherever our test can decide",
    said.IN_PART: "Holds in part of the range",
    said.DEPENDS: "Depends on how the paper is read",
    said.INCONCLUSIVE: "Our test cannot decide",
    _NEVER_SHOWN: "Not reproduced wherever our test can decide",
    said.NOT_REPRODUCED: "Not reproduced by our implementation on our data",
    said.REFUTED: "Refuted, with a witness",
    said.NOT_TESTED: "Not tested",
    said.NEEDS_DATA: "Not tested without the data",
}
Row = Mapping[str, Any]


def as_markdown(rows: Sequence[Row], command: str) -> str:
    sections = [
        {"paper": paper, "rows": own, "lines": list(_plain_lines(own)), "open": _open_matters(own)}
        for paper in papers().values()
        if (own := [row for row in rows if row["paper"] == paper.citation])
    ]
    text = Path(__file__).with_name("page.md").read_text(encoding="utf-8")
    template = jinja2.Environment(trim_blocks=True, lstrip_blocks=True).from_string(text)
    return template.render(sections=sections, command=command, table=_table, readings=_readings)


def _plain_lines(rows: Sequence[Row]) -> Iterator[str]:
    for verdict, opening in _OPENINGS.items():
        if own := [row for row in rows if _gist(row).startswith(verdict)]:
            named = (f"{row['title']} ([{row['place']}](#{row['id']}))" for row in own)
            yield f"**{opening}:** {'; '.join(named)}."


def _gist(row: Row) -> str:
    """A mixed verdict reads as partly negative, even where points are only too close to call."""
    points = {point["verdict"] for reading in row["readings"] for point in reading["points"]}
    if row["verdict"] not in (said.DEPENDS, said.IN_PART):
        return row["verdict"]
    if said.NOT_REPRODUCED not in points:
        return _NEVER_CONTRADICTED
    return row["verdict"] if said.REPRODUCED in points else _NEVER_SHOWN


def _open_matters(rows: Sequence[Row]) -> dict[str, int]:
    """Numbered, since several claims share each."""
    matters = dict.fromkeys(matter for row in rows for matter in row["left_open"])
    return {matter: number for number, matter in enumerate(matters, start=1)}


def _table(rows: Sequence[Row]) -> str:
    keys = ("place", "statement", "verdict", "measured")
    return markdown_table(
        ("Place", "Claim", "Verdict", "Measured"), ([row[key] for key in keys] for row in rows)
    )


def _readings(row: Row) -> str:
    cells = (
        (said.Reading(reading["setting"], ()).name, reading["where"], reading["figure"])
        for reading in row["readings"]
    )
    return markdown_table(("Reading", "Verdict", "Figures"), cells)
