"""The tables of a report.

First those that papers print, with a row for each size or swept value and a column for each
method. Then the long ones: by method, by pair of methods, by instance, and of failures.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..formatting import MISSING, TO_A_BOUND, bound_text, counted, fixed, number, percent
from ..intervals import Interval, over_draws
from ..pairing import LEVEL, draws_needed, paired, shown_worse
from ..sweeps.results import against_published
from ..tables import Bold, PrintedTable

Formats = Mapping[str, Callable[[Any], str]]


@dataclass(frozen=True, kw_only=True)
class ReportTable(PrintedTable):
    """A table as people read it, with the numbers behind it as `data`, for the CSV."""

    name: str
    caption: str
    data: pd.DataFrame

    @classmethod
    def of(cls, name: str, caption: str, data: pd.DataFrame, formats: Formats, **more: Any) -> Self:
        """The data as it is, with these formats for its columns."""
        columns = [
            map(formats.get(str(heading), lambda value: number(value, 6)), cells.tolist())
            for heading, cells in data.items()
        ]
        numeric = [pd.api.types.is_numeric_dtype(cells) for _, cells in data.items()]
        rows = [list(row) for row in zip(*columns, strict=True)]
        headings = list(map(str, data.columns))
        return cls(headings, rows, numeric, name=name, caption=caption, data=data, **more)


BOUND_NOTE = (
    f"{TO_A_BOUND}Some or all of these gaps are to a bound, not to a proved optimum, so the true "
    "gap may be smaller."
)
NO_INTERVAL_NOTE = "A mean has no interval where too few draws differ."
# What tells the rows apart: for each heading, one text for each run.
Axes = Mapping[str, Any]


def sample_size(instances: int, draws: int) -> str:
    return f"{counted(instances, 'instance')} from {counted(draws, 'independent draw')}"


def paper_table(runs: Any, axes: Axes, name: str, timed: bool = True) -> ReportTable:
    methods, gaps, times, records = _methods(runs), [], [], []
    points = list(_points(runs, axes))
    for at, here in points:
        instances = here.drop_duplicates("instance")["reference"]
        proved = f"{(instances == 'optimum').sum()}/{len(instances)}"
        own = [here[here["series"] == method] for method in methods]
        figures = [_figures(one) for one in own]
        best, bold = _best(own, [one["mean gap"] for one in figures], len(points))
        cells = [_gap_cell(one, is_bold) for one, is_bold in zip(figures, bold, strict=True)]
        gaps.append([*at, proved, *cells])
        times.append([*at, "", *(_seconds(one["mean seconds"]) for one in figures)])
        point = dict(zip(axes, at, strict=False)) | {"instances": len(instances)}
        records += [
            point
            | {"proved": (instances == "optimum").sum(), "method": method, **one, "best": b}
            | {"bold": is_bold, "draws": here["draw"].nunique()}
            for method, one, b, is_bold in zip(methods, figures, best, bold, strict=True)
            if one["runs"]
        ]
    data, keys = pd.DataFrame(records), [*axes] or ["instances"]
    rows = [["Gap (%)"], *gaps, ["Time (s)"], *times] if timed else gaps
    caption = f"Gaps by {' and '.join(axes)}" if axes else "Gaps"
    numeric = [False] * len(keys) + [True] * (len(methods) + 1)
    note = _note(runs, data, len(points))
    headings = [*keys, "proved", *methods]
    return ReportTable(
        headings, rows, numeric, note, len(keys), name=name, caption=caption, data=data
    )


def metric_table(runs: Any, axes: Axes, metric: str, label: str, name: str) -> ReportTable:
    methods, rows, records = _methods(runs[runs[metric].notna()]), [], []
    for at, here in _points(runs, axes):
        own = [here[here["series"] == method] for method in methods]
        means = [over_draws(one, metric) for one in own]
        shares = (_share(one["objective"].notna().sum(), len(one)) for one in own)
        rows.append([*at, *(_amount(m) + share for m, share in zip(means, shares, strict=True))])
        records += [
            dict(zip(axes, at, strict=False)) | {"method": m, "mean": one.mean, "± 95%": one.half}
            for m, one in zip(methods, means, strict=True)
        ]
    keys = [*axes] or ["instances"]
    numeric = [False] * len(keys) + [True] * len(methods)
    caption = f"{label} by {' and '.join(axes)}" if axes else label
    failed = int((runs["objective"].isna() & ~runs["is_bound"]).sum())
    note = f"{label}: the mean ± its 95% interval."
    if any(not math.isnan(one["mean"]) and math.isnan(one["± 95%"]) for one in records):
        note += f" {NO_INTERVAL_NOTE}"
    if failed:
        note += f" {counted(failed, 'run')} failed or broke a constraint; (k/n) is k valid of n."
    data = pd.DataFrame(records)
    return ReportTable(
        [*keys, *methods], rows, numeric, note, len(keys), name=name, caption=caption, data=data
    )


def changes_of_winner(runs: Any, axes: Axes) -> str:
    """A sentence on which method is best where, unless one is best everywhere."""
    methods, wins, points = _methods(runs), {}, list(_points(runs, axes))
    for at, here in points:
        own = [here[here["series"] == method] for method in methods]
        _, bold = _best(own, [over_draws(one, "gap").mean for one in own], len(points))
        for method in (method for method, is_bold in zip(methods, bold, strict=True) if is_bold):
            wins.setdefault(method, []).append(f"({', '.join(at)})" if at[1:] else at[0])
    decided = {at for places in wins.values() for at in places}
    if not wins or any(len(places) == len(decided) for places in wins.values()):
        return ""
    where = "; ".join(f"{method} at {', '.join(places)}" for method, places in wins.items())
    return f"The best method changes with {' and '.join(axes)}: {where}."


def _methods(runs: Any) -> list[str]:
    return runs.loc[~runs["is_bound"], "series"].unique().tolist()


def _points(runs: Any, axes: Axes) -> Iterator[tuple[list[str], Any]]:
    if not axes:
        yield ["all"], runs
        return
    # In the order of the plan, whatever the order of the methods.
    for at, here in runs.sort_index().groupby([axes[name] for name in axes], sort=False):
        yield list(at), here


def _figures(own: Any) -> dict[str, Any]:
    gap, valid = over_draws(own, "gap"), own["objective"].notna()
    return {
        "mean gap": gap.mean,
        "± 95%": gap.half,
        "runs": len(own),
        "valid": valid.sum(),
        "gaps to a bound": (valid & (own["reference"] == "bound")).sum(),
        "mean seconds": own["seconds"].mean(),
    }


def _best(own: Sequence[Any], means: Sequence[float], rows: int) -> tuple[list[bool], list[bool]]:
    """Which methods have the least gap as it is shown, and which are set in bold.

    One of two equal methods has the least by chance, so bold needs a test: it marks those that
    are not shown to be worse, if some are. Failing on the hard instances is no way to either.
    Nor does a method that knew the future compete with those that did not.
    """
    any_online = any((one["knew"] == "online").any() for one in own)
    rivals = [k for k, one in enumerate(own) if not (any_online and any(one["knew"] != "online"))]
    whole = [k for k in rivals if own[k]["objective"].notna().all() and math.isfinite(means[k])]
    if not whole:
        return [False] * len(own), [False] * len(own)
    first = min(whole, key=lambda k: means[k])
    runs = pd.concat([own[k].assign(method=str(k)) for k in rivals])
    worse = shown_worse(runs, str(first), rows)
    best = [k in whole and _percentage(m) == _percentage(means[first]) for k, m in enumerate(means)]
    return best, [bool(worse) and k in whole and str(k) not in worse for k in range(len(own))]


def _gap_cell(figures: Mapping[str, Any], is_bold: bool) -> str:
    if not figures["runs"]:
        return ""
    text = _percentage(figures["mean gap"]) if figures["valid"] else "failed"
    if figures["gaps to a bound"]:
        text += TO_A_BOUND
    if math.isfinite(figures["± 95%"]):
        text += f" ± {100 * figures['± 95%']:.{_decimals(figures['mean gap'])}f}"
    text += _share(figures["valid"], figures["runs"])
    return Bold(text) if is_bold else text


def _share(valid: int, runs: int) -> str:
    return f" ({valid}/{runs})" if valid < runs else ""


def _decimals(share: float) -> int:
    return 2 if share < 0.09995 else 1 if share < 0.9995 else 0


def _percentage(share: float) -> str:
    if not math.isfinite(share):
        return MISSING if math.isnan(share) else "∞"
    return "<0.01" if 1e-9 < share < 5e-5 else f"{100 * share:.{_decimals(share)}f}"


def _seconds(seconds: float) -> str:
    if math.isnan(seconds):
        return ""
    decimals = 4 if seconds < 0.01 else 3 if seconds < 1 else 1
    return "<0.0001" if seconds < 5e-5 else f"{seconds:.{decimals}f}"


def _amount(mean: Interval) -> str:
    """Three digits, or four where the interval would hardly show."""
    if not mean.mean or not math.isfinite(mean.mean):
        return number(mean.mean)
    if not 1e-3 < abs(mean.mean) < 1e6:
        return f"{mean:.1e}"
    decimals = 2 - math.floor(math.log10(abs(mean.mean)))
    return f"{mean:.{max(decimals + (0 < mean.half < 2 * 10**-decimals), 0)}f}"


def _note(runs: Any, data: Any, rows: int) -> str:
    if data.empty:
        return ""
    fewest, most, needed = min(data["draws"]), max(data["draws"]), draws_needed(rows)
    over = (f"{fewest} to " if fewest < most else "") + counted(most, "independent draw")
    if (single := data["instances"] == 1).any():
        over = "seeds" if single.all() else f"{over}, or over seeds in a row of one instance"
    among = " among the online methods" if {"online", "hindsight"} <= set(runs["knew"]) else ""
    failed = int((data["runs"] - data["valid"]).sum())
    sentences = (
        f"Mean gap in per cent ± its 95% interval over {over}.",
        NO_INTERVAL_NOTE if any(data["mean gap"].notna() & data["± 95%"].isna()) else "",
        f"Bold: the best{among} and any not shown to be worse, if some are (paired test, "
        f"p < {LEVEL} over all rows)."
        if data["bold"].any()
        else "",
        f"Too few draws: a row needs {needed} to show a best method."
        if fewest < needed and data["method"].nunique() > 1
        else "",
        "Proved: the instances with a proved optimum.",
        BOUND_NOTE if data["gaps to a bound"].any() else "",
        f"{counted(failed, 'run')} failed or broke a constraint; (k/n) marks a mean over the k "
        "valid runs of n, which is never bold."
        if failed
        else "",
    )
    return " ".join(filter(None, sentences))


_FORMATS = {
    **dict.fromkeys(("mean gap", "± 95%", "worst gap", "gap"), percent),
    **dict.fromkeys(("worst ratio", "mean seconds", "seconds"), fixed),
    "time × first": lambda ratio: number(ratio, 3),
}
_REFERENCES = {"optimum": "yes", "bound": "no", "infeasible": "infeasible", "none": "no reference"}


def _by_method(runs: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each method's first cells and its runs. Runs in hindsight are never averaged with online."""
    said = runs["knew"].notna().any()
    for (method, knew), own in runs.groupby(["method", "knew"], sort=False, dropna=False):
        yield {"method": method} | ({"knew": knew} if said else {}), own


def _shown(
    table: ReportTable, columns: dict[str, list[str]], without: Sequence[str] = ()
) -> ReportTable:
    """With other texts in some columns, and without some that only the CSV needs."""
    kept = [k for k, heading in enumerate(table.headings) if heading not in without]
    rows = [
        [columns[h][n] if (h := table.headings[k]) in columns else row[k] for k in kept]
        for n, row in enumerate(table.rows)
    ]
    headings, numeric = ([cells[k] for k in kept] for cells in (table.headings, table.numeric))
    return replace(table, headings=headings, rows=rows, numeric=numeric)


def _marked(table: ReportTable, heading: str, to_a_bound: Sequence[bool]) -> list[str]:
    cells = (row[table.headings.index(heading)] for row in table.rows)
    return [
        c + TO_A_BOUND if b and c != MISSING else c for c, b in zip(cells, to_a_bound, strict=True)
    ]


def gap_table(runs: Any, metrics: Sequence[str], warning: str = "") -> ReportTable:
    first_times, rows, objectives, valid_of = None, [], [], []
    for method, own in _by_method(runs):
        valid, gap = own["objective"].notna(), over_draws(own, "gap")
        times = own.groupby("instance")["seconds"].mean().clip(lower=1e-6)
        first_times = times if first_times is None else first_times
        rows.append(
            {
                **method,
                "mean gap": gap.mean,
                "± 95%": gap.half,
                "worst gap": own["gap"].max(),
                "worst ratio": own["ratio"].max(),
                "runs": len(own),
                "valid": valid.sum(),
                "to optimum": (valid & (own["reference"] == "optimum")).sum(),
                **{metric: own[metric].mean() for metric in metrics},
                "mean seconds": own["seconds"].mean(),
                "time × first": np.exp(np.log(times / first_times).mean()),
                "mean objective": own["objective"].mean(),
            }
        )
        is_bound = own["is_bound"].all() and not valid.any()
        bound = bound_text(own["sense"].iloc[0], own["bound"].mean(), 6)
        objectives.append(bound if is_bound else number(own["objective"].mean(), 6))
        valid_of.append("bound only" if is_bound else f"{valid.sum()}/{len(own)}")
    data = pd.DataFrame(rows)
    to_a_bound = ((data["to optimum"] < data["valid"]) & data["mean gap"].notna()).tolist()
    sentences = (
        f"On {sample_size(runs['instance'].nunique(), runs['draw'].nunique())}.",
        NO_INTERVAL_NOTE if any(data["mean gap"].notna() & data["± 95%"].isna()) else "",
        warning,
        BOUND_NOTE if any(to_a_bound) else "",
    )
    note = " ".join(filter(None, sentences))
    table = ReportTable.of("gaps", "Over all instances", data, _FORMATS, note=note)
    texts = {h: _marked(table, h, to_a_bound) for h in ("mean gap", "worst gap", "worst ratio")}
    texts |= {"valid": valid_of, "mean objective": objectives}
    return _shown(table, texts, without=("runs", "to optimum"))


def swept_data(runs: Any, parameter: str, values: Any) -> pd.DataFrame:
    """The means for each value of one swept key, in long form."""
    rows = []
    for value, at_value in runs.groupby(values, sort=False):
        for method, own in _by_method(at_value):
            gap, point = over_draws(own, "gap"), {"at": f"{parameter} = {value}", **method}
            rows.append(point | {"mean gap": gap.mean, "± 95%": gap.half, "runs": len(own)})
    return pd.DataFrame(rows)


def pair_table(runs: Any, mine: str | None, warning: str = "") -> ReportTable | None:
    runs = runs[~runs["is_bound"]]
    if mine is not None and not (runs["method"] == mine).any():
        return None
    if (data := paired(runs.drop(columns="group", errors="ignore"), mine)).empty:
        return None
    in_gap, rows = set(data["unit"]) == {"gap"}, []
    for row in data.to_dict("records"):
        lead = Interval(row["difference"], row["half_interval"])
        text = f"{Interval(100 * lead.mean, 100 * lead.half):.2f}" if in_gap else f"{lead:.4g}"
        mean, sign, half = text.partition(" ±")
        text = mean + (TO_A_BOUND if in_gap and row["to_bound"] else "") + sign + half
        rows.append(
            [
                *(Bold(m) if m == row["better"] else m for m in (row["method"], row["other"])),
                "{wins}/{ties}/{losses}".format(**row),
                "{failed}/{other_failed}".format(**row),
                text if row["both_valid"] else MISSING,
                "<0.001" if row["p_holm"] < 0.001 else f"{row['p_holm']:.3f}",
            ]
        )
    unit = "percentage points of gap" if in_gap else "the objective's units"
    size, comparisons = data[["instances", "draws"]].max(), counted(len(data), "comparison")
    sentences = (
        f"On the same {sample_size(*size)}: A's wins, ties and losses, by draw; the runs of A and "
        "of B that failed or broke a constraint, which count as the largest loss; A's mean lead in "
        f"{unit} where both are valid, ± its 95% interval; and Wilcoxon's signed-rank test, with "
        f"Holm's correction for {comparisons}. Where p < {LEVEL}, the better is bold.",
        f"Too few draws: a winner needs {draws_needed(len(data))}." if any(data["too_few"]) else "",
        BOUND_NOTE if in_gap and any(data["to_bound"]) else "",
        warning,
    )
    note = " ".join(filter(None, sentences))
    headings = ("A", "B", "W/T/L", "failed", "lead of A", "p")
    numeric = [False, False, True, True, True, True]
    caption = "Which method is better?"
    return ReportTable(headings, rows, numeric, note, 2, name="pairs", caption=caption, data=data)


def reference_table(runs: Any) -> ReportTable:
    rows, references = [], []
    for instance, own in runs.sort_index().groupby("instance", sort=False):
        first, sign = own.iloc[0], -1 if (own["sense"] == "min").any() else 1
        row = {
            "instance": instance,
            "reference": first["reference"] if isinstance(first["reference"], str) else "none",
            "bound": first["bound"],
            "best objective": sign * (sign * own["objective"]).max(),
            "gap": own["gap"].min(),
        }
        if pd.notna(first.get("published_value")):
            best = {**first, "objective": row["best objective"]}
            row |= {
                "seconds": first["seconds"],
                "published": first["published_value"],
                "ours": against_published(best),
            }
        rows.append(row)
        is_bound = row["reference"] == "bound"
        value = bound_text(first["sense"], first["bound"], 7) if is_bound else number(row["bound"])
        references.append(value)
    data = pd.DataFrame(rows)
    to_a_bound = (data["reference"] == "bound").tolist()
    note = "Gaps are measured against the optimum, or a bound on it."
    if any(to_a_bound):
        note += f" {BOUND_NOTE}"
    table = ReportTable.of(
        "references", "What each instance's gaps are measured against", data, _FORMATS
    )
    texts = {
        "reference": [_REFERENCES[kind] for kind in data["reference"]],
        "bound": references,
        "gap": _marked(table, "gap", to_a_bound),
    }
    names = {
        "reference": "proved",
        "bound": "optimum",
        "best objective": "best method's objective",
        "gap": "best method's gap",
    }
    headings = [names.get(heading, heading) for heading in table.headings]
    return replace(_shown(table, texts), headings=headings, note=note)


def failure_table(runs: Any) -> ReportTable | None:
    failed = runs[runs["objective"].isna() & ~(runs["is_bound"] & runs["message"].isna())]
    rows = [
        method | {"status": status, "runs": len(messages), "example": messages.iloc[0]}
        for method, own in _by_method(failed)
        for status, messages in own.groupby("status", sort=False)["message"]
    ]
    data = pd.DataFrame(rows)
    return ReportTable.of("failures", "Runs without a valid solution", data, {}) if rows else None
