"""The tables of a report, and their forms as CSV, Markdown and LaTeX."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...instances.files.delimited import to_csv
from ..formatting import fixed, latex_text, markdown_text, number, percent
from ..intervals import Interval, interval
from ..sweeps.published import against_published

_FORMATS: dict[str, Callable[[Any], str]] = {
    "mean gap": percent,
    "± 95%": percent,
    "worst gap": percent,
    "gap": percent,
    "worst ratio": fixed,
    "mean seconds": fixed,
    "seconds": fixed,
    "time × first": lambda ratio: number(ratio, 3),
}


@dataclass(frozen=True)
class Table:
    """`data` holds numbers as numbers, which is how the CSV gets them."""

    name: str
    caption: str
    data: pd.DataFrame

    @property
    def headings(self) -> list[str]:
        return [str(name) for name in self.data.columns]

    @property
    def numeric(self) -> list[bool]:
        return [pd.api.types.is_numeric_dtype(cells) for _, cells in self.data.items()]

    @property
    def rows(self) -> list[list[str]]:
        columns = [
            map(_FORMATS.get(str(name), _figure), cells.tolist())
            for name, cells in self.data.items()
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def files(self) -> dict[str, bytes]:
        return {
            "csv": to_csv(self.data),
            "md": self._markdown().encode(),
            "tex": self._latex().encode(),
        }

    def _markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return f"| {' | '.join(map(markdown_text, cells))} |\n"

        rule = "|" + "|".join("--:" if right else "---" for right in self.numeric) + "|\n"
        return line(self.headings) + rule + "".join(map(line, self.rows))

    def _latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join(map(latex_text, cells)) + " \\\\\n"

        columns = "".join("r" if right else "l" for right in self.numeric)
        body = f"{line(self.headings)}\\hline\n{''.join(map(line, self.rows))}"
        return f"\\begin{{tabular}}{{{columns}}}\n\\hline\n{body}\\hline\n\\end{{tabular}}\n"


def _figure(value: Any) -> str:
    return number(value, 6)


def over_instances(runs: Any, column: str) -> Interval:
    """Seeds are averaged first, since runs on one instance are not independent of each other."""
    by_instance = runs.groupby("instance", sort=False)[column].mean()
    return interval(by_instance if len(by_instance) > 1 else runs[column])


def _by_method(runs: Any) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each method's first cells and its runs. Runs in hindsight are never averaged with online."""
    said = runs["knew"].notna().any()
    for (method, knew), own in runs.groupby(["method", "knew"], sort=False, dropna=False):
        yield {"method": method} | ({"knew": knew} if said else {}), own


def gap_table(runs: Any, metrics: Sequence[str]) -> Table:
    first_times, rows = None, []
    for method, own in _by_method(runs):
        valid, gap = own["objective"].notna(), over_instances(own, "gap")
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
            }
        )
    return Table("gaps", "Gaps by method", pd.DataFrame(rows))


def swept_table(runs: Any, parameter: str, name: str) -> Table:
    """The gap table's means, for each value of a swept parameter."""
    values = runs["parameters"].map(lambda point: str(point.get(parameter)))
    rows = []
    for value, at_value in runs.groupby(values, sort=False):
        for method, own in _by_method(at_value):
            gap, point = over_instances(own, "gap"), {"at": f"{parameter} = {value}", **method}
            rows.append(point | {"mean gap": gap.mean, "± 95%": gap.half, "runs": len(own)})
    return Table(name, f"Gaps by {parameter}", pd.DataFrame(rows))


def reference_table(runs: Any) -> Table:
    rows = []
    for instance, own in runs.groupby("instance", sort=False):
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
    return Table(
        "references", "Which references are optima, and which only bounds", pd.DataFrame(rows)
    )


def failure_table(runs: Any) -> Table | None:
    failed = runs[runs["objective"].isna() & runs["message"].notna()]
    rows = [
        method | {"status": status, "runs": len(messages), "example": messages.iloc[0]}
        for method, own in _by_method(failed)
        for status, messages in own.groupby("status", sort=False)["message"]
    ]
    return Table("failures", "Runs without a valid solution", pd.DataFrame(rows)) if rows else None
