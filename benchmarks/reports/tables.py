"""The long tables of a report: by method, by pair of methods, by instance, and of failures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..formatting import MISSING, TO_A_BOUND, bound_text, counted, fixed, number, percent
from ..intervals import Interval, over_draws
from ..pairing import LEVEL, draws_needed, paired
from ..sweeps.published import against_published
from .paper_tables import BOUND_NOTE, NO_INTERVAL_NOTE, sample_size
from .table import Bold, ReportTable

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
        c + TO_A_BOUND * bool(b and c != MISSING) for c, b in zip(cells, to_a_bound, strict=True)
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
        NO_INTERVAL_NOTE * bool((data["mean gap"].notna() & data["± 95%"].isna()).any()),
        warning,
        BOUND_NOTE * any(to_a_bound),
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
        text = mean + TO_A_BOUND * bool(in_gap and row["to_bound"]) + sign + half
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
        f"Too few draws: a winner needs {draws_needed(len(data))}." * bool(data["too_few"].any()),
        BOUND_NOTE * bool(in_gap and data["to_bound"].any()),
        warning,
    )
    note = " ".join(filter(None, sentences))
    headings = ("A", "B", "W/T/L", "failed", "lead of A", "p")
    numeric = [False, False, True, True, True, True]
    return ReportTable("pairs", "Which method is better?", data, headings, rows, numeric, note, 2)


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
    note = (
        f"Gaps are measured against the optimum, or a bound on it. {BOUND_NOTE * any(to_a_bound)}"
    )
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
    return replace(_shown(table, texts), headings=headings, note=note.strip())


def failure_table(runs: Any) -> ReportTable | None:
    failed = runs[runs["objective"].isna() & ~(runs["is_bound"] & runs["message"].isna())]
    rows = [
        method | {"status": status, "runs": len(messages), "example": messages.iloc[0]}
        for method, own in _by_method(failed)
        for status, messages in own.groupby("status", sort=False)["message"]
    ]
    data = pd.DataFrame(rows)
    return ReportTable.of("failures", "Runs without a valid solution", data, {}) if rows else None
