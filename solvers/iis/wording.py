"""A model's rows and variables in the user's own ids."""

import math
from typing import Any

from ..milp.matrix import MatrixForm
from ..milp.program import Program

_TERMS_SHOWN = 6


def ids_of(part: Any) -> list[Any]:
    index = part.index()
    ids = [] if index is None else list(index) if isinstance(index, tuple) else [index]
    return [one if isinstance(one, str | int | float) else str(one) for one in ids]


def name_of(part: Any) -> str:
    """Pyomo's own name puts quotes and backslashes into ids."""
    ids = ", ".join(map(str, ids_of(part)))
    return part.parent_component().name + f"[{ids}]" * bool(ids)


def relation(form: MatrixForm, program: Program, row: int) -> str:
    """Such as "3 assign[a1, crane] + 2 assign[a1, drill] <= 4"."""
    matrix, terms = program.matrix, []
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    for column, factor in zip(matrix.indices[span][:_TERMS_SHOWN], matrix.data[span], strict=False):
        name = name_of(form.variables[column]) if column < len(form.variables) else "a helper"
        size = f"{abs(factor):.8g} " * (abs(float(factor)) != 1)
        terms.append(f"{'-' if factor < 0 else '+'} {size}{name}")
    if (more := span.stop - span.start - len(terms)) > 0:
        terms.append(f"+ {more:,} more")
    body = " ".join(terms).removeprefix("+ ") or "0"
    low, high = (f"{side[row] + 0.0:.8g}" for side in (program.row_lower, program.row_upper))
    if low == high:
        return f"{body} = {high}"
    if math.isinf(program.row_upper[row]):
        return f"{body} >= {low}"
    return f"{low} <= " * math.isfinite(program.row_lower[row]) + f"{body} <= {high}"
