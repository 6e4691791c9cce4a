"""Is one method better than another? Paired comparisons on the same instances."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..models.common.errors import unknown_name
from .comparison import for_summaries
from .intervals import ROUNDING, cautious_interval

LEVEL = 0.05
# Objectives this close, relative to their size, differ only by rounding.
_TIE = 1e-9
# Additions for the exact distribution, which is enough for 500 draws with any ties.
_MOST_EXACT_STEPS = 1.3e8
_COLUMNS = (
    *("method", "other", "instances", "wins", "ties", "losses", "failed", "other_failed"),
    *("both_valid", "unit", "difference", "half_interval", "to_bound", "p", "p_holm", "better"),
    *("draws", "too_few"),
)


def paired(results: pd.DataFrame, method: str | None = None) -> pd.DataFrame:
    """Compares every two methods, or `method` with each other one, on the same instances.

    Parameters
    ----------
    results
        From `compare`, `bench` or `load_results`. Each group or problem is a family of its own.

    Returns
    -------
    pandas.DataFrame
        One row a pair. Seeds are averaged first, and then the `instances` of each of the `draws`:
        those made from one seed or file, as the column `draw` says. `wins`, `ties` and `losses`
        count draws. A method loses a draw if it failed or was invalid on more of its instances
        than the other; `failed` and `other_failed` count such runs. `difference` is the mean lead
        of `method`, from the `both_valid` instances, with its 95% `half_interval`. Its `unit` is
        the "gap", or the "objective" where a gap is missing; `to_bound` counts the instances
        without a proved optimum. `p` is from Wilcoxon's two-sided signed-rank test, in which a
        failure ranks as the largest loss, and `p_holm` is corrected for the family's pairs.
        `better` names the winner if it is under 0.05. `too_few` says that winning every draw
        would not have been enough.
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


def draws_needed(comparisons: int) -> int:
    """The fewest draws with which one of so many comparisons can have a winner."""
    return math.floor(math.log2(2 * comparisons / LEVEL)) + 1


def shown_worse(runs: Any, method: str, comparisons: int) -> set[str]:
    """The methods that `method` beats, with Bonferroni's correction for `comparisons`."""
    if runs["draw"].nunique() < draws_needed(comparisons):
        return set()
    return {
        row["other"]
        for row in _pairs(runs, method)
        if row["better"] == "method" and comparisons * row["p"] < LEVEL
    }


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
        name: own.groupby(["draw", "instance", "point"], sort=False).agg(totals)
        for name, own in runs.groupby("method", sort=False)
    }
    pairs = [(method, other) for other in by_method if other != method and method in by_method]
    for first, second in combinations(by_method, 2) if method is None else pairs:
        aligned = by_method[first].align(by_method[second], join="inner", axis=0)
        if len(aligned[0]):
            mine, other = (one.groupby(level=["draw", "instance"]).agg(totals) for one in aligned)
            yield {"method": first, "other": second, "unit": unit, **_compared(mine, other, unit)}


def _compared(mine: Any, other: Any, unit: str) -> dict[str, Any]:
    draw = pd.factorize(mine.index.get_level_values("draw"))[0]
    both_valid = ((mine["failed"] == 0) & (other["failed"] == 0)).to_numpy()
    differ = both_valid & ~np.isclose(mine["merit"], other["merit"], rtol=_TIE, atol=0)
    counts = np.bincount(draw, both_valid)

    def by_draw(values: Any) -> np.ndarray:
        return np.bincount(draw, np.where(differ, values, 0)) / counts.clip(min=1)

    leads = by_draw(mine["score"] - other["score"])
    # A difference has the rounding of its terms, and a gap has that of a ratio near 1.
    noise = ROUNDING * by_draw(mine["score"].abs() + other["score"].abs() + (unit == "gap"))
    leads[np.abs(leads) <= noise] = 0
    lost = (other["failed"] > 0).to_numpy(int) - (mine["failed"] > 0).to_numpy(int)
    forfeits = np.sign(np.bincount(draw, lost))
    ranked = np.where(forfeits, forfeits * (2 * np.abs(leads).max() or 1), leads)
    ranks = _signed_ranks(ranked[ranked != 0], np.where(forfeits, 0, noise)[ranked != 0])
    lead = cautious_interval(leads[counts > 0], noise.max())
    return {
        "instances": len(mine),
        "draws": len(ranked),
        "wins": int((ranked > 0).sum()),
        "ties": int((ranked == 0).sum()),
        "losses": int((ranked < 0).sum()),
        "failed": int(mine["failed"].sum()),
        "other_failed": int(other["failed"].sum()),
        "both_valid": int(both_valid.sum()),
        "difference": lead.mean,
        "half_interval": lead.half,
        "to_bound": int(mine["to_bound"].sum()),
        "p": _p_value(ranks),
        "better": "method" if ranks.sum() > 0 else "other",
    }


def _signed_ranks(leads: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Doubled, so that they are whole. Sizes within their `noise` share their mean rank."""
    order = np.argsort(np.abs(leads))
    leads, noise = leads[order], noise[order]
    is_larger = np.diff(np.abs(leads), prepend=-np.inf) > noise + np.r_[0, noise][:-1]
    tied = np.diff(np.flatnonzero(is_larger), append=len(leads))
    return np.sign(leads).astype(int) * np.repeat(2 * tied.cumsum() - tied + 1, tied)


def _p_value(ranks: np.ndarray) -> float:
    """The chance of a sum so far from 0, if each rank's sign were a coin's toss."""
    if not ranks.sum():
        return 1.0
    ranks = ranks // np.gcd.reduce(ranks)
    sizes, lead = np.abs(ranks), abs(int(ranks.sum()))
    if len(sizes) * float(sizes.sum()) > _MOST_EXACT_STEPS:
        return math.erfc((lead - 1) / math.sqrt(2 * np.square(sizes, dtype=float).sum()))
    # The chance of each sum of the losing side's ranks, up to the one that was seen.
    chances = np.zeros((sizes.sum() - lead) // 2 + 1)
    chances[0] = 1
    for size in sizes:
        chances[size:] += chances[:-size]
        chances /= 2
    return min(2 * float(chances.sum()), 1.0)


def _corrected(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Holm's step-down method."""
    so_far = 0.0
    for k, row in enumerate(sorted(rows, key=lambda row: row["p"])):
        row["p_holm"] = so_far = max(so_far, min((len(rows) - k) * row["p"], 1.0))
        row["better"] = row[row["better"]] if so_far < LEVEL else None
        row["too_few"] = so_far >= LEVEL and row["draws"] < draws_needed(len(rows))
    return rows
