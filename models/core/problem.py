"""The class that a problem is written as, and the calls on it. See docs/own-problem.md."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ... import SCORE_THROUGH_MODEL  # pyright: ignore[reportMissingImports]
from ..common.lazy import loaded
from ..common.options import Option
from .evaluation import Evaluation
from .instance import Instance
from .schema import Column, Table
from .validation import Columns


class Problem:
    """Derive from this to define a problem, or from another problem to define a variant.

    A problem needs `sense`, `tables`, `solution`, `model` and `decisions`. A variant states only
    what differs: its `tables`, `parameters`, `methods`, `plots` and `ranges` add to the parent's.
    The docstring's first line is the problem's summary.

    Everything from `instance_class` and `tidy_decisions` on is optional, and serves speed, real
    data or display. A function among these may be given as "package.module:function", which is
    imported at first use and called without `self`.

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
        Algorithms by name. Each is a function from an instance to the solution's table, or a
        `Method`. Only a `Method` may be called `exact` or `bound`, and no variant inherits that.
    plots
        Plots by name. Each is a function of an instance, a result or None, and Matplotlib axes.
    ranges
        The (low, high) that `stress` and `selftest` keep to, by "table.column" or parameter.
    instance_class
        A subclass of `Instance` that adds views of the tables, checks and warnings.
    generator
        A `Generator`, in place of `generate`: it has checked options, and may take real data.
    objective_is_whole
        Whether every solution's objective is a whole number, so that a bound less than 1 away is a
        proof; or a function of the instance that says so. Not inherited.
    model_is_tested
        Whether a bound stands although the evaluator differs on the model's own solution, which is
        then put down to the solver's tolerance. Not inherited.
    metric_headings
        The metrics that get a column in tables, with their headings.
    metric_caveats
        What to say under a table when a metric is not 0. `{}` stands for its value.
    compare_seeds
        How often `compare` runs a randomised method by default.
    stress_seconds
        How long `stress` searches by default. Not inherited, since a variant is slower to solve.
    search_sizes
        How many ids of each kind `stress` tries, where that is not 6.
    paper_ranges
        What replaces `ranges` under the paper's settings. Two ints make a range of whole numbers.
    online_loop
        For a problem whose decisions fall due before the future is known, the class that runs a
        policy: `Loop(instance).play(policy, rng)` calls `policy(state)` as often as the problem
        needs, and returns the solution's table.
    online_controllers
        By a method's name, the class that `controller` makes from an instance and a `Run`.
    """

    name: ClassVar[str]
    sense: ClassVar[str | None] = None
    tables: ClassVar[Sequence[Table]] = ()
    parameters: ClassVar[Sequence[Column | Option]] = ()
    solution: ClassVar[Table]
    methods: ClassVar[Mapping[str, Any] | Sequence[Any]] = {}
    plots: ClassVar[Mapping[str, Callable[..., Any] | str]] = {}
    ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}

    instance_class: ClassVar[type[Instance]] = Instance
    generator: ClassVar[Any] = None
    objective_is_whole: Any = None
    model_is_tested: ClassVar[bool] = False
    metric_headings: ClassVar[Mapping[str, str]] = {}
    metric_caveats: ClassVar[Mapping[str, str]] = {}
    compare_seeds: ClassVar[int] = 1
    stress_seconds: ClassVar[float] = 45.0
    search_sizes: ClassVar[Mapping[str, int]] = {}
    paper_ranges: ClassVar[Mapping[str, tuple[float, float]]] = {}
    online_loop: ClassVar[type | str | None] = None
    online_controllers: ClassVar[Mapping[str, type | str]] = {}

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
        return loaded(SCORE_THROUGH_MODEL)(instance, instance.decisions(solution))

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

    def tidy_decisions(self, instance: Any, decisions: Columns) -> Columns:
        """A solution that is no worse and is in the model's form, such as without waste."""
        return decisions

    def tighten_model(self, instance: Any, model: Any) -> bool:
        """Makes a relaxed model exact at its current solution. Says whether that changed it."""
        return False

    def solver_metrics(self, instance: Any, decisions: Columns, clock: Any) -> Mapping[str, Any]:
        """Metrics that take a search, which should end once `clock.expired`."""
        return {}

    def read_instances(
        self, content: Any, path: Path, settings: Mapping[str, Any]
    ) -> Sequence[Instance | Mapping[str, Any]]:
        """The instances in a file of the problem's own format, each as `generate` gives one.

        `content` is the text, or the sheets of a workbook that does not name its tables.
        """
        raise NotImplementedError

    def derive_instance(self, other: Instance, settings: Mapping[str, Any]) -> Instance:
        """An instance taken out of one of another problem, for `generate --from`."""
        raise NotImplementedError

    def quick_optimum(self, instance: Any) -> tuple[float | None, bool]:
        """For `stress`: a valid solution's value or None, and whether it is sure to be the best."""
        raise NotImplementedError

    def find_conflict(self, instance: Any, method: Any, run: Any) -> Any:
        """The `Conflict` in an instance that `method` found infeasible, or None."""
        raise NotImplementedError


def on_arrays(evaluator: Callable[[Any, Columns], Evaluation]) -> Any:
    """`evaluator(instance, decisions)` as a problem's `evaluate`. Solving skips the DataFrame."""

    @wraps(evaluator, assigned=("__doc__",))
    def evaluate(self: Any, instance: Instance, solution: Any) -> Evaluation:
        return evaluator(instance, instance.decisions(solution))

    vars(evaluate)["on_arrays"] = evaluator
    return evaluate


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
