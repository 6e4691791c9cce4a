"""What each problem is: its definition, its instances, its evaluator and its Pyomo model."""

from .common.errors import InputError
from .definition.calls import build_model, evaluate, total
from .definition.evaluation import Evaluation, Violation, exceeds
from .definition.instance import Instance
from .definition.problem import Problem
from .definition.schema import Column, Table, amount, choice, count, ids
from .gap import Gap
from .office import Office
from .pstasker import Pstasker

__all__ = [
    "Column",
    "Evaluation",
    "Gap",
    "InputError",
    "Instance",
    "Office",
    "Problem",
    "Pstasker",
    "Table",
    "Violation",
    "amount",
    "build_model",
    "choice",
    "count",
    "evaluate",
    "exceeds",
    "ids",
    "total",
]
