"""What the built-in formulations share, and what is remembered of a model as it was built."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyomo.core as _pyomo
from pyomo.core.expr import LinearExpression, identify_mutable_parameters

from ..common import limits
from .instance import Instance

__all__ = ["Model", "finished", "grouped", "keys", "pyo", "require_buildable", "sense_of", "total"]

# Pyomo builds its classes at run time, which type checkers cannot follow.
pyo: Any = _pyomo


class Model(pyo.ConcreteModel):
    """A `ConcreteModel` whose sets give up their names to whatever a user calls the same.

    Pyomo would pour `model.pairs = [...]` into the set, and so lose the variables it indexes.
    """

    _set_names: frozenset[str] = frozenset()

    def __setattr__(self, name: str, value: Any) -> None:
        self._give_up(name)
        super().__setattr__(name, value)

    def add_component(self, name: str, val: Any) -> None:
        self._give_up(name)
        super().add_component(name, val)

    def _give_up(self, name: str) -> None:
        if name in self._set_names:
            self._set_names -= {name}
            self.del_component(name)


def finished(model: Model) -> Any:
    """Marks what a built-in model holds so far, to tell it from what a user adds."""
    model._set_names = frozenset(model.component_map(pyo.Set))
    for family in model.component_objects(pyo.Constraint):
        # These rows share the evaluator's tolerance, which is too wide for a user's big constant.
        # A list is left out, since anyone can add to it.
        family.as_built = family.is_indexed() and not isinstance(family, pyo.ConstraintList)
        # A rule is a local function, which would keep the model from being pickled.
        family._rule = None
    return model


def require_buildable(variables: float) -> None:
    advice = "; the methods `exact` and `bound` do not build it"
    limits.require_at_most(limits.model_variables(), variables, "variables in the model", advice)


def keys(instance: Instance, columns: Mapping[str, np.ndarray]) -> list[Any]:
    """Rows of labels, from an instance's arrays."""
    labelled = (instance.labelled(name, column).tolist() for name, column in columns.items())
    return list(zip(*labelled, strict=True))


def grouped(pairs: Iterable[tuple[Any, Any]]) -> defaultdict[Any, list[Any]]:
    """For each first item, the second items that it comes with."""
    groups = defaultdict(list)
    for first, second in pairs:
        groups[first].append(second)
    return groups


def up_to(highest: Mapping[Any, float]) -> dict[Any, tuple[float, float]]:
    """Bounds from 0. Every variable is bounded, for CP-SAT and for safe LP bounds."""
    return {key: (0, top) for key, top in highest.items()}


def total(terms: Iterable[Any]) -> Any:
    """A sum of variables or their multiples that is an expression even when there are none."""
    return LinearExpression(list(terms))


def sense_of(instance: Instance) -> Any:
    return pyo.maximize if instance.sense == "max" else pyo.minimize


def note_objective(model: Any) -> None:
    """Remembers what the model optimises, before a user gets to change it."""
    model._as_built = _objective_parts(model)


def has_own_objective(model: Any) -> bool:
    """Whether the model still optimises what the evaluator scores."""
    (expressions, numbers), now = getattr(model, "_as_built", ([], [])), _objective_parts(model)
    return list(map(id, expressions)) == list(map(id, now[0])) and numbers == now[1]


# `identify_mutable_parameters` walks with one object for the whole process.
_pyomos_visitor = threading.Lock()


def _objective_parts(model: Any) -> tuple[list[Any], list[Any]]:
    """An objective also changes with its named expressions and its mutable parameters."""
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    expressions = [part.expr for part in (*goals, *model.component_data_objects(pyo.Expression))]
    numbers = [goal.is_minimizing() for goal in goals]
    if any(parameter.mutable for parameter in model.component_objects(pyo.Param)):
        with _pyomos_visitor:
            numbers += [p.value for goal in goals for p in identify_mutable_parameters(goal.expr)]
    return expressions, numbers


def values_of(variable: Any) -> np.ndarray:
    return np.array([member.value or 0.0 for member in variable.values()], dtype=np.float64)


def set_values(variable: Any, values: np.ndarray) -> None:
    for member, value in zip(variable.values(), values.tolist(), strict=True):
        if not member.fixed:
            member.set_value(value, skip_validation=True)
