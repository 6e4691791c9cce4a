"""The audit's rows as one Markdown page."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from ..formatting import markdown_table
from . import papers
from . import verdicts as said

_OPENINGS = {
    said.UNBROKEN: "No counterexample was found to",
    said.VACUOUS: "Too loose to be tested at the paper's settings",
    said.REPRODUCED: "Reproduced",
    said.IN_PART: "Holds in part of the range",
    said.DEPENDS: "Depends on how the paper is read",
    said.INCONCLUSIVE: "Our test cannot decide",
    said.NOT_REPRODUCED: "Not reproduced by our implementation on our data",
    said.REFUTED: "Refuted, with a witness",
    said.NOT_TESTED: "Not tested",
    said.NEEDS_DATA: "Not tested without the data",
}
Row = Mapping[str, Any]


def as_markdown(rows: Sequence[Row], command: str) -> str:
    sections = [
        {"name": name, "paper": paper, "rows": own, "lines": list(_plain_lines(own))}
        for name, paper in papers().items()
        if (own := [row for row in rows if row["paper"] == paper.citation])
    ]
    text = Path(__file__).with_name("page.md").read_text(encoding="utf-8")
    template = jinja2.Environment(trim_blocks=True, lstrip_blocks=True).from_string(text)
    return template.render(sections=sections, command=command, table=_table, readings=_readings)


def _plain_lines(rows: Sequence[Row]) -> Iterator[str]:
    for verdict, opening in _OPENINGS.items():
        if own := [row for row in rows if row["verdict"].startswith(verdict)]:
            named = (f"{row['title']} ([{row['place']}](#{row['id']}))" for row in own)
            yield f"**{opening}:** {'; '.join(named)}."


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
