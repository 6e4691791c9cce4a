"""The tables that papers print: a row for each size or swept value, a column for each method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ..formatting import MISSING, TO_A_BOUND, counted, number
from ..intervals import Interval, over_instances
from .table import Best, Table

BOUND_NOTE = (
    f"{TO_A_BOUND}Some or all of these gaps are to a bound, not to a proved optimum, so the true "
    "gap may be smaller."
)
# What tells the rows apart: for each heading, one text for each run.
Axes = Mapping[str, Any]


def paper_table(runs: Any, axes: Axes, name: str, timed: bool = True) -> Table:
    methods, gaps, times, records = _methods(runs), [], [], []
    for at, here in _points(runs, axes):
        instances = here.drop_duplicates("instance")["reference"]
        proved = f"{(instances == 'optimum').sum()}/{len(instances)}"
        own = [here[here["series"] == method] for method in methods]
        figures = [_figures(one) for one in own]
        best = _best(own, [_percentage(one["mean gap"]) for one in figures])
        cells = [_gap_cell(one, is_best) for one, is_best in zip(figures, best, strict=True)]
        gaps.append([*at, proved, *cells])
        times.append([*at, "", *(_seconds(one["mean seconds"]) for one in figures)])
        point = dict(zip(axes, at, strict=False)) | {"instances": len(instances)}
        records += [
            point | {"proved": (instances == "optimum").sum(), "method": method, **one, "best": b}
            for method, one, b in zip(methods, figures, best, strict=True)
            if one["runs"]
        ]
    data, keys = pd.DataFrame(records), [*axes] or ["instances"]
    rows = [["Gap (%)"], *gaps, ["Time (s)"], *times] if timed else gaps
    caption = f"Gaps by {' and '.join(axes)}" if axes else "Gaps"
    numeric = [False] * len(keys) + [True] * (len(methods) + 1)
    note = _note(runs, data)
    return Table(name, caption, data, [*keys, "proved", *methods], rows, numeric, note, len(keys))


def metric_table(runs: Any, axes: Axes, metric: str, label: str, name: str) -> Table:
    methods, rows, records = _methods(runs[runs[metric].notna()]), [], []
    for at, here in _points(runs, axes):
        own = [here[here["series"] == method] for method in methods]
        means = [over_instances(one, metric) for one in own]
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
    if failed:
        note += f" {counted(failed, 'run')} failed or broke a constraint; (k/n) is k valid of n."
    data = pd.DataFrame(records)
    return Table(name, caption, data, [*keys, *methods], rows, numeric, note, len(keys))


def changes_of_winner(runs: Any, axes: Axes) -> str:
    """A sentence on which method is best where, unless one is best everywhere."""
    methods, wins, points = _methods(runs), {}, list(_points(runs, axes))
    for at, here in points:
        own = [here[here["series"] == method] for method in methods]
        best = _best(own, [_percentage(over_instances(one, "gap").mean) for one in own])
        for method in (method for method, is_best in zip(methods, best, strict=True) if is_best):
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
    gap, valid = over_instances(own, "gap"), own["objective"].notna()
    return {
        "mean gap": gap.mean,
        "± 95%": gap.half,
        "runs": len(own),
        "valid": valid.sum(),
        "gaps to a bound": (valid & (own["reference"] == "bound")).sum(),
        "mean seconds": own["seconds"].mean(),
    }


def _best(own: Sequence[Any], shown: Sequence[str]) -> list[bool]:
    """The least gap as it is shown. Failing on the hard instances is no way to have it.

    Nor does a method that knew the future compete with those that did not.
    """
    any_online = any((one["knew"] == "online").any() for one in own)
    means = [
        over_instances(one, "gap").mean
        if one["objective"].notna().all() and not (any_online and (one["knew"] != "online").any())
        else math.nan
        for one in own
    ]
    least = min((mean for mean in means if math.isfinite(mean)), default=math.nan)
    return [
        math.isfinite(mean) and text == _percentage(least)
        for mean, text in zip(means, shown, strict=True)
    ]


def _gap_cell(figures: Mapping[str, Any], is_best: bool) -> str:
    if not figures["runs"]:
        return ""
    text = _percentage(figures["mean gap"]) if figures["valid"] else "failed"
    text += TO_A_BOUND * bool(figures["gaps to a bound"])
    if math.isfinite(figures["± 95%"]):
        text += f" ± {100 * figures['± 95%']:.{_decimals(figures['mean gap'])}f}"
    text += _share(figures["valid"], figures["runs"])
    return Best(text) if is_best else text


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


def _note(runs: Any, data: Any) -> str:
    if data.empty:
        return ""
    over = "instances" if data["instances"].max() > 1 else "seeds"
    among = " among the online methods" * ({"online", "hindsight"} <= set(runs["knew"]))
    failed = int((data["runs"] - data["valid"]).sum())
    sentences = (
        f"Mean gap in per cent ± its 95% interval over {over}, with the best{among} in bold.",
        "Proved: the instances with a proved optimum.",
        BOUND_NOTE * bool(data["gaps to a bound"].any()),
        f"{counted(failed, 'run')} failed or broke a constraint; (k/n) marks a mean over the k "
        "valid runs of n, which is never bold." * bool(failed),
    )
    return " ".join(filter(None, sentences))
