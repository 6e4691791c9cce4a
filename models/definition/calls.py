"""The public calls that work on an instance of any problem."""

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


def build_model(instance: Instance) -> Any:
    """The instance's Pyomo model. Add constraints to it and pass it to `solve_model`."""
    from .modelling import note_objective

    note_objective(model := instance.definition.model(instance))
    return model
