"""Puts a report together: its page, and its tables and figures as files."""

import base64
import json
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from ...instances.tabular.delimited import to_csv
from ...models.common.output import write_file, write_folder
from ...solvers.core.method import log
from ..comparison import for_summaries
from ..environment import environment
from ..tables import Bold, beyond_pdflatex, markdown_text
from .figures import print_style, render
from .look import COLUMN_INCHES, FONT_POINTS, Look
from .section import Section
from .tables import ReportTable

_ROWS_SHOWN = 300


def write_report(
    results: Any, page: Path, title: str | None, folder: Path | None, look: Look
) -> None:
    """With a sweep's `folder`, its `report` is replaced by each table and figure as files."""
    sweep = json.loads(results.attrs.get("sweep", "{}"))
    look = look.with_full_names(results["method"].unique().tolist())
    sections, files = _sections(results, sweep, look), dict[str, bytes]()
    figures = {section.slug: list(_figures(section, look, files, folder)) for section in sections}
    title, commands = str(title or sweep.get("name", "Results")), sweep.get("commands", [])

    def latex(table: ReportTable) -> str:
        return table.as_latex(look.width or COLUMN_INCHES, look.font_size or FONT_POINTS)

    if folder:
        commands = [
            *commands,
            shlex.join(["crowdopt", "report", str(folder), *look.as_arguments()]),
        ]
        for section in sections:
            for table in section.tables.values():
                stem, note = f"{section.slug}-{table.name}", markdown_text(table.note)
                files[f"{stem}.csv"] = to_csv(table.data)
                files[f"{stem}.md"] = _encoded(
                    table.as_markdown() + (f"\n{note}\n" if note else "")
                )
                files[f"{stem}.tex"] = _encoded(latex(table))
        files["summary.md"] = _encoded("\n".join(_summary(title, sweep, sections, len(results))))
        write_folder(folder / "report", files)
        if odd := beyond_pdflatex("".join(section.text for section in sections)):
            log.warning("pdflatex will print ? for %s; XeLaTeX or LuaLaTeX can set them", odd[:10])
    pages = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.tests["best"] = lambda cell: isinstance(cell, Bold)
    template = pages.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    about = {"title": title, "runs": len(results), "sweep": sweep, "commands": commands}
    about |= {"here": environment(), "rows_shown": _ROWS_SHOWN, "latex": latex}
    write_file(page, _encoded(template.render(sections=sections, figures=figures, **about)))


def _sections(results: Any, sweep: Mapping[str, Any], look: Look) -> list[Section]:
    groups, sizes = sweep.get("groups", {}), sweep.get("sizes", {})
    keys = [key for group in groups.values() for key in (*group["swept"], *group["metrics"])]
    kinds = {kind for size in sizes.values() for kind in size}
    look.require_known(results["method"].unique().tolist(), [*keys, *kinds])
    by_group = for_summaries(results).groupby(
        "group" if "group" in results else "problem", sort=False
    )
    return [
        Section(number, name, runs, groups.get(name, {}), sizes, look)
        for number, (name, runs) in enumerate(by_group, start=1)
    ]


def _figures(
    section: Section, look: Look, files: dict[str, bytes], folder: Path | None
) -> Iterator[dict[str, str]]:
    with print_style(look, section.text):
        for stem, caption, draw in section.figures():
            images = render(draw, ("svg", "pdf", "png") if folder else ("svg",))
            files |= {f"{section.slug}-{stem}.{end}": image for end, image in images.items()}
            yield {"caption": caption, "svg": base64.b64encode(images["svg"]).decode()}


def _summary(
    title: str, sweep: Mapping[str, Any], sections: Sequence[Section], runs: int
) -> Iterator[str]:
    """The gaps and metrics of every group. Times are left out, so a rerun gives the same text."""

    def paragraph(*texts: str) -> list[str]:
        return [f"{markdown_text(' '.join(texts))}\n"] if any(texts) else []

    yield f"## {markdown_text(title)}\n"
    yield from paragraph(sweep.get("about", ""))
    if runs < sweep.get("planned", 0):
        yield f"This sweep is partial: {runs} of {sweep['planned']} runs have finished.\n"
    said = set()
    for section in sections:
        yield f"### {markdown_text(section.name)}\n"
        yield from paragraph(section.about)
        yield (table := section.paper(timed=False)).as_markdown()
        yield from paragraph(section.change_of_winner, "" if table.note in said else table.note)
        said.add(table.note)
        for table in section.by_metric:
            yield from (*paragraph(table.note), table.as_markdown())


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "replace")
