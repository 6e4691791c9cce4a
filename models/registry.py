"""The table of problems, and the calls that work on any of them."""

from typing import Any

from . import gap, office, once, poc, pstasker, slot, sparse
from .errors import unknown_name
from .evaluation import Evaluation
from .instance import Instance
from .problem import Problem

PROBLEMS: dict[str, Problem] = {
    package.PROBLEM.instance.problem: package.PROBLEM
    for package in (gap, office, slot, once, poc, pstasker, sparse)
}


def problem_named(name: object) -> Problem:
    key = str(name).strip().lower()
    if key not in PROBLEMS:
        raise unknown_name("problem", name, PROBLEMS)
    return PROBLEMS[key]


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
    return PROBLEMS[instance.problem].evaluate(instance, instance.decisions(solution))


def build_model(instance: Instance) -> Any:
    """The instance's Pyomo model. Add constraints to it and pass it to `solve_model`."""
    return PROBLEMS[instance.problem].formulation.build(instance)
