"""One group's part of a report: its tables and its figures."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ..comparison import for_summaries
from ..formatting import counted
from .figures import draw_curve, draw_gaps, draw_profile
from .look import Look
from .tables import (
    ReportTable,
    changes_of_winner,
    failure_table,
    gap_table,
    metric_table,
    pair_table,
    paper_table,
    reference_table,
    swept_data,
)


class Section:
    """`group` is what the sweep's plan says of it, and `sizes` are by instance key."""

    def __init__(
        self,
        number: int,
        name: str,
        runs: Any,
        group: Mapping[str, Any],
        sizes: Mapping[str, Mapping[str, int]],
        look: Look,
    ) -> None:
        self.slug = f"{number}-{re.sub(r'[^a-z0-9]+', '-', name.lower()).strip('-')[:40]}"
        self.name, self.about, self._look = name, group.get("about", ""), look
        self._swept = group.get("swept", [])
        self._metrics = [metric for metric in group.get("metrics", ()) if metric not in runs]
        runs = look.arranged(runs)
        figures = {
            metric: pd.to_numeric([all_of.get(metric) for all_of in runs["metrics"]], "coerce")
            for metric in self._metrics
        }
        hindsight = (runs["knew"] == "hindsight") & (runs["knew"] == "online").any()
        series = runs["method"].mask(hindsight, runs["method"] + " (hindsight)")
        self._all_runs = runs = runs.assign(**figures, series=series)
        # To find no solution where there is none is no failure.
        is_infeasible = runs["reference"] == "infeasible"
        self._runs = runs if is_infeasible.all() else runs[~is_infeasible]
        left_out = runs["instance"].nunique() - self._runs["instance"].nunique()
        self._left_out = (
            f"Left out: {counted(left_out, 'infeasible instance')}." if left_out else ""
        )
        self._axes = self._by_size(sizes) | {look.label(k): self._values(k) for k in self._swept}

    def _values(self, swept: str) -> Any:
        return self._runs["parameters"].map(lambda point: str(point.get(swept)))

    def _by_size(self, sizes: Mapping[str, Mapping[str, int]]) -> dict[str, Any]:
        """Instances from files have no swept value, and are told apart by their numbers of ids."""
        own = [sizes.get(key, {}) for key in self._runs.get("instance_key", ())]
        if not own or not all(size and size.keys() == own[0].keys() for size in own):
            return {}
        texts = [" × ".join(map(str, size.values())) for size in own]
        return {" × ".join(map(self._look.label, own[0])): pd.Series(texts, self._runs.index)}

    @cached_property
    def change_of_winner(self) -> str:
        return changes_of_winner(self._runs, self._axes)

    def paper(self, timed: bool = True) -> ReportTable:
        """Without a reference there are no gaps, and the objective stands in."""
        if self._runs["reference"].isna().all() and self._runs["objective"].notna().any():
            label = self._look.label("objective")
            return metric_table(self._runs, self._axes, "objective", label, "paper")
        return self._noted(paper_table(self._runs, self._axes, "paper", timed))

    def _noted(self, table: ReportTable) -> ReportTable:
        return replace(table, note=f"{table.note} {self._left_out}".strip())

    @cached_property
    def by_metric(self) -> list[ReportTable]:
        return [
            self._noted(
                metric_table(self._runs, self._axes, m, self._look.label(m), _stem(f"paper-{m}"))
            )
            for m in self._metrics
            if self._runs[m].notna().any()
        ]

    @cached_property
    def tables(self) -> dict[str, ReportTable]:
        runs, mine, warning = self._runs, self._look.mine, self.change_of_winner
        long = (
            pair_table(runs, mine and self._look.label(mine), warning),
            failure_table(runs),
            gap_table(runs, self._metrics, warning),
            *self._by_one_key(),
        )
        noted = (self._noted(table) for table in long if table)
        tables = (self.paper(), *self.by_metric, *noted, reference_table(self._all_runs))
        return {table.name: table for table in tables}

    def _by_one_key(self) -> Iterator[ReportTable]:
        for k, swept in enumerate(self._swept if self._runs["gap"].notna().any() else (), start=1):
            values = self._values(swept)
            table = paper_table(self._runs, {self._look.label(swept): values}, f"gaps{k}", False)
            warning = self.change_of_winner if len(self._axes) > 1 else ""
            note = f"{table.note} {warning}".strip()
            yield replace(table, data=swept_data(self._runs, swept, values), note=note)

    @property
    def details(self) -> list[ReportTable]:
        """The tables that a page folds away."""
        by_key = [t for name, t in self.tables.items() if re.fullmatch(r"gaps\d+", name)]
        return [*(by_key if len(self._axes) > 1 else ()), self.tables["references"]]

    @property
    def kinds(self) -> dict[str, int]:
        return self.tables["references"].data["reference"].value_counts().to_dict()

    @property
    def scored_by_model(self) -> list[str]:
        """The problems that have no evaluator. An earlier release's table lacks the column."""
        if "scored_by" not in (runs := self._runs):
            return []
        return runs.loc[runs["scored_by"] == "model", "problem"].unique().tolist()

    @property
    def text(self) -> str:
        """All of a user's words that a figure may show."""
        values = (value for key in self._swept for value in self._values(key).unique())
        words = (*self._runs["series"].unique(), *self._swept, *self._metrics, *values)
        return "".join(map(str, (*words, *self._look.labels.values())))

    def figures(self) -> Iterator[tuple[str, str, Callable[[Any], None]]]:
        """Each figure's name, its caption, and what draws it."""
        finite = {c: self._runs[c].replace(math.inf, math.nan) for c in ("gap", "ratio")}
        runs, look = self._runs.assign(**finite), self._look
        for k, swept in enumerate(self._swept, start=1):
            others = " and ".join(look.label(key) for key in self._swept if key != swept)
            over = f", averaged over {others}" if others else ""
            for column in ("objective", "gap", *self._metrics):
                if runs[column].notna().any():
                    caption = f"{look.label(column)} against {look.label(swept)}{over}"
                    draw = partial(draw_curve, runs, swept=swept, column=column, look=look)
                    yield _stem(f"curve{k}-{column}"), caption, draw
        if runs["gap"].notna().any():
            yield "gaps", "Each run's gap, with quartiles", partial(draw_gaps, runs, look=look)
        if runs["ratio"].notna().any() and runs["instance"].nunique() > 1:
            for column, what in (("ratio", "quality"), ("seconds", "time")):
                draw = partial(draw_profile, runs, column=column)
                yield f"profile-{what}", f"Performance profile: {what}", draw


def change_of_winner(results: Any, group: str) -> str:
    """What a mean over one group of a sweep would hide."""
    sweep, runs = json.loads(results.attrs["sweep"]), results[results["group"] == group]
    about = sweep["groups"][group], sweep.get("sizes", {})
    return Section(0, group, for_summaries(runs), *about, Look()).change_of_winner


def _stem(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text)
