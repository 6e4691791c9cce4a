"""A problem's class, merged with its parents and checked: what the rest of crowdopt works with."""

import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import row_keys
from ..common.errors import InputError
from ..common.user_code import DefinitionError, folder_of, users_code
from .declaration import Declaration
from .evaluation import Evaluation, violations
from .instance import Instance
from .labels import Labels
from .problem import Problem
from .raw_table import RawTable
from .validation import Columns


class Definition(Declaration):
    """Calls a problem's functions, and holds what they return to what they must."""

    def __init__(self, kind: type[Problem]) -> None:
        super().__init__(kind)
        with self.running("__init__"):
            self.problem = kind()
        # A parent's evaluator knows nothing of what a variant has changed in the model.
        self.has_evaluator = self.depth("evaluate") <= self.depth("model")
        self.has_built_in_model = "_tuning" in vars(kind.__mro__[int(self.depth("model"))])
        self.scored_by: Any = "evaluator" if self.has_evaluator else "model"
        self._on_arrays: Any = self.has_evaluator and getattr(kind.evaluate, "on_arrays", None)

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
        instance = self.tuning.instance(self, tables, parameters, name=name, source=source)
        self._require_sensible(instance, source or instance.name)
        return instance

    def trusted_instance(
        self, columns: dict[str, Columns], domains: dict[str, Labels], parameters: Any, name: str
    ) -> Instance:
        """An instance from arrays that are known to keep to their tables. This is far quicker."""
        instance = self.tuning.instance.__new__(self.tuning.instance)
        instance.__setstate__((self, name, parameters, columns, domains))
        instance._check(defaultdict(lambda: RawTable({}, name)))
        self._require_sensible(instance, name)
        return instance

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
            return self._on_arrays(instance, decisions)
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
        if self.built_in:
            yield
            return
        folder = folder_of(sys.modules.get(self.kind.__module__) or sys)
        with users_code(f"{self.kind.__name__}.{function}", DefinitionError, folder):
            yield


@cache
def definition_of(kind: type[Problem]) -> Definition:
    return Definition(kind)


def _a(value: object) -> str:
    return "nothing" if value is None else f"a {type(value).__name__}"
