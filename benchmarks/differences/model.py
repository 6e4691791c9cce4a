"""What the model says of two solutions: the nearest optimum, the losses, and the slack."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...models.core.instance import Instance
from ...models.core.validation import Columns
from ...solvers.core.method import Run
from ...solvers.core.result import meets
from ...solvers.iis import ids_of
from ...solvers.milp.certify import solve_program
from ...solvers.milp.through_model import Linked

_AS_GOOD = 1e-10


def nearest(linked: Linked, good: np.ndarray, like: Columns, run: Run) -> tuple[Columns, bool]:
    """`good` has the model's variables. Also returns whether it was proved that none is nearer.

    The distance is the sum of the differences between the two solutions' decisions.
    """
    program, (terms, constants) = linked.form.program, linked.terms
    wanted, value = linked.decisions.values_for(like)[0] - constants, program.cost @ good
    room = _AS_GOOD * np.abs(program.cost * good).sum()
    limits = (value - room, np.inf) if program.maximise else (-np.inf, value + room)
    program = program.with_rows(sparse.csr_array(program.cost[None]), *np.array(limits)[:, None])

    # A decision that is wanted at one end of its range differs in one direction only.
    rising, falling = terms.maximum(0), terms.minimum(0)
    least = rising @ program.lower + falling @ program.upper
    most = rising @ program.upper + falling @ program.lower
    sign = np.where(wanted <= least, 1.0, np.where(wanted >= most, -1.0, 0.0))
    inner = np.flatnonzero(sign == 0)
    apart, blank = sparse.eye_array(len(inner)), (len(program.row_lower), len(inner))
    program = replace(
        program,
        matrix=sparse.hstack((program.matrix, sparse.csr_array(blank)), format="csr"),
        cost=np.append(terms.T @ sign, np.ones(len(inner))),
        lower=np.append(program.lower, np.zeros(len(inner))),
        upper=np.append(program.upper, (most - least)[inner]),
        integer=np.append(program.integer, np.zeros(len(inner), bool)),
        maximise=False,
        offset=-float(sign @ wanted),
    )
    for side in (1, -1):
        rows = sparse.hstack((side * terms[inner], -apart), format="csr")
        program = program.with_rows(rows, np.full(len(inner), -np.inf), side * wanted[inner])

    start = np.append(good, np.abs(terms[inner] @ good - wanted[inner]))
    found = solve_program(program, run, start)
    if found.x is None or found.objective is None:
        return linked.read(good), False
    return linked.read(found.x[: len(good)]), meets(found.objective, found.bound, False, 1e-6)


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
