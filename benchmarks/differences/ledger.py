"""What a model says of two solutions: the parts of the objective, and the slack in its limits."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.instance import Instance
from ...solvers.iis.wording import ids_of
from ...solvers.milp.through_model import Linked

_NOISE = 1e-9


def losses(instance: Instance, linked: Linked, a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    program, parts = linked.form.program, defaultdict(lambda: np.zeros(2))
    headings_of = _headings(instance, linked)
    for column in np.flatnonzero((a != 0) | (b != 0)).tolist():
        if price := linked.form.prices.get(column):
            for heading in headings_of(linked.form.variables[column]):
                parts[heading] += price * np.array([a[column], b[column]])
    sign = 1 if program.maximise else -1
    rows = [
        (*heading, *values, sign * (values[1] - values[0]))
        for heading, values in parts.items()
        if not np.isclose(*values, rtol=_NOISE, atol=0)
    ]
    table = pd.DataFrame(rows, columns=["by", "id", "a", "b", "lost"])
    return _largest_first(table, "by", table["lost"])


def _headings(instance: Instance, linked: Linked) -> Any:
    """A decision counts under each of its ids, and any other variable under its own name."""
    keys, terms = linked.decisions.keys, linked.decisions.terms
    each = len(terms) // max(len(keys), 1)
    key_of = {id(term): keys[k // each] for k, term in enumerate(terms)}
    columns = instance.solution_schema.columns

    def headings(variable: Any) -> Iterator[tuple[str, Any]]:
        key = key_of.get(id(variable), ())
        named = [(c.name, label) for c, label in zip(columns, key, strict=False) if c.kind == "id"]
        yield from named[::-1] or [(variable.parent_component().name, _label(variable))]

    return headings


def limits(linked: Linked, a: np.ndarray, b: np.ndarray) -> pd.DataFrame:
    program, constraints = linked.form.program, linked.form.constraints
    used = np.array([program.matrix @ a, program.matrix @ b])
    below, above = program.row_upper - used, used - program.row_lower
    is_upper = below[0] <= above[0]
    limit = np.where(is_upper, program.row_upper, program.row_lower)
    slack, size = np.where(is_upper, below, above), abs(program.matrix) @ (np.abs(a) + np.abs(b))
    slack[np.abs(slack) <= _NOISE * size] = 0
    # A row with a limit of 0 ties variables to each other, and is of interest only if it differs.
    shown = (np.abs(slack[0] - slack[1]) > _NOISE * size) | ((slack[0] != 0) & (limit != 0))
    shown &= (program.row_lower < program.row_upper) | (slack != 0).any(axis=0)
    rows = [
        (c.parent_component().name, _label(c), limit[k] + 0.0, *slack[:, k])
        for k, c in enumerate(constraints)
        if shown[k] and np.isfinite(limit[k])
    ]
    table = pd.DataFrame(rows, columns=["constraint", "id", "limit", "a_slack", "b_slack"])
    broken = np.where(table["a_slack"] < 0, np.inf, 0)
    return _largest_first(table, "constraint", table["a_slack"] - table["b_slack"] + broken)


def _label(part: Any) -> Any:
    ids = ids_of(part)
    return ids[0] if len(ids) == 1 else ", ".join(map(str, ids))


def _largest_first(table: pd.DataFrame, group: str, size: Any) -> pd.DataFrame:
    order = np.lexsort((-np.asarray(size, float), pd.factorize(table[group])[0]))
    return table.iloc[order].reset_index(drop=True)
