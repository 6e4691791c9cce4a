"""Writes a Pyomo model as MPS or LP, under names that no label can break."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401  Registers the writers.
from pyomo.opt import ProblemFormat

from ...models.modelling import pyo

FORMATS = {".mps": ProblemFormat.mps, ".lp": ProblemFormat.cpxlp}
_LONGEST_NAME = 200


def write_model(model: Any, path: Path) -> None:
    taken: dict[str, int] = {}

    def label(part: Any) -> str:
        name = _name(part)[:_LONGEST_NAME]
        return name if taken.setdefault(name, id(part)) == id(part) else f"{name}#{len(taken)}"

    if not any(True for _ in model.component_data_objects(pyo.Constraint, active=True)):
        # Readers expect at least one row and one column.
        model = model.clone()
        model.nothing = pyo.Var(bounds=(0, 0))
        model.empty = pyo.Constraint(expr=model.nothing == 0)
        goal = next(model.component_data_objects(pyo.Objective, active=True))
        goal.expr = goal.expr + model.nothing
    model.write(str(path), format=FORMATS[path.suffix.lower()], io_options={"labeler": label})


def _name(part: Any) -> str:
    """As in `assign(w1,t7)`, with any other character of a label written as %XX."""
    component, index = part.parent_component(), part.index()
    name = _escape(component.name)
    if index is None:
        return name
    labels = index if isinstance(index, tuple) else (index,)
    return f"{name}({','.join(map(_escape, labels))})"


def _escape(label: object) -> str:
    def as_bytes(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode("utf-8", "replace"))

    return re.sub(r"[^A-Za-z0-9_.]", as_bytes, str(label))
