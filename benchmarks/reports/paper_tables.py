"""The tables that papers print: a row for each size or swept value, a column for each method."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ..formatting import MISSING, TO_A_BOUND, counted, number
from ..intervals import Interval, over_draws
from ..pairing import LEVEL, draws_needed, shown_worse
from .table import Bold, ReportTable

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
    return ReportTable(
        name, caption, data, [*keys, "proved", *methods], rows, numeric, note, len(keys)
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
    return ReportTable(name, caption, data, [*keys, *methods], rows, numeric, note, len(keys))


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
    text += TO_A_BOUND * bool(figures["gaps to a bound"])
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
    over = f"{fewest} to " * bool(fewest < most) + counted(most, "independent draw")
    if (single := data["instances"] == 1).any():
        over = "seeds" if single.all() else f"{over}, or over seeds in a row of one instance"
    among = " among the online methods" * ({"online", "hindsight"} <= set(runs["knew"]))
    failed = int((data["runs"] - data["valid"]).sum())
    sentences = (
        f"Mean gap in per cent ± its 95% interval over {over}.",
        NO_INTERVAL_NOTE * bool((data["mean gap"].notna() & data["± 95%"].isna()).any()),
        f"Bold: the best{among} and any not shown to be worse, if some are (paired test, "
        f"p < {LEVEL} over all rows)." * bool(data["bold"].any()),
        f"Too few draws: a row needs {needed} to show a best method."
        * bool(fewest < needed and data["method"].nunique() > 1),
        "Proved: the instances with a proved optimum.",
        BOUND_NOTE * bool(data["gaps to a bound"].any()),
        f"{counted(failed, 'run')} failed or broke a constraint; (k/n) marks a mean over the k "
        "valid runs of n, which is never bold." * bool(failed),
    )
    return " ".join(filter(None, sentences))
