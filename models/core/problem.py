"""The class that a problem is written as. docs/own-problem.md is its manual."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..common.lazy import load
from ..common.options import Option
from .evaluation import Evaluation
from .instance import Instance
from .schema import Column, Table
from .tuning import Tuning


class Problem:
    """Derive from this to define a problem, or from another problem to define a variant.

    A problem needs `sense`, `tables`, `solution`, `model` and `decisions`. A variant states only
    what differs: its `tables`, `parameters`, `methods`, `plots` and `ranges` add to the parent's.
    The docstring's first line is the problem's summary.

    Attributes
    ----------
    name
        What files and results call the problem. By default, the class's name in lower case.
    sense
        "max" or "min".
    tables
        An instance's tables. In a variant, a table of the parent's name adds columns to it.
    parameters
        An instance's single values, as made by `amount`, `count`, `Column` or `choice`.
    solution
        The solution's table.
    methods
        Algorithms by name. Each is a function from an instance to the solution's table.
    plots
        Plots by name. Each is a function of an instance, a result or None, and Matplotlib axes.
    ranges
        The (low, high) that `stress` and `selftest` keep to, by "table.column" or parameter.
    """

    name: ClassVar[str]
    sense: ClassVar[str | None] = None
    tables: ClassVar[Sequence[Table]] = ()
    parameters: ClassVar[Sequence[Column | Option]] = ()
    solution: ClassVar[Table]
    methods: ClassVar[Mapping[str, Callable[..., Any]]] = {}
    plots: ClassVar[Mapping[str, Callable[..., Any] | str]] = {}
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}

    _tuning: ClassVar[Tuning] = Tuning()
    _written_at: ClassVar[tuple[str, int]]

    def __init_subclass__(cls) -> None:
        # Unlike `inspect`, this also finds a class that was written in a notebook.
        frame = sys._getframe(1)
        while frame.f_back and frame.f_code.co_name in ("__init_subclass__", "__new__"):
            frame = frame.f_back
        cls._written_at = frame.f_code.co_filename, frame.f_lineno
        cls.name = vars(cls).get("name", cls.__name__.lower())

    def model(self, instance: Any) -> Any:
        """A linear Pyomo `ConcreteModel` with one objective."""
        raise NotImplementedError

    def decisions(self, instance: Any, model: Any) -> Any:
        """The variable that stands for each row that a solution may have, as in `model.assign`.

        Any mapping from rows to linear expressions will do. If its keys are whole rows, a row is
        in the solution when its variable is 1. If they lack the last column, the variable is that
        column's value; for several such columns, give a tuple of variables.
        """
        raise NotImplementedError

    def evaluate(self, instance: Any, solution: pd.DataFrame) -> Evaluation:
        """A solution's objective and what it breaks, from the tables and not from the model.

        Without this, solutions are scored through the model, which nothing can then check.
        """
        return load("solvers.milp.through_model:score")(instance, instance.decisions(solution))

    def metrics(self, instance: Any, solution: pd.DataFrame) -> Mapping[str, Any]:
        """Further measures of a solution, by name."""
        return {}

    def validate(self, instance: Instance) -> str | None:
        """Why the instance makes no sense although each table is in order, if that is so."""
        return None

    def generate(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """A random instance: tables and parameters by name. Further arguments are its options."""
        raise NotImplementedError

    def extend(self, rng: np.random.Generator, tables: dict[str, Any]) -> Mapping[str, Any]:
        """For a variant: the DataFrames and parameters that its parent generated, with its own."""
        return tables
