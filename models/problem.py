"""The parts that make up a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, cast

from .evaluation import Evaluation
from .instance import Instance
from .validation import Columns


class Formulation(Protocol):
    """The module that holds a problem's Pyomo model.

    A model that only approximates its objective also has `tighten(instance, model) -> bool`,
    which makes it exact at the current solution, and says whether that changed anything.
    """

    def build(self, instance: Any) -> Any:
        """The model."""

    def read_solution(self, instance: Any, model: Any) -> Columns:
        """The decisions that the model's variables hold."""
        ...

    def set_solution(self, instance: Any, model: Any, decisions: Columns) -> None:
        """Sets the model's variables to the decisions, for a warm start."""


@dataclass(frozen=True)
class Problem:
    """A problem's instance class, its evaluator, and where its formulation is."""

    summary: str
    instance: type[Instance]
    evaluate: Callable[[Any, Columns], Evaluation]
    formulation_module: str

    @property
    def formulation(self) -> Formulation:
        """Imported on first use, because Pyomo is slow to load."""
        return cast(Formulation, import_module(self.formulation_module, __package__))
