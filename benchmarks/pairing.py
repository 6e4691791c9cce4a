"""Is one method better than another? Paired comparisons on the same instances."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..models.common.errors import unknown_name
from .comparison import for_summaries
from .intervals import interval

LEVEL = 0.05
# Objectives this close, relative to their size, differ only by rounding.
_TIE = 1e-9
_COLUMNS = (
    *("method", "other", "instances", "wins", "ties", "losses", "failed", "other_failed"),
    *("both_valid", "unit", "difference", "half_interval", "to_bound", "p", "p_holm", "better"),
)


def paired(results: pd.DataFrame, method: str | None = None) -> pd.DataFrame:
    """Compares every two methods, or `method` with each other one, instance by instance.

    Parameters
    ----------
    results
        From `compare`, `bench` or `load_results`. Each group or problem is a family of its own.

    Returns
    -------
    pandas.DataFrame
        One row a pair. Seeds are averaged first. A method loses an instance on which any of its
        runs failed or was invalid, and ties if the other did too; `failed` and `other_failed`
        count those runs. `difference` is the mean lead of `method` over the `both_valid`
        instances, with its 95% `half_interval`. Its `unit` is the "gap", or the "objective" where
        a gap is missing; `to_bound` counts the instances without a proved optimum. `p` is from
        Wilcoxon's two-sided signed-rank test, in which a failure ranks as the largest loss, and
        `p_holm` is corrected for the family's pairs. `better` names the winner if it is under 0.05.
    """
    table = for_summaries(results)
    table = table[(table["method"] != "bound") | table["objective"].notna()]
    if method is not None and method not in set(table["method"]):
        raise unknown_name("method", method, table["method"].unique())
    family = "group" if "group" in table else "problem"
    rows = [
        {family: name} | row
        for name, runs in table.groupby(family, sort=False)
        for row in _corrected(list(_pairs(runs, method)))
    ]
    return pd.DataFrame(rows, columns=[family, *_COLUMNS])


def _pairs(runs: Any, method: str | None) -> Iterator[dict[str, Any]]:
    valid, sign = runs["objective"].notna(), np.where(runs["sense"] == "min", -1, 1)
    unit = "gap" if np.isfinite(runs.loc[valid, "gap"]).all() else "objective"
    runs = runs.assign(
        merit=sign * runs["objective"],
        score=-runs["gap"] if unit == "gap" else sign * runs["objective"],
        failed=~valid,
        to_bound=runs["reference"] == "bound",
        # A swept option of a method gives one instance several runs, which are no new evidence.
        point=runs["parameters"].map(str) if "parameters" in runs else "",
    )
    # No method can solve these, so they say nothing of any.
    runs = runs[runs["reference"] != "infeasible"]
    totals = {"merit": "mean", "score": "mean", "failed": "sum", "to_bound": "any"}
    by_method = {
        name: own.groupby(["instance", "point"], sort=False).agg(totals)
        for name, own in runs.groupby("method", sort=False)
    }
    pairs = [(method, other) for other in by_method if other != method and method in by_method]
    for first, second in combinations(by_method, 2) if method is None else pairs:
        aligned = by_method[first].align(by_method[second], join="inner", axis=0)
        if len(aligned[0]):
            mine, other = (table.groupby(level="instance").agg(totals) for table in aligned)
            yield {"method": first, "other": second, "unit": unit, **_compared(mine, other)}


def _compared(mine: Any, other: Any) -> dict[str, Any]:
    from scipy.stats import wilcoxon

    both_valid = ((mine["failed"] == 0) & (other["failed"] == 0)).to_numpy()
    is_tie = np.isclose(mine["merit"], other["merit"], rtol=_TIE, atol=0)
    leads = np.where(is_tie | ~both_valid, 0, mine["score"] - other["score"])
    forfeits = (other["failed"] > 0).to_numpy(int) - (mine["failed"] > 0).to_numpy(int)
    ranked = leads + forfeits * (2 * np.abs(leads).max() or 1)
    lead, decided = interval(leads[both_valid]), ranked[ranked != 0]
    test: Any = wilcoxon(decided) if len(decided) else None
    ranks = np.sign(decided) * pd.Series(np.abs(decided)).rank().to_numpy()
    return {
        "instances": len(mine),
        "wins": int((ranked > 0).sum()),
        "ties": int((ranked == 0).sum()),
        "losses": int((ranked < 0).sum()),
        "failed": int(mine["failed"].sum()),
        "other_failed": int(other["failed"].sum()),
        "both_valid": int(both_valid.sum()),
        "difference": lead.mean,
        "half_interval": lead.half,
        "to_bound": int(mine["to_bound"].sum()),
        "p": float(test.pvalue) if test else 1.0,
        "better": "method" if ranks.sum() > 0 else "other",
    }


def _corrected(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Holm's step-down method."""
    so_far = 0.0
    for k, row in enumerate(sorted(rows, key=lambda row: row["p"])):
        row["p_holm"] = so_far = max(so_far, min((len(rows) - k) * row["p"], 1.0))
        row["better"] = row[row["better"]] if so_far < LEVEL else None
    return rows
