"""Puts a report together."""

import base64
import io
import json
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ...models.common.output import write_file, write_folder
from ..comparison import for_summaries
from ..plots.saving import new_figure
from ..plots.style import styled
from .figures import draw_curve, draw_gaps, draw_profile
from .tables import failure_table, gap_table, reference_table, swept_table

_ROWS_SHOWN = 300


def write_report(results: Any, page: Path, title: str | None, extras: Path | None) -> None:
    """With `extras`, that folder is replaced by one that holds each table and figure as files."""
    sweep = json.loads(results.attrs.get("sweep", "{}"))
    files: dict[str, bytes] | None = {} if extras else None
    groups = for_summaries(results).groupby(
        "group" if "group" in results else "problem", sort=False
    )
    sections = [
        _section(
            f"{k}-{re.sub(r'[^a-z0-9]+', '-', name.lower()).strip('-')[:40]}",
            name,
            runs,
            sweep.get("groups", {}).get(name, {}),
            files,
        )
        for k, (name, runs) in enumerate(groups, start=1)
    ]
    text = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True
    ).from_string(text)
    about = {"title": title or sweep.get("name", "Results"), "runs": len(results), "sweep": sweep}
    if extras and files is not None:
        write_folder(extras, files)
    write_file(
        page,
        template.render(sections=sections, rows_shown=_ROWS_SHOWN, **about).encode(
            "utf-8", "replace"
        ),
    )


def _section(
    slug: str, name: str, runs: Any, group: Mapping[str, Any], files: dict[str, bytes] | None
) -> dict[str, Any]:
    metrics = [m for m in group.get("metrics", ()) if m not in runs]
    runs = runs.assign(
        **{
            m: pd.to_numeric(
                runs["metrics"].map(lambda all_of, m=m: all_of.get(m)), errors="coerce"
            )
            for m in metrics
        }
    )
    tables = {
        "gaps": gap_table(runs, metrics),
        "references": reference_table(runs),
        "failures": failure_table(runs),
    }
    swept = group.get("swept", [])
    by_value = [
        swept_table(runs, parameter, f"gaps{k}")
        for k, parameter in enumerate(swept, start=1)
        if runs["gap"].notna().any()
    ]
    finite = runs.assign(**{c: runs[c].replace(math.inf, math.nan) for c in ("gap", "ratio")})
    figures = []
    for stem, caption, draw in _figures(finite, swept, metrics):
        images = _render(draw, ("svg",) if files is None else ("svg", "pdf", "png"))
        figures.append({"caption": caption, "svg": base64.b64encode(images["svg"]).decode()})
        if files is not None:
            files |= {f"{slug}-{stem}.{suffix}": image for suffix, image in images.items()}
    if files is not None:
        for table in filter(None, (*tables.values(), *by_value)):
            files |= {f"{slug}-{table.name}.{end}": data for end, data in table.files().items()}
    kinds = tables["references"].data["reference"].value_counts().to_dict()
    return {
        "slug": slug,
        "name": name,
        "kinds": kinds,
        "scored_by_model": _scored_by_model(runs),
        "figures": figures,
        "by_value": by_value,
        **tables,
    }


def _scored_by_model(runs: Any) -> list[str]:
    """The problems that have no evaluator. An earlier release's table lacks the column."""
    if "scored_by" not in runs:
        return []
    return runs.loc[runs["scored_by"] == "model", "problem"].unique().tolist()


def _figures(
    runs: Any, swept: list[str], metrics: list[str]
) -> Iterator[tuple[str, str, Callable[[Any], None]]]:
    for k, parameter in enumerate(swept, start=1):
        for column in (c for c in ("objective", "gap", *metrics) if runs[c].notna().any()):
            stem = re.sub(r"[^A-Za-z0-9]+", "-", f"curve{k}-{column}")
            yield (
                stem,
                f"{column} against {parameter}",
                partial(draw_curve, runs, swept=parameter, column=column),
            )
    if runs["gap"].notna().any():
        yield "gaps", "Distribution of gaps", partial(draw_gaps, runs)
    if runs["ratio"].notna().any() and runs["instance"].nunique() > 1:
        for column, what in (("ratio", "quality"), ("seconds", "time")):
            yield (
                f"profile-{what}",
                f"Performance profile: {what}",
                partial(draw_profile, runs, column=column),
            )


def _render(draw: Callable[[Any], None], suffixes: tuple[str, ...]) -> dict[str, bytes]:
    figure, (ax,) = new_figure()
    figure.set_size_inches(5.2, 3.9)
    images = {}
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(ax)
        for suffix in suffixes:
            figure.savefig(data := io.BytesIO(), format=suffix, dpi=200)
            figure.set_layout_engine("none")
            images[suffix] = data.getvalue()
    return images
