"""The public calls that work on an instance of any problem."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from .evaluation import Evaluation
from .instance import Instance


def evaluate(instance: Instance, solution: Any) -> Evaluation:
    """Checks and scores a solution from the instance's own tables.

    Parameters
    ----------
    solution
        The solution's table: a DataFrame, or a list of row dicts.

    Raises
    ------
    InputError
        If the table lacks a column or names an id that the instance does not have.
    """
    return instance.definition.score(instance, instance.decisions(solution))


def total(terms: Iterable[Any]) -> Any:
    """`sum` for a model's constraints. Pyomo refuses `0 <= 5`, which an empty `sum` would give."""
    from pyomo.core import quicksum
    from pyomo.core.expr import LinearExpression

    found = quicksum(terms)
    return LinearExpression([found]) if isinstance(found, Real) else found


def build_model(instance: Instance) -> Any:
    """The instance's Pyomo model. Add constraints to it and pass it to `solve_model`."""
    from .modelling import note_objective

    note_objective(model := instance.definition.model(instance))
    return model
