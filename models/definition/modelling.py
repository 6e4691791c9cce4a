"""Short forms for writing Pyomo models from arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as _pyomo
from pyomo.core.expr import LinearExpression, identify_mutable_parameters

from ..common import limits
from .instance import Instance

# Pyomo builds its classes at run time, which type checkers cannot follow.
pyo: Any = _pyomo


def require_buildable(variables: float) -> None:
    advice = "; the methods `exact` and `bound` do not build it"
    limits.require_at_most(limits.MODEL_VARIABLES, variables, "variables in the model", advice)


def index(*columns: np.ndarray) -> list[Any]:
    """Pyomo indices from columns of labels."""
    if len(columns) == 1:
        return columns[0].tolist()
    return list(zip(*(column.tolist() for column in columns), strict=True))


def keys(instance: Instance, columns: Mapping[str, np.ndarray]) -> list[Any]:
    """Pyomo indices from columns in which ids are positions."""
    return index(*(cells.to_numpy() for _, cells in instance.frame(columns).items()))


def variables(keys: Sequence[Any], upper: Any, domain: Any = pyo.NonNegativeReals) -> Any:
    """Variables from 0 to `upper`. Every variable is bounded, for CP-SAT and for safe LP bounds."""
    tops = np.broadcast_to(upper, len(keys)).tolist()
    limit = {key: (0, top) for key, top in zip(keys, tops, strict=True)}
    return pyo.Var(keys, domain=domain, bounds=limit)


def as_array(variable: Any) -> np.ndarray:
    """An indexed variable's members, so that NumPy can select among them."""
    return np.fromiter(variable.values(), dtype=object, count=len(variable))


def dot(coefficients: np.ndarray | float, variables: np.ndarray) -> Any:
    """Σ coefficient × variable; still an expression when there are none."""
    factors = np.broadcast_to(coefficients, len(variables)).tolist()
    return LinearExpression(constant=0, linear_coefs=factors, linear_vars=list(variables))


def capped_sums(
    variables: np.ndarray, groups: Iterable[np.ndarray], caps: np.ndarray, weights: Any = 1
) -> Iterator[Any]:
    """For each group of variables, that their weighted sum is at most its cap."""
    weights = np.broadcast_to(weights, len(variables))
    for group, cap in zip(groups, caps.tolist(), strict=True):
        yield dot(weights[group], variables[group]) <= cap if len(group) else None


def constraints(keys: Sequence[Any], relations: Iterable[Any]) -> Any:
    """An indexed constraint. A relation of None leaves its key out."""
    kept = {key: rel for key, rel in zip(keys, relations, strict=True) if rel is not None}
    family = pyo.Constraint(list(kept), rule=kept) if kept else pyo.Constraint([])
    # These rows share the evaluator's tolerance, which is too wide for a user's big constant.
    family.as_built = True
    return family


def objective(expression: Any, sense: str) -> Any:
    return pyo.Objective(expr=expression, sense=pyo.maximize if sense == "max" else pyo.minimize)


def note_objective(model: Any) -> None:
    """Remembers what the model optimises, before a user gets to change it."""
    model._as_built = _objective_parts(model)


def has_own_objective(model: Any) -> bool:
    """Whether the model still optimises what the evaluator scores."""
    (expressions, numbers), now = getattr(model, "_as_built", ([], [])), _objective_parts(model)
    return list(map(id, expressions)) == list(map(id, now[0])) and numbers == now[1]


def _objective_parts(model: Any) -> tuple[list[Any], list[Any]]:
    """An objective also changes with its named expressions and its mutable parameters."""
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    expressions = [part.expr for part in (*goals, *model.component_data_objects(pyo.Expression))]
    numbers = [goal.is_minimizing() for goal in goals]
    if any(parameter.mutable for parameter in model.component_objects(pyo.Param)):
        numbers += [p.value for goal in goals for p in identify_mutable_parameters(goal.expr)]
    return expressions, numbers


def values_of(variable: Any) -> np.ndarray:
    return np.array([member.value or 0.0 for member in variable.values()], dtype=np.float64)


def set_values(variable: Any, values: np.ndarray) -> None:
    for member, value in zip(variable.values(), values.tolist(), strict=True):
        if not member.fixed:
            member.set_value(value, skip_validation=True)
