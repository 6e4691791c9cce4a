"""Refuses the Pyomo models, and parts of them, that a linear program cannot stand for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.core.base.block import BlockData

from ...models.common.errors import InputError
from ...models.core.modelling import pyo

_UNDERSTOOD = (
    "Block BooleanVar BuildAction BuildCheck Constraint Expression ExternalFunction Objective "
    "Param RangeSet Set SetOf Suffix Var"
)
_DISJUNCTIONS = "apply TransformationFactory('gdp.bigm') first"
_REMEDIES = {
    "Disjunct": _DISJUNCTIONS,
    "Disjunction": _DISJUNCTIONS,
    "LogicalConstraint": "apply TransformationFactory('core.logical_to_linear'), which needs sympy",
    "SOSConstraint": "write it with binary variables, or give a Piecewise pw_repn='INC'",
}


def require_linear_parts(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo ConcreteModel, but got a {type(model).__name__}")
    block: Any = model.parent_component()
    if not block.is_constructed():
        raise InputError(f"the model '{model.name}' is abstract; call its create_instance() first")
    for kind in sorted(model.collect_ctypes(active=True), key=lambda kind: kind.__name__):
        if kind.__name__ not in _UNDERSTOOD.split():
            for part in model.component_data_objects(kind, active=True):
                remedy = _REMEDIES.get(kind.__name__, "write it as linear constraints")
                raise InputError(f"{part.name} is a {kind.__name__}, which is not taken; {remedy}")


def only_objective(model: Any) -> Any:
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    if len(goals) != 1:
        names = "".join(f"{',' if k else ':'} {goal.name}" for k, goal in enumerate(goals[:3]))
        raise InputError(f"the model needs one active objective, and has {len(goals)}{names}")
    if goals[0].expr is None:
        raise InputError(f"{goals[0].name} has no expression")
    return goals[0]


@contextmanager
def reading(part: Any) -> Iterator[None]:
    """Names the part whose numbers Pyomo cannot evaluate."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError, PyomoException) as error:
        raise InputError(
            f"{part.name} cannot be evaluated: {' '.join(str(error).split())}"
        ) from error
