"""The definition of `poc`."""

from typing import Any, ClassVar

from ..common.options import Option
from ..core.horizon import SLOT, SLOTS
from ..core.problem import Problem, on_arrays
from ..core.schema import Column, Table, amount, ids
from ..core.schema import count as count
from ..core.validation import Columns
from .evaluator import evaluate
from .instance import AMOUNTS, ARRIVALS, OFFERS, PocInstance
from .plan import without_waste


class Poc(Problem):
    """a platform admits requests, buys phones' time and allocates it, slot by slot."""

    sense = "max"
    tables = (
        Table(
            "types",
            (ids("type"), amount("utility"), Column("rate", positive=True), amount("max_arrivals")),
            key=("type",),
        ),
        Table("phones", (ids("phone"),), key=("phone",)),
        ARRIVALS,
        OFFERS,
    )
    solution = Table(
        "solution",
        (SLOT, ids("phone"), Column("type", "id", optional=True), *(amount(a, 0) for a in AMOUNTS)),
    )
    parameters = (
        SLOTS,
        Option("price", float, 1.0, "k, the price of a second", minimum=0),
        Option("p_max", float, 1.0, "the most seconds a phone gives one type in a slot", minimum=0),
    )
    ranges: ClassVar = {
        "arrivals.count": (0, 16),
        "types.max_arrivals": (16, 16),
        "types.rate": (0.125, 8),
        "price": (0, 8),
        "p_max": (0, 16),
    }
    evaluate = on_arrays(evaluate)
    instance_class = PocInstance
    objective_is_whole = False
    metric_headings: ClassVar = {"paper_objective": "paper's score", "stationary_optimum": "ρ*"}
    search_sizes: ClassVar = {"phone": 3, "type": 3, "slot": 12}
    model_is_tested = True
    stress_seconds = 14.0

    def model(self, instance: PocInstance) -> Any:
        from .formulation import build

        return build(instance)

    def decisions(self, instance: PocInstance, model: Any) -> Any:
        bought = {(*key, None): (0, seconds, 0) for key, seconds in model.purchase.items()}
        return bought | {
            key: (sent, 0, model.allocate[key]) for key, sent in model.dispatch.items()
        }

    def tidy_decisions(self, instance: PocInstance, decisions: Columns) -> Columns:
        return without_waste(instance, decisions)
