"""How results, comparisons and summaries are laid out."""

import math
import shlex
import sys
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from ..benchmarks.comparison import Comparison, for_summaries, frame_of, summarise
from ..benchmarks.formatting import MISSING, TO_A_BOUND, bound_text, counted, fixed, number, percent
from ..benchmarks.reference import kind_of
from ..benchmarks.reports import report
from ..solvers.core.method import log
from ..solvers.core.result import Result
from .printing import say, say_json, say_table

_NO_EVALUATOR = "the model itself, since the problem has no evaluator of its own"
_MOST_OWN_METRICS, _MOST_MEMBERS = 4, 20


def show_result(result: Result) -> None:
    say(f"{result.instance} ({result.problem}, {result.sense}) by {result.method}", "bold")
    proved = "" if result.status == "optimal" or result.gap is None else " to the bound"
    lines = {
        "status": result.status + (" (stopped by Ctrl-C)" if result.interrupted else ""),
        "knew": result.knew,
        "objective": None if result.objective is None else number(result.objective, 10),
        "bound": None if result.bound is None else number(result.bound, 10),
        "gap": None if result.gap is None else percent(result.gap) + proved,
        "seconds": fixed(result.seconds),
        "route": result.route,
        "confirmed by": result.confirmed_by,
        "message": result.message,
    }
    show_fields(lines | scoring(result.scored_by) | single_figures(result.metrics))
    if members := result.conflict:
        say("The constraints that conflict:")
        for one in members[:_MOST_MEMBERS]:
            say(f"  {one['constraint']}: {one['says']}")
        if len(members) > _MOST_MEMBERS:
            say(f"  and {len(members) - _MOST_MEMBERS:,} more; --json has them all")


def scoring(scored_by: str) -> dict[str, str]:
    return {"scored by": _NO_EVALUATOR} if scored_by == "model" else {}


def single_figures(metrics: dict[str, Any]) -> dict[str, str]:
    """The metrics that fit on a line; series are for `--json` and plots."""
    single = {k: v for k, v in metrics.items() if isinstance(v, int | float | str)}
    return {name: number(value, 5) for name, value in single.items()}


def show_fields(fields: dict[str, Any]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        if value is not None:
            say(f"  {name:<{width}}  {value}")


def show_each(comparisons: Iterable[Comparison], json: bool) -> list[Comparison]:
    """Prints each comparison as it ends, until one is interrupted."""
    shown = []
    for comparison in comparisons:
        if json:
            for record in comparison.records():
                say_json(record)
        else:
            _show_comparison(comparison)
        shown.append(comparison)
        if comparison.interrupted:
            break
    return shown


def _show_comparison(comparison: Comparison) -> None:
    instance, reference = comparison.instance, comparison.reference
    how = f"{reference.method}" + (f": {reference.route}" if reference.route else "")
    how += f"; confirmed by {reference.confirmed_by}" if reference.confirmed_by else ""
    headline = {
        "optimum": f"proved optimum {number(reference.bound)} ({how})",
        "bound": f"optimum not proved; gaps are to the bound {number(reference.bound)} ({how})",
        "infeasible": f"proved infeasible ({how}); `crowdopt solve` says why",
        None: "no bound was found, so there are no gaps",
    }[kind_of(reference)]
    say(f"{instance.name} ({instance.problem}, {instance.sense}): {headline}", "bold")
    runs = [list(group) for _, group in groupby(comparison.results, lambda result: result.method)]
    present = {name for result in comparison.results for name in result.metrics}
    metrics = {k: v for k, v in instance.definition.part("metric_headings").items() if k in present}
    if not instance.definition.states("metric_headings"):
        own = [name for result in comparison.results for name in single_figures(result.metrics)]
        metrics = metrics or {name: name for name in list(dict.fromkeys(own))[:_MOST_OWN_METRICS]}
    gap = "gap to bound" if kind_of(reference) == "bound" else "gap"
    headings = ("method", "status", "objective", gap, "ratio", *metrics.values(), "seconds")
    rows = [_row(results, list(metrics)) for results in runs]
    _say_methods(headings, rows, [results[0].knew for results in runs], text_columns=2)
    if (seeds := max(map(len, runs), default=0)) > 1:
        say(f"Randomised methods: means over {seeds} seeds; objective and gap over the valid runs.")
    for results in runs:
        if failed := next((r for r in results if r.objective is None and r.message), None):
            show_failure(failed.method, str(failed.message))
    remarks: dict[str, list[str]] = {}
    for first, *_ in runs:
        if first.route and first.method not in ("exact", "bound"):
            remarks.setdefault(first.route, []).append(first.method)
    for remark, methods in remarks.items():
        say(f"{', '.join(methods)}: {remark}")
    for metric, caveat in instance.definition.part("metric_caveats").items():
        if size := min(
            (r.metrics[metric] for r in comparison.results if metric in r.metrics), default=0
        ):
            say(caveat.format(size))
    if instance.definition.scored_by == "model":
        say(f"Solutions are scored by {_NO_EVALUATOR}.")
    if comparison.exact_skipped:
        say("`exact` is slow at this size. For a tighter reference, list it in --methods.")
    say()


def _say_methods(
    headings: Sequence[str], rows: Sequence[Sequence[str]], knew: Sequence[Any], text_columns: int
) -> None:
    """A table of methods. For an online problem, what each knew stands beside its name."""
    if any(isinstance(value, str) for value in knew):
        headings, text_columns = (headings[0], "knew", *headings[1:]), text_columns + 1
        rows = [[row[0], number(value), *row[1:]] for row, value in zip(rows, knew, strict=True)]
    say_table(headings, rows, left=range(text_columns))


def show_failure(method: str, message: str) -> None:
    say(message if message.startswith(f"{method} ") else f"{method}: {message}")


def _row(results: Sequence[Result], metrics: list[str]) -> list[str]:
    def mean(values: Any) -> Any:
        known = [value for value in values if value is not None]
        return fmean(known) if len(known) > 1 else next(iter(known), None)

    measured = [r for r in results if r.objective is not None and r.bound is not None]
    statuses = [result.status for result in results]
    status, objective = statuses[0], number(mean(r.objective for r in results))
    if results[0].method == "bound" and status == "unknown" and not results[0].message:
        status, objective = "bound only", bound_text(results[0].sense, results[0].bound)
    elif len(set(statuses)) > 1:
        status = f"{sum(r.objective is not None for r in results)}/{len(results)} valid"
    return [
        results[0].method,
        status,
        objective,
        percent(mean(math.inf if r.gap is None else r.gap for r in measured)),
        fixed(mean(r.ratio or math.inf for r in measured)),
        *(number(mean(r.metrics.get(name) for r in results), 4) for name in metrics),
        fixed(mean(r.seconds for r in results)),
    ]


def report_on(comparisons: Sequence[Comparison], page: Path, title: str) -> None:
    log.info("writing the report")
    report(frame_of(comparisons, [shlex.join(["crowdopt", *sys.argv[1:]])]), page, title=title)
    log.info("wrote %s", page, extra={"keep": True})


def show_summary(results: pd.DataFrame, title: str = "Over") -> None:
    summary, instances = (
        summarise(results),
        for_summaries(results).drop_duplicates(["problem", "instance"]),
    )
    proved = (instances["reference"] == "optimum").sum()
    infeasible = (instances["reference"] == "infeasible").sum()
    kinds = f"{proved} with a proved optimum"
    kinds += f", {infeasible} infeasible" if infeasible else ""
    say(f"{title} {counted(len(instances), 'instance')}, {kinds}", "bold")
    several = len(set(summary["problem"])) > 1
    rows, groups = [], for_summaries(results).groupby(["problem", "method"])
    for row in summary.to_dict("records"):
        own: Any = groups.get_group((row["problem"], row["method"]))
        valid, objective = f"{row['valid']}/{row['runs']}", number(own["objective"].mean(), 6)
        if row["method"] == "bound" and not row["valid"]:
            valid, objective = (
                "bound only",
                bound_text(own["sense"].iloc[0], own["bound"].mean(), 6),
            )
        gaps = percent(row["mean_gap"]), percent(row["worst_gap"]), fixed(row["worst_ratio"])
        mark = TO_A_BOUND if row["to_optimum"] < row["valid"] and gaps[0] != MISSING else ""
        name = f"{row['problem']} {row['method']}" if several else row["method"]
        rows.append([name, valid, objective, *(g + mark for g in gaps), fixed(row["mean_seconds"])])
    headings = ("method", "valid", "objective", "mean gap", "worst gap", "worst ratio", "seconds")
    _say_methods(headings, rows, summary["knew"].tolist(), text_columns=1)
    if any(row[3].endswith(TO_A_BOUND) for row in rows):
        say(f"{TO_A_BOUND} to a bound on some or all instances; the true gap may be smaller")
