"""A problem's class, merged with its parents and checked: what the rest of crowdopt works with."""

import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import row_keys
from ..common.errors import InputError, unknown_name
from ..common.lazy import is_users, loaded
from ..common.options import select
from ..common.user_code import DefinitionError, folder_of, users_code
from .declaration import PARTS, Declaration, by_name
from .evaluation import Evaluation, violations
from .instance import Instance
from .labels import Labels
from .problem import Problem
from .raw_table import RawTable
from .validation import Columns

_RETURNS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "tidy_decisions": ("a dict of arrays", lambda made: isinstance(made, dict)),
    "solver_metrics": ("a dict", lambda made: isinstance(made, Mapping)),
    "read_instances": ("a list of instances", lambda made: isinstance(made, list | tuple)),
    "derive_instance": ("an instance", lambda made: isinstance(made, Instance)),
    "quick_optimum": (
        "(value, is_best)",
        lambda made: isinstance(made, tuple) and 1 < len(made) < 4,
    ),
    "find_conflict": ("a Conflict or None", lambda made: made is None or hasattr(made, "sentence")),
}


class Definition(Declaration):
    """Calls a problem's functions, and holds what they return to what they must."""

    def __init__(self, kind: type[Problem]) -> None:
        super().__init__(kind)
        self._is_users = is_users(kind)
        with self.running("__init__"):
            self.problem = kind()
        # A parent's evaluator knows nothing of what a variant has changed in the model.
        self.has_evaluator = self.depth("evaluate") <= self.depth("model")
        self.scored_by: Any = "evaluator" if self.has_evaluator else "model"
        self._on_arrays: Any = self.has_evaluator and getattr(kind.evaluate, "on_arrays", None)
        # What higher layers work out from the definition. `attach` empties it.
        self.cache: dict[str, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return definition_of, (self.kind,)

    def instance(
        self,
        tables: Mapping[str, Any],
        parameters: Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        source: str | None = None,
    ) -> Instance:
        """A validated instance. `source` names its file in errors."""
        instance = self.part("instance_class")(self, tables, parameters, name=name, source=source)
        self._require_sensible(instance, source or instance.name)
        return instance

    def trusted_instance(
        self, columns: dict[str, Columns], domains: dict[str, Labels], parameters: Any, name: str
    ) -> Instance:
        """An instance from arrays that are known to keep to their tables. This is far quicker."""
        instance = object.__new__(self.part("instance_class"))
        instance.__setstate__((self, name, parameters, columns, domains))
        instance.check_tables(defaultdict(lambda: RawTable({}, name)))
        self._require_sensible(instance, name)
        return instance

    def split(self, function: str, made: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The tables and the parameters, from the one dict that a function has made of both."""
        if not isinstance(made, Mapping):
            cause = f"{function} must return a dict of tables and parameters by name"
            raise self.mistake(function, cause)
        tables, parameters = ([part.name for part in p] for p in (self.tables, self.parameters))
        for name in made.keys() - {*tables, *parameters}:
            error = unknown_name("table or parameter", name, tables + parameters)
            raise self.mistake(function, str(error))
        return {n: made[n] for n in tables if n in made}, {
            n: made[n] for n in parameters if n in made
        }

    def instances_from(self, found: Any, path: Path, settings: Mapping[str, Any]) -> list[Instance]:
        """What `read_instances` found in a file, under the parameters that `settings` give."""
        if not found:
            raise InputError(f"{path}: the file holds no instance of {self.name}")

        def instance(number: int, made: Any) -> Instance:
            if isinstance(made, Instance):
                return made
            tables, parameters = self.split("read_instances", made)
            name = f"{path.stem}#{number}" if len(found) > 1 else path.stem
            parameters |= select(self.parameters, settings)
            return self.instance(tables, parameters, name=name, source=str(path))

        return [instance(number, made) for number, made in enumerate(found, 1)]

    def function(self, name: str) -> Callable[..., Any]:
        """One of the optional functions, imported and ready to call."""
        stated = self.part(name)
        if hasattr(stated, "__get__"):
            return self.guarded(name, stated.__get__(self.problem, self.kind))
        return self.guarded(name, self.load(name, stated))

    def load(self, name: str, part: Any) -> Any:
        """A part that may be given as "package.module:object"."""
        if not isinstance(part, str) or not is_users(part):
            return loaded(part)
        with self.running(name):
            return loaded(part)

    def guarded(self, name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        """The function, with a user's crash as one line. Its `InputError` is about the input."""

        def call(*arguments: Any) -> Any:
            with self.running(name):
                try:
                    made, refusal = function(*arguments), None
                except InputError as error:
                    made, refusal = None, error
            if refusal:
                raise refusal
            if name in _RETURNS and not _RETURNS[name][1](made):
                raise self.mistake(name, f"{name} must return {_RETURNS[name][0]}, not {_a(made)}")
            return made

        return call if is_users(function) else function

    def tidy(self, instance: Instance, decisions: Columns) -> Columns:
        return self.function("tidy_decisions")(instance, decisions)

    def tighten(self, instance: Instance, model: Any) -> bool:
        """Only True counts: a helper of this name that returns its model must not start a loop."""
        changed = self.function("tighten_model")(instance, model)
        return isinstance(changed, bool | np.bool_) and bool(changed)

    def has_whole_objective(self, instance: Instance) -> bool:
        stated = self.part("objective_is_whole")
        if stated is None or isinstance(stated, bool):
            return bool(stated)
        return bool(self.function("objective_is_whole")(instance))

    def _require_sensible(self, instance: Instance, where: str) -> None:
        if not self.defines("validate"):
            return
        with self.running("validate"):
            cause = self.problem.validate(instance)
        if isinstance(cause, str):
            raise InputError(f"{where}: {cause}")
        if cause is not None:
            raise self.mistake("validate", "validate must return a message, or None if all is well")

    def model(self, instance: Instance) -> Any:
        """The instance's model, with the one objective that the problem's sense calls for."""
        from .modelling import pyo

        with self.running("model"):
            model = self.problem.model(instance)
        if not isinstance(model, pyo.Model) or not model.is_constructed():
            raise self.mistake("model", f"model must return a ConcreteModel, not {_a(model)}")
        goals = list(model.component_data_objects(pyo.Objective, active=True))
        if len(goals) != 1:
            fix = "; deactivate() the one that is replaced" if goals else ""
            raise self.mistake("model", f"the model has {len(goals)} objectives, and needs 1{fix}")
        if goals[0].is_minimizing() != (instance.sense == "min"):
            fix = f"give it sense=pyo.{instance.sense}imize, or change the problem's sense"
            raise self.mistake("model", f"the problem's sense is '{instance.sense}', but its "
                               f"objective has the other; {fix}")  # fmt: skip
        return model

    def score(self, instance: Instance, decisions: Columns) -> Evaluation:
        """The evaluation that every reported objective comes from."""
        if self._on_arrays and not self.defines("metrics"):
            if not self._is_users:
                return self._on_arrays(instance, decisions)
            with self.running("evaluate"):
                score = self._on_arrays(instance, decisions)
            self._require_evaluation(score)
            return score
        if self.has_evaluator:
            with self.running("evaluate"):
                score = self.problem.evaluate(instance, instance.frame(decisions))
            self._require_evaluation(score)
        else:
            score = Problem.evaluate(self.problem, instance, instance.frame(decisions))
        metrics = self._metrics(instance, decisions) if self.defines("metrics") else {}
        found = (*self._repeated(instance, decisions), *score.violations)
        return replace(score, violations=found, metrics={**score.metrics, **metrics})

    def _require_evaluation(self, score: Any) -> None:
        if not isinstance(score, Evaluation):
            cause = f"evaluate must return Evaluation(objective, violations), not {_a(score)}"
            raise self.mistake("evaluate", cause)
        objective = score.objective
        if not isinstance(objective, Real) or (score.feasible and not math.isfinite(objective)):
            cause = f"the objective of a valid solution must be a finite number, not {objective!r}"
            raise self.mistake("evaluate", cause)

    def _metrics(self, instance: Instance, decisions: Columns) -> dict[str, Any]:
        with self.running("metrics"):
            metrics = self.problem.metrics(instance, instance.frame(decisions))
        if not isinstance(metrics, Mapping):
            raise self.mistake("metrics", f"metrics must return a dict, not {_a(metrics)}")
        return dict(metrics)

    def _repeated(self, instance: Instance, decisions: Columns) -> tuple[Any, ...]:
        """A row of ids is chosen or not, so that no evaluator need think of counting one twice."""
        if any(column.kind != "id" for column in self.solution.columns):
            return ()
        keys = row_keys(*decisions.values())
        if len(np.unique(keys)) == len(keys):
            return ()
        rows = instance.frame(decisions).to_dict("records")
        return violations("repeated", pd.Index(keys).duplicated(), lambda k: f"the row {rows[k]}")

    @contextmanager
    def running(self, function: str) -> Iterator[None]:
        """Around a call of one of the problem's functions."""
        if not self._is_users:
            yield
            return
        folder = folder_of(sys.modules.get(self.kind.__module__) or sys)
        with users_code(f"{self.kind.__name__}.{function}", DefinitionError, folder):
            yield


_DEFINITIONS: dict[type[Problem], Definition] = {}


def definition_of(kind: type[Problem]) -> Definition:
    return _DEFINITIONS.get(kind) or _DEFINITIONS.setdefault(kind, Definition(kind))


def attach(problem: type[Problem], /, **parts: Any) -> None:
    """Gives a problem `methods`, `plots` or optional parts, as if they stood in its class's body.

    This lets a problem's algorithms or generators live in a module that imports the problem.
    Methods and plots add to those that the class has.
    """
    if not (isinstance(problem, type) and issubclass(problem, Problem)) or problem is Problem:
        raise InputError(f"attach takes a problem's class, not {problem!r}")
    for name, part in parts.items():
        if name in ("methods", "plots"):
            if not isinstance(added := by_name(part), Mapping):
                raise InputError(f'{name} must be a dict such as {{"name": function}}')
            parts[name] = {**by_name(vars(problem).get(name, {})), **added}
        elif name not in PARTS:
            raise unknown_name("part of a problem", name, ("methods", "plots", *PARTS))
        elif not PARTS[name].fits(part):
            raise InputError(f"{name} must be {PARTS[name].wanted}")
    for name, part in parts.items():
        setattr(problem, name, part)
    # Instances hold their definitions, so those that exist are brought up to date in place.
    for kind, definition in list(_DEFINITIONS.items()):
        if issubclass(kind, problem):
            vars(definition).update(vars(Definition(kind)))


def _a(value: object) -> str:
    return "nothing" if value is None else f"a {type(value).__name__}"
