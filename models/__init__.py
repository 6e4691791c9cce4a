"""What each problem is: its definition, its instances, its evaluator and its Pyomo model."""

from .common.errors import InputError
from .core.calls import build_model, evaluate, total
from .core.evaluation import Evaluation, Violation, exceeds
from .core.instance import Instance
from .core.problem import Problem
from .core.schema import Column, Table, amount, choice, count, ids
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
