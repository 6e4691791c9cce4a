"""What each problem is: its definition, its instances, its evaluator and its Pyomo model."""

from .common.errors import InputError
from .common.options import Option
from .core.definition import attach
from .core.evaluation import Evaluation, Violation, exceeds
from .core.instance import Instance
from .core.problem import Problem, build_model, evaluate, total
from .core.schema import Column, Table, amount, choice, count, ids
from .gap import Gap
from .office import Office
from .once import Once
from .poc import Poc
from .pstasker import Pstasker
from .slot import Slot
from .sparse import Sparse

__all__ = [
    "Column",
    "Evaluation",
    "Gap",
    "InputError",
    "Instance",
    "Office",
    "Once",
    "Option",
    "Poc",
    "Problem",
    "Pstasker",
    "Slot",
    "Sparse",
    "Table",
    "Violation",
    "amount",
    "attach",
    "build_model",
    "choice",
    "count",
    "evaluate",
    "exceeds",
    "ids",
    "total",
]
