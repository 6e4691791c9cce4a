"""Writes a Pyomo model as MPS or LP, under names that no label can break."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401  Registers the writers.
from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.opt import ProblemFormat

from ...models.common.errors import InputError
from ...models.definition.modelling import pyo

FORMATS = {".mps": ProblemFormat.mps, ".lp": ProblemFormat.cpxlp}
_LONGEST_NAME = 200
# CBC takes names of 100 characters, to which a row's prefix and a number may be added.
_LONGEST_PORTABLE_NAME = 80
_NEGATED = "The objective is negated: the model's maximum is minus the minimum of this file."


def goal_of(model: Any) -> Any:
    if not isinstance(model, pyo.Block):
        found = type(model).__name__
        raise InputError(f"expected a Pyomo model, as from build_model(), but got a {found}")
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    if len(goals) != 1:
        raise InputError(f"the model needs one active objective, and has {len(goals)}")
    return goals[0]


def write_model(model: Any, path: Path, minimise: bool = False) -> None:
    """With `minimise`, writes a minimisation, in the part of each format that all readers share."""
    if not minimise:
        _write(model, path, _LONGEST_NAME)
        return
    mps = FORMATS[path.suffix.lower()] == ProblemFormat.mps
    with _minimising(goal_of(model)) as negated:
        _write(model, path, _LONGEST_PORTABLE_NAME, plain_mps=mps)
    text = path.read_text(encoding="utf-8")
    comment = f"* {_NEGATED}\n" if mps else f"\\* {_NEGATED} *\\\n"
    path.write_text(comment * negated + (_portable_mps(text) if mps else text), encoding="utf-8")


@contextmanager
def _minimising(goal: Any) -> Iterator[bool]:
    """Turns a maximisation round for a while, since a copy of a large model is slow to make."""
    expression, sense, negated = goal.expr, goal.sense, not goal.is_minimizing()
    try:
        if negated:
            goal.expr, goal.sense = -expression, pyo.minimize
        yield negated
    finally:
        goal.expr, goal.sense = expression, sense


def _portable_mps(text: str) -> str:
    # Without FREE, CBC reads a line with short names by its columns.
    text = re.sub(
        r"^NAME .*", lambda line: f"NAME {_escape(line[0][5:])[:80]} FREE", text, flags=re.M
    )
    # Pyomo writes an integer's missing bound as 1e21, which GLPK takes at its word.
    text = re.sub(r"^ LI (BOUND \S+) -10E20$", r" MI \1", text, flags=re.M)
    return re.sub(r"^ UI (BOUND \S+) 10E20$", r" PL \1", text, flags=re.M)


def _write(model: Any, path: Path, longest_name: int, plain_mps: bool = False) -> None:
    taken: dict[str, int] = {}

    def label(part: Any) -> str:
        name = _name(part)[:longest_name]
        return name if taken.setdefault(name, id(part)) == id(part) else f"{name}#{len(taken)}"

    if not any(True for _ in model.component_data_objects(pyo.Constraint, active=True)):
        # Readers expect at least one row and one column.
        model = model.clone()
        model.nothing = pyo.Var(bounds=(0, 0))
        model.empty = pyo.Constraint(expr=model.nothing == 0)
        goal = goal_of(model)
        goal.expr = goal.expr + model.nothing
    # GLPK refuses OBJSENSE, even where it says MIN.
    options = {"labeler": label} | ({"skip_objective_sense": True} if plain_mps else {})
    try:
        # Pyomo's warnings go to standard output.
        with LoggingIntercept(level=logging.WARNING, module="pyomo"):
            model.write(
                str(path), FORMATS[path.suffix.lower()], io_options=options, int_marker=plain_mps
            )
    except (ValueError, RuntimeError, PyomoException) as error:
        raise InputError(f"cannot write the model: {' '.join(str(error).split())}") from error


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
